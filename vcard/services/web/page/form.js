/** Forms whose fields are the API's members or settings, so that vcard's errors can stand beside them. */

import { attempt } from "./actions.js";
import { closeDialog } from "./dialog.js";
import { h, spelledOut } from "./dom.js";

/** @typedef {HTMLInputElement | HTMLSelectElement} Control */
/** @typedef {{element: HTMLElement, control: Control, help: HTMLElement, error: HTMLElement}} Field */

let fieldCount = 0;

/**
 * @param {Control} control It has the member's name.
 * @param {string} text
 * @param {string} label
 * @returns {Field}
 */
export function field(control, text, label = spelledOut(control.name)) {
  control.id = `field-${++fieldCount}`;
  const help = h("p", { id: `${control.id}-help`, class: "hint" }, text);
  const error = h("p", { id: `${control.id}-error`, class: "error" });
  control.setAttribute("aria-describedby", `${error.id} ${help.id}`);
  const element = h("div", { class: "field" }, h("label", { for: control.id }, label), control, error, help);
  return { element, control, help, error };
}

/**
 * @param {string} name
 * @param {[value: string, label: string][]} options
 */
export const choice = (name, options) =>
  h("select", { name }, ...options.map(([value, label]) => h("option", { value }, label)));

/**
 * @param {string} name
 * @param {string} [placeholder]
 */
export const textBox = (name, placeholder) =>
  h("input", { name, placeholder, autocomplete: "off", spellcheck: "false" });

/**
 * A dialog's form. `submit` gets the fields that are filled in, and the dialog closes once it has succeeded.
 * @param {Field[]} fields
 * @param {string} label
 * @param {(values: Record<string, string>) => Promise<unknown>} submit
 */
export function form(fields, label, submit) {
  const general = h("p", { class: "error grow", role: "alert" });
  const element = h(
    "form",
    { class: "fill" },
    h("div", { class: "fields scroll" }, ...fields.map((each) => each.element)),
    h("div", { class: "row foot" }, general, h("button", { class: "primary", type: "submit" }, label)),
  );

  /** @param {string} message */
  function fail(message) {
    const culprit = blame(fields, message);
    (culprit?.error ?? general).textContent = message.replace(/^bad request; /, "");
    if (!culprit) return;
    culprit.control.ariaInvalid = "true";
    culprit.element.hidden = false;
    culprit.control.focus();
    culprit.element.scrollIntoView({ block: "nearest" });
  }

  element.addEventListener("submit", (event) => {
    event.preventDefault();
    general.textContent = "";
    for (const { control, error } of fields) error.textContent = control.ariaInvalid = null;
    const filled = [...new FormData(element)].filter(([, value]) => value !== "");
    const values = /** @type {Record<string, string>} */ (Object.fromEntries(filled));
    attempt(element, () => submit(values).then(closeDialog), fail);
  });
  return element;
}

/**
 * The field that an error is about: the one whose name it begins with, or whose text it quotes, or that it names.
 * @param {Field[]} fields
 * @param {string} message
 */
function blame(fields, message) {
  const text = message.replace(/^bad request; /, "").toLowerCase();
  /** @type {string[]} */
  const words = text.match(/\w+/g) ?? [];
  const named = fields.filter(({ control }) => control.name.length > 2 && words.includes(control.name));
  const typed = fields.filter(({ control }) => control.type === "text" && control.value.trim().length > 1);
  return (
    fields.find(({ control }) => control.name === words[0]) ??
    named.find(({ control }) => control.value) ??
    typed.find(({ control }) => text.includes(control.value.trim().toLowerCase())) ??
    named[0]
  );
}

/**
 * A search box that hides those of the elements which lack its text.
 * @param {string} label
 * @param {HTMLElement[]} elements
 */
export function finder(label, elements) {
  const box = h("input", { type: "search", class: "grow", "aria-label": label, placeholder: label });
  const none = h("span", { class: "hint", role: "status" });
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().replaceAll("_", " ").split(" ");
    for (const each of elements) each.hidden = !words.every((word) => each.textContent?.toLowerCase().includes(word));
    none.textContent = elements.every((each) => each.hidden) ? "Nothing matches." : "";
  });
  return h("div", { class: "row strip finder" }, box, none);
}
