/** Each slot with its card, and what can be done to it. */

import { act, button } from "./actions.js";
import { cardFace, kindOf, pinList } from "./card.js";
import { certificateList } from "./certificates.js";
import { openContents } from "./contents.js";
import { byId, h, redraw } from "./dom.js";
import { openFaultForm } from "./faults.js";
import { openInsertion } from "./insert.js";

/** @typedef {import("./types.js").Slot} Slot */

/** @param {import("./types.js").Status} status */
export function showSlots({ slots, trust }) {
  const container = byId("slots");
  redraw(container, slots.length, () => {
    if (!slots.length) return [h("p", { class: "panel hint" }, "There are no slots. Start vcard with --slots 2.")];
    return slots.map(({ slot }) => h("article", { class: "panel slot", "aria-label": `Slot ${slot}` }));
  });
  slots.forEach((slot, index) => {
    const panel = /** @type {HTMLElement} */ (container.children[index]);
    redraw(panel, [slot, Boolean(trust)], () => [
      heading(slot),
      ...(slot.card ? occupied(slot, slot.card, Boolean(trust)) : empty(slot)),
    ]);
  });
}

/** @param {Slot} slot */
function heading({ slot, reader, terminal_slot }) {
  const place = terminal_slot ? `terminal slot ${terminal_slot}` : reader;
  return h("div", { class: "row title" }, h("h2", {}, `Slot ${slot}`), h("span", { class: "hint" }, place));
}

/** @param {Slot} slot */
function empty({ slot, ejected }) {
  const putBack = () => act("PUT", `/api/slots/${slot}/card`, {});
  return [
    h(
      "div",
      { class: "vacancy" },
      h("p", { class: "hint" }, "This slot is empty."),
      button("Insert a card", () => openInsertion(slot), { class: "primary" }),
      ejected && button(`Put the ${kindOf(ejected).name} back`, putBack, { "data-key": "Eject" }),
    ),
  ];
}

/**
 * @param {Slot} state
 * @param {import("./types.js").Card} card
 * @param {boolean} canRevoke
 */
function occupied({ slot, faults }, card, canRevoke) {
  return [
    cardFace(card),
    pinList(card),
    certificateList(slot, card.certificates, canRevoke),
    faults.length > 0 &&
      h(
        "div",
        { class: "faults" },
        h("ul", { "aria-label": "Waiting faults" }, ...faults.map((fault) => h("li", {}, `Fault: ${fault}`))),
        button("Clear faults", () => act("DELETE", `/api/slots/${slot}/faults`), { class: "link" }),
      ),
    h(
      "div",
      { class: "row buttons" },
      button("Eject", () => act("DELETE", `/api/slots/${slot}/card`)),
      button("Swap", () => openInsertion(slot)),
      button("Add fault", () => openFaultForm(slot)),
      button("Contents", () => openContents(slot, card)),
    ),
  ];
}
