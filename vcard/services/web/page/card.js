/** A card as one would hold it, and its PINs. */

import { badge, h } from "./dom.js";

/** @typedef {import("./types.js").Card} Card */

/** @type {Record<string, [name: string, purpose: string]>} */
const KINDS = {
  egk: ["eGK", "Insured person"],
  gsmckt: ["gSMC-KT", "Card terminal"],
  hba: ["HBA", "Health professional"],
  kvk: ["KVK", "Memory card"],
  smca: ["SMC-A", "Workplace"],
  smcb: ["SMC-B", "Institution"],
  smgw: ["SMGW", "Security module"],
};

/** @type {Record<string, [text: string, tone: string]>} */
const PIN_STATES = {
  transport: ["transport PIN", "warn"],
  disabled: ["disabled", ""],
  unset: ["not set", ""],
  blocked: ["blocked", "bad"],
  "blocked-for-good": ["blocked for good", "bad"],
};

/** @param {string} profile */
export function kindOf(profile) {
  const family = profile.replace(/-g1$/, "");
  const [name, purpose] = Object.hasOwn(KINDS, family) ? KINDS[family] : [profile, "Card"];
  return { family, name: family === profile ? name : `${name} G1`, purpose };
}

/** @param {Card} card */
export function cardFace({ profile, holder, iccsn, file, contactless }) {
  const { family, name, purpose } = kindOf(profile);
  return h(
    "div",
    { class: "card", "data-family": family },
    h("p", { class: "kind" }, h("strong", {}, name), h("span", {}, contactless ? `${purpose}, contactless` : purpose)),
    h("span", { class: "chip" }),
    h("p", { class: "holder" }, holder),
    h("p", { class: "serial mono", title: "Serial number (ICCSN)" }, iccsn?.replace(/.{5}(?!$)/g, "$& ")),
    file && h("p", { class: "serial", title: file }, file.split(/[/\\]/).at(-1)),
  );
}

/** @param {Card} card */
export function pinList({ pins, secrets }) {
  const rows = pins.map((pin) => secretRow(pin.name, secrets[pin.name], ...pinState(pin)));
  for (const { name, state } of pins) {
    const puk = secrets[`${name} PUK`];
    if (state === "blocked" && puk) rows.push(secretRow(`${name} PUK`, puk));
  }
  if (secrets.CAN) rows.push(secretRow("CAN", secrets.CAN));
  return rows.length > 0 && h("ul", { class: "pins", "aria-label": "PINs" }, ...rows);
}

/**
 * @param {string} name
 * @param {string | undefined} secret
 * @param {...HTMLElement} state
 */
function secretRow(name, secret, ...state) {
  return h("li", {}, h("span", {}, name), h("code", {}, secret), h("span", { class: "state" }, ...state));
}

/** @param {import("./types.js").Pin} pin */
function pinState({ state, tries, max_tries }) {
  const badges = state in PIN_STATES ? [badge(...PIN_STATES[state])] : [];
  if (tries) {
    const tone = tries === max_tries ? "good" : tries === 1 ? "bad" : "warn";
    badges.push(badge(`${tries} ${tries === 1 ? "try" : "tries"} left`, tone));
  }
  return badges;
}
