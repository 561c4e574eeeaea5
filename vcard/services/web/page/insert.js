/** Choosing the card to insert: a sample, a new card from its settings, or a card file. */

import { act, attempt } from "./actions.js";
import { call } from "./api.js";
import { kindOf } from "./card.js";
import { awaited, closeDialog, openDialog } from "./dialog.js";
import { capitalised, h } from "./dom.js";
import { choice, field, finder, form, textBox } from "./form.js";

/** @typedef {(card: string, settings?: object) => Promise<unknown>} Insert */
/** @typedef {{name: string, summary: string}} Profile */
/** @typedef {{name: string, default: string, values: string, help: string}} Setting */

/** @type {Record<string, (insert: Insert) => Promise<HTMLElement>>} */
const SOURCES = { Samples: samples, "New card": newCard, "Card files": cardFiles };
// These settings come first in the form.
const COMMON_SETTINGS = ["institution", "first_name", "last_name", "birth_date", "pin", "pin_state", "validity"];

/** @param {number} slot */
export function openInsertion(slot) {
  /** @type {Insert} */
  const insert = (card, settings) => act("PUT", `/api/slots/${slot}/card`, { card, settings });
  openDialog(`Insert a card into slot ${slot}`, async () => {
    const place = h("div", { class: "fill" });
    /** @param {string} name */
    const show = (name) => place.replaceChildren(awaited(() => SOURCES[name](insert)));
    const tabs = Object.keys(SOURCES).map((name, index) =>
      h("label", {}, h("input", { type: "radio", name: "source", checked: !index, change: () => show(name) }), name),
    );
    show("Samples");
    return h("div", { class: "fill" }, h("fieldset", { class: "tabs", "aria-label": "Source" }, ...tabs), place);
  });
}

/** @param {Insert} insert */
async function samples(insert) {
  /** @type {[Profile[], {card: string, description: string}[]]} */
  const [profiles, special] = await Promise.all([call("GET", "/api/profiles"), call("GET", "/api/samples")]);
  const offers = [
    ...profiles.map(({ name, summary }) => ({ card: name, name: kindOf(name).name, text: summary })),
    ...special.map(({ card, description }) => {
      const [profile, sample] = card.split(":sample=");
      return { card, name: `${kindOf(profile).name}: ${sample}`, text: description };
    }),
  ];
  return offerList("Find a sample", offers, insert);
}

/** @param {Insert} insert */
async function cardFiles(insert) {
  /** @type {{folder: string | null, files: string[]}} */
  const { folder, files } = await call("GET", "/api/cards");
  const offers = files.map((name) => ({ card: `./${name}`, name, text: "" }));
  if (offers.length) return offerList("Find a card file", offers, insert);
  const advice =
    folder === null
      ? "To choose among your card files here, start vcard with --cards DIR."
      : `There is no card file in ${folder}. Make one there with: vcard new egk anna.json`;
  return h("p", { class: "empty hint" }, advice);
}

/**
 * @param {string} label
 * @param {{card: string, name: string, text: string}[]} offers
 * @param {Insert} insert
 */
function offerList(label, offers, insert) {
  const list = h("ul", { class: "offers scroll" });
  const items = offers.map(({ card, name, text }) => {
    const error = h("p", { class: "error", role: "alert" });
    /** @param {string} message */
    const fail = (message) => error.replaceChildren(message);
    const click = () => attempt(list, () => insert(card).then(closeDialog), fail);
    const swatch = h("span", { class: "swatch", "data-family": kindOf(card.split(":")[0]).family });
    const words = [h("strong", {}, name), " ", h("span", { class: "hint" }, text)];
    return h("li", {}, h("button", { type: "button", click }, swatch, ...words), error);
  });
  list.append(...items);
  return h("div", { class: "fill" }, finder(label, items), list);
}

/** @param {Insert} insert */
async function newCard(insert) {
  /** @type {Profile[]} */
  const profiles = await call("GET", "/api/profiles");
  const profile = choice(
    "profile",
    profiles.map(({ name, summary }) => [name, summary]),
  );
  const place = h("div", { class: "fill" });
  const show = () => place.replaceChildren(awaited(() => settingsForm(profile.value, insert)));
  profile.id = "profile";
  profile.className = "grow";
  profile.addEventListener("change", show);
  show();
  return h(
    "div",
    { class: "fill" },
    h("div", { class: "row strip" }, h("label", { for: "profile" }, "Profile"), profile),
    place,
  );
}

/**
 * @param {string} profile
 * @param {Insert} insert
 */
async function settingsForm(profile, insert) {
  /** @type {Setting[]} */
  const settings = await call("GET", `/api/profiles/${profile}`);
  const common = COMMON_SETTINGS.flatMap((name) => settings.filter((each) => each.name === name));
  const fields = [...new Set([...common, ...settings])].map(settingField);
  const search = finder(
    "Find a setting",
    fields.map((each) => each.element),
  );
  return h(
    "div",
    { class: "fill" },
    search,
    form(fields, "Insert", (values) => insert(profile, values)),
  );
}

/**
 * A field that is left empty keeps the default.
 * @param {Setting} setting
 */
function settingField({ name, default: preset, values, help }) {
  const words = values === "yes or no" ? ["yes", "no"] : /^one of (.*)/.exec(values)?.[1].split(", ");
  if (!words) return field(textBox(name, preset), `${help}. ${capitalised(values)}.`);
  /** @type {[string, string][]} */
  const options = words.map((word) => [word, word]);
  return field(choice(name, [["", preset ? `default (${preset})` : "default"], ...options]), `${help}.`);
}
