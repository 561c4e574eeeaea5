/** The box that sends an APDU. */

import { act, attempt } from "./actions.js";
import { kindOf } from "./card.js";
import { byId, capitalised, h, inputById, redraw, setText } from "./dom.js";

const form = byId("send");
const target = inputById("send-slot");
const apdu = inputById("apdu");

/** @param {import("./types.js").Slot[]} slots */
export function offerSlots(slots) {
  const chosen = target.value;
  const labels = slots.map(({ slot, card }) => `Slot ${slot}: ${card ? kindOf(card.profile).name : "empty"}`);
  redraw(target, labels, () =>
    labels.map((label, slot) => h("option", { value: String(slot), selected: String(slot) === chosen }, label)),
  );
}

/**
 * @param {string} answer
 * @param {string} error
 */
function report(answer, error = "") {
  setText(byId("send-answer"), answer);
  setText(byId("send-error"), error && `${capitalised(error)}.`);
  apdu.ariaInvalid = String(Boolean(error));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const work = async () => {
    report("Waiting for the card…");
    const { response } = await act("POST", `/api/slots/${target.value}/transmit`, { apdu: apdu.value });
    report(`Response: ${response.replace(/..(?!$)/g, "$& ") || "empty"}`);
  };
  attempt(form, work, (message) => report("", message.replace(/^bad request; apdu/, "an APDU")));
});
