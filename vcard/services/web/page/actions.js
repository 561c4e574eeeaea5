/** Buttons that steer vcard, and the message when that fails. */

import { call } from "./api.js";
import { byId, capitalised, h } from "./dom.js";

/** Gets the event "change" after each action, since not all of them show in the stream of events. */
export const actions = new EventTarget();

/** @type {typeof call} */
export async function act(method, path, members) {
  try {
    return await call(method, path, members);
  } finally {
    actions.dispatchEvent(new Event("change"));
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} text Empty, it takes the message away. */
export function toast(text) {
  byId("toast").hidden = !text;
  byId("toast-text").textContent = text;
}

/**
 * Do the work unless the element is at work already. Disabling it instead would take the focus away.
 * @param {HTMLElement} element
 * @param {() => unknown} work
 * @param {(message: string) => void} fail
 */
export async function attempt(element, work, fail = (message) => toast(`${capitalised(message)}.`)) {
  if (element.ariaBusy === "true") return;
  element.ariaBusy = "true";
  toast("");
  try {
    await work();
  } catch (error) {
    fail(messageOf(error));
  } finally {
    element.ariaBusy = null;
  }
}

/**
 * @param {string} label
 * @param {() => unknown} work
 * @param {Record<string, string | boolean>} attributes
 */
export function button(label, work, attributes = {}) {
  const element = h("button", { type: "button", "data-key": label, ...attributes }, label);
  element.addEventListener("click", () => attempt(element, work));
  return element;
}

byId("toast-close").addEventListener("click", () => toast(""));
