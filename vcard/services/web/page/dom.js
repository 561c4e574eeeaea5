/** Makes and finds elements. Text only ever becomes text nodes, so nothing from a card is read as markup. */

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * An attribute whose value is a function is a listener, and one that is false or undefined is left out.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | boolean | undefined | ((event: any) => unknown)>} attributes
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

/** @param {Child[]} children */
function present(children) {
  return /** @type {(Node | string)[]} */ (children.filter(Boolean));
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * A screen reader would announce an unchanged text again.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<HTMLElement, string>} */
const drawn = new WeakMap();

/**
 * Draw anew if the state has changed. The focus and open sections carry over by their `data-key`.
 * @param {HTMLElement} container
 * @param {unknown} state
 * @param {() => Child[]} draw
 */
export function redraw(container, state, draw) {
  const text = JSON.stringify(state);
  if (drawn.get(container) === text) return;
  drawn.set(container, text);
  const focused = container.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  const opened = [...container.querySelectorAll("details[open] > summary")].map((each) =>
    each.getAttribute("data-key"),
  );
  container.replaceChildren(...present(draw()));
  const keyed = /** @type {HTMLElement[]} */ ([...container.querySelectorAll("[data-key]")]);
  for (const each of keyed) {
    if (opened.includes(each.getAttribute("data-key"))) each.parentElement?.setAttribute("open", "");
  }
  if (focused) (keyed.find((each) => each.dataset.key === focused) ?? keyed[0])?.focus();
}

/**
 * Names with their values. A row without a value is left out.
 * @param {[string, Child][]} rows
 */
export function facts(rows) {
  const cells = rows.flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : []));
  return h("dl", { class: "facts" }, ...cells);
}

/**
 * @param {string} text
 * @param {string} tone One of good, warn and bad, or none.
 */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @param {string | undefined} hex */
export const bytes = (hex) => hex && h("code", { class: "bytes" }, hex.replace(/..(?!$)/g, "$& "));

/**
 * @param {number} number
 * @param {string} noun
 */
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const ABBREVIATIONS =
  /\b(can|crl|cv|dmp|fid|gvd|hca|iccsn|id|kvnr|ocsp|oid|pd|pin|po|puk|qes|sfi|url|vd|vknr|vsd|wop|xml)\b/g;

/** @param {string} name A member's, such as first_name. */
export const spelledOut = (name) =>
  capitalised(name.replaceAll("_", " ").replace(ABBREVIATIONS, (word) => word.toUpperCase()));
