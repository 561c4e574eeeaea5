/** A card's certificates, with their ends and revocations. */

import { act, button } from "./actions.js";
import { badge, count, h } from "./dom.js";

/** @typedef {import("./types.js").Certificate} Certificate */

const SOON = 30 * 24 * 60 * 60 * 1000;

/**
 * @param {number} slot
 * @param {Certificate[]} certificates
 * @param {boolean} canRevoke
 */
export function certificateList(slot, certificates, canRevoke) {
  if (!certificates.length) return null;
  const revoked = certificates.filter((each) => each.revoked).length;
  const first = certificates.reduce((one, other) => (other.valid_until < one.valid_until ? other : one));
  /** @type {(verb: string, only?: string) => () => unknown} */
  const change = (verb, only) => () => act("POST", `/api/trust/${verb}`, { slot, only });

  /** @param {Certificate} certificate */
  function row({ name, revoked }, state = "") {
    const label = revoked ? "Restore" : "Revoke";
    const attributes = { class: "link", "aria-label": `${label} ${name}`, "data-key": name };
    return h(
      "li",
      {},
      h("span", {}, name.replace(/^EF\./, ""), h("small", { class: revoked ? "error" : "hint" }, state)),
      canRevoke && button(label, change(label.toLowerCase(), name), attributes),
    );
  }

  const all = button(revoked ? "Restore all" : "Revoke all", change(revoked ? "restore" : "revoke"), {
    class: "link",
    "data-key": "all",
  });
  return h(
    "div",
    { class: "certificates" },
    h(
      "details",
      {},
      h(
        "summary",
        { "data-key": "certificates" },
        h("span", { class: "grow" }, count(certificates.length, "certificate")),
        revoked ? badge(`${revoked} revoked`, "bad") : badge(...period(first)),
      ),
      h("ul", {}, ...certificates.map((each) => row(each, describe(each)))),
      canRevoke ? all : h("p", { class: "hint" }, "To revoke them, start vcard with --trust."),
    ),
  );
}

/**
 * @param {Certificate} certificate
 * @returns {[text: string, tone: string]}
 */
function period({ valid_from, valid_until }) {
  const left = Date.parse(valid_until) - Date.now();
  if (Date.parse(valid_from) > Date.now()) return [`valid from ${day(valid_from)}`, "warn"];
  return left < 0 ? [`expired ${day(valid_until)}`, "bad"] : [`until ${day(valid_until)}`, left < SOON ? "warn" : ""];
}

/** @param {Certificate} certificate */
function describe(certificate) {
  const { revoked } = certificate;
  return [revoked && `revoked ${day(revoked.time)}`, revoked?.reason, period(certificate)[0]]
    .filter(Boolean)
    .join(", ");
}

/** @param {string} time */
const day = (time) => time.slice(0, 10);
