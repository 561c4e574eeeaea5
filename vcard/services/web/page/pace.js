/** Keeps work from being done more often than a person could notice. */

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * The first call has the work done at once. All calls during it or the pause after it have it done once more.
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
