/** The display and the keys, and the banner and window title that point out a waiting prompt. */

import { act, attempt } from "./actions.js";
import { byId, capitalised, count, h, inputById, setText } from "./dom.js";

const entry = inputById("entry");
const form = byId("keypad-form");
/** @type {import("./types.js").Keypad | undefined} */
let shown;

/** @param {import("./types.js").Keypad} [keypad] */
export function showKeypad(keypad) {
  const waiting = Boolean(keypad?.waiting);
  const isNew = waiting && !(shown?.waiting && shown.display === keypad?.display);
  shown = keypad;
  document.title = waiting ? "● The keypad is waiting – vcard" : "vcard";
  document.body.classList.toggle("waiting", waiting);
  byId("prompt").hidden = !waiting;
  byId("keypad").hidden = !keypad;
  if (!keypad) return;
  if (!waiting && form.contains(document.activeElement)) byId("keypad").focus({ preventScroll: true });
  // As on a real terminal, the keys do nothing between prompts. A stray OK would otherwise answer the next one.
  entry.disabled = inputById("keys").disabled = !waiting;
  if (isNew || !waiting) entry.value = "";
  setText(byId("display"), keypad.display);
  setText(byId("prompt-text"), waiting ? keypad.display : "");
  setText(byId("keypad-hint"), hint(keypad));
  if (isNew && !isTyping()) entry.focus({ preventScroll: true });
}

/** @param {import("./types.js").Keypad} keypad */
function hint({ waiting, mode, typed_ahead, min_digits, max_digits }) {
  if (!waiting) {
    if (typed_ahead) return `${count(typed_ahead, "input")} typed ahead will answer the next prompt.`;
    return mode === "auto" ? "vcard types the right PINs by itself." : "The keys work once your software asks.";
  }
  if (max_digits === null) return "Do as the display says, or cancel with Esc.";
  if (max_digits === 0) return "Confirm with OK or Enter. Esc cancels.";
  const range = min_digits === max_digits ? max_digits : `${min_digits} to ${max_digits}`;
  return `Type ${range} digits, then Enter. Esc cancels.`;
}

const isTyping = () => Boolean(document.activeElement?.matches("input, select, textarea, dialog *"));

/** @param {object} members */
function send(members) {
  const say = (text = "") => setText(byId("keypad-error"), text && `${capitalised(text)}.`);
  const work = async () => {
    entry.value = "";
    say((await act("POST", "/api/keypad", members)).notes?.[0]);
  };
  attempt(form, work, say);
}

const cancel = () => send({ key: "cancel" });
const confirm = () => send({ digits: [entry.value] });

/** @param {string} digits */
function setEntry(digits) {
  entry.value = digits.replace(/\D/g, "").slice(0, shown?.max_digits ?? 0);
}

/**
 * A click leaves the focus in the entry, so that Enter then confirms instead of pressing that key again.
 * @type {(label: string, click: () => void, kind?: string) => HTMLElement}
 */
const key = (label, click, kind) => h("button", { type: "button", class: kind, click, mousedown: keepFocus }, label);

/** @param {MouseEvent} event */
function keepFocus(event) {
  event.preventDefault();
  entry.focus({ preventScroll: true });
}

byId("keys").append(
  ...[..."1234567890"].map((digit) => key(digit, () => setEntry(entry.value + digit), `digit-${digit}`)),
  key("Cancel", cancel, "cancel"),
  key("Delete", () => setEntry(entry.value.slice(0, -1)), "correct"),
  key("OK", confirm, "ok"),
);
entry.addEventListener("input", () => setEntry(entry.value));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  confirm();
});
form.addEventListener("keydown", (event) => event.key === "Escape" && cancel());
addEventListener("keydown", (event) => {
  const isDigit = /^\d$/.test(event.key) && !(event.ctrlKey || event.altKey || event.metaKey);
  if (isDigit && shown?.waiting && !isTyping()) entry.focus();
});
byId("to-keypad").addEventListener("click", () => {
  byId("keypad").scrollIntoView({ block: "center" });
  entry.focus({ preventScroll: true });
});
