/** Keeps work from being done more often than a person could notice. */

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * The first call does the work at once. Any calls during the work, or the pause after it, lead to one more run.
 * @param {() => unknown} work
 * @param {number} pause In milliseconds.
 */
export function throttled(work, pause) {
  let isBusy = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isBusy) return;
    isBusy = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
        await sleep(pause);
      }
    } finally {
      isBusy = false;
    }
  };
}
