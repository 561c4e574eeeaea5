/** The one dialog, and content that takes a moment to arrive. */

import { messageOf } from "./actions.js";
import { byId, capitalised, h } from "./dom.js";

const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));

/**
 * @param {string} title
 * @param {() => Promise<HTMLElement>} make
 * @param {string} size Either large or small.
 */
export function openDialog(title, make, size = "large") {
  byId("dialog-title").textContent = title;
  dialog.className = size;
  byId("dialog-body").replaceChildren(awaited(make));
  dialog.showModal();
}

export const closeDialog = () => dialog.close();

/**
 * Shows that it is loading, and then the content, or else the error with a way to try again.
 * @param {() => Promise<HTMLElement>} make
 */
export function awaited(make) {
  const place = h("div", { class: "fill" });
  async function load() {
    place.replaceChildren(h("p", { class: "empty hint", role: "status" }, "Loading…"));
    try {
      place.replaceChildren(await make());
    } catch (error) {
      const message = h("p", { class: "error", role: "alert" }, `${capitalised(messageOf(error))}.`);
      place.replaceChildren(h("div", { class: "empty" }, message, h("button", { click: load }, "Try again")));
    }
  }
  load();
  return place;
}

byId("dialog-close").addEventListener("click", closeDialog);
