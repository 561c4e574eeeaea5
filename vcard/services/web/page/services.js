/** The card terminal with its connector and pairings, and the trust services. */

import { act, button } from "./actions.js";
import { badge, byId, count, facts, h, redraw } from "./dom.js";
import { openTrustFaultForm } from "./faults.js";

/** @typedef {import("./types.js").Terminal} Terminal */

/** @type {(route: string, members?: object) => () => unknown} */
const post = (route, members) => () => act("POST", `/api/${route}`, members);

/** @param {Terminal} [terminal] */
export function showTerminal(terminal) {
  byId("terminal").hidden = !terminal;
  if (!terminal) return;
  const { name, address, mac, condition, connection, fingerprints, pairing_blocks } = terminal;
  const identity = Object.entries(fingerprints).map(
    ([family, digits]) => /** @type {[string, Node]} */ ([family.toUpperCase(), h("code", {}, digits)]),
  );
  redraw(byId("terminal"), terminal, () => [
    title("Card terminal", badge(condition, condition === "running" ? "good" : "bad")),
    facts([
      ["Address", h("code", {}, address)],
      ["Connector", connector(terminal)],
      ["Problem", connection?.flaw],
      ["Pairings", pairing_blocks.length ? h("ul", {}, ...pairing_blocks.map(pairing)) : "none yet"],
    ]),
    h(
      "details",
      {},
      h("summary", { "data-key": "identity" }, "Name and fingerprints"),
      facts([["Name", name], ["MAC", h("code", {}, mac)], ...identity]),
    ),
    h(
      "div",
      { class: "row buttons" },
      button("Reboot", post("terminal/reboot"), { title: "Sign off, reset the cards and start again" }),
      button("Drop connection", post("terminal/drop"), { title: "Cut the connection without a word" }),
      button("Hang", post("terminal/hang"), { title: "Answer nothing until a reboot" }),
    ),
    condition === "hung" && h("p", { class: "error" }, "The terminal answers nothing until you reboot it."),
  ]);
}

/** @param {Terminal} terminal */
function connector({ client, connection }) {
  if (!client) return "not connected";
  const tone = client === "paired" ? "good" : client === "unpaired" ? "warn" : "bad";
  return h("span", {}, badge(client, tone), ` ${connection?.host}`);
}

/** @param {Terminal["pairing_blocks"][number]} pairing */
function pairing({ block, keys }) {
  const attributes = { class: "link", "aria-label": `Unpair ${block}`, "data-key": `unpair ${block}` };
  return h(
    "li",
    { class: "row" },
    h("code", { class: "grow" }, keys.map((key) => key.slice(0, 11)).join(", ") || "no key"),
    button("Unpair", post("terminal/unpair", { block }), attributes),
  );
}

/** @param {import("./types.js").Trust} [trust] */
export function showTrust(trust) {
  byId("trust").hidden = !trust;
  if (!trust) return;
  const { tsl_url, ocsp_url, revoked, faults } = trust;
  redraw(byId("trust"), trust, () => [
    title("Trust services", badge(`${revoked.length} revoked`, revoked.length ? "bad" : "")),
    h(
      "details",
      {},
      h("summary", { "data-key": "addresses" }, "Addresses"),
      facts([
        ["Trust list", h("code", {}, tsl_url)],
        ["OCSP", h("code", {}, ocsp_url)],
      ]),
    ),
    h(
      "div",
      { class: "row buttons" },
      button("Add trust fault", openTrustFaultForm),
      revoked.length > 0 && button(`Restore ${count(revoked.length, "certificate")}`, post("trust/restore")),
    ),
    faults.length > 0 &&
      h(
        "div",
        { class: "faults" },
        h("ul", {}, ...faults.map((fault) => h("li", {}, `Fault: ${fault}`))),
        button("Clear faults", post("trust/clear"), { class: "link" }),
      ),
  ]);
}

/**
 * @param {string} text
 * @param {HTMLElement} state
 */
const title = (text, state) => h("div", { class: "row title" }, h("h2", {}, text), state);
