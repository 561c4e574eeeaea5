/** The forms for a fault of a card and of the trust services. The API says which kinds there are. */

import { act } from "./actions.js";
import { call } from "./api.js";
import { openDialog } from "./dialog.js";
import { capitalised, h } from "./dom.js";
import { choice, field, form, textBox } from "./form.js";

/** @typedef {{type?: string, anyOf?: Schema[], description?: string}} Schema */
/** @typedef {{name: string, help: string, value: string | null}} Kind */

const ROUTE = "/api/slots/{slot}/faults";
// The form has fields of its own for the first two, and the others only repeat the value as numbers.
const SET_APART = ["kind", "value", "status_word", "seconds"];
/** @type {Record<string, string>} */
const LABELS = { on: "On command or object", nth: "Nth match" };

/** @param {number} slot */
export function openFaultForm(slot) {
  openDialog(`Add a fault to slot ${slot}`, () => faultForm(slot), "small");
}

/** @param {number} slot */
async function faultForm(slot) {
  /** @type {[Kind[], any]} */
  const [kinds, api] = await Promise.all([call("GET", "/api/faults/kinds"), call("GET", "/openapi.json")]);
  /** @type {Record<string, Schema>} */
  const members = api.paths[ROUTE].post.requestBody.content["application/json"].schema.properties;
  const others = Object.entries(members)
    .filter(([name]) => !SET_APART.includes(name))
    .map(([name, schema]) => {
      const control = takes(schema, "boolean") ? h("input", { type: "checkbox", name }) : textBox(name);
      return field(control, schema.description ?? "", LABELS[name]);
    });

  return form([...kindFields(kinds, "value"), ...others], "Add the fault", (texts) => {
    const values = Object.entries(texts).map(([name, text]) => [name, convert(text.trim(), members[name])]);
    return act("POST", ROUTE.replace("{slot}", String(slot)), Object.fromEntries(values));
  });
}

export function openTrustFaultForm() {
  openDialog("Add a fault to the trust services", trustFaultForm, "small");
}

async function trustFaultForm() {
  /** @type {[Kind[], import("./types.js").Status]} */
  const [kinds, { slots }] = await Promise.all([call("GET", "/api/trust/fault/kinds"), call("GET", "/api/status")]);
  /** @type {[string, string][]} */
  const occupied = slots.filter(({ card }) => card).map(({ slot }) => [String(slot), `Slot ${slot}`]);
  const slot = field(choice("slot", [["", "All cards"], ...occupied]), "Whose certificates the fault affects.");
  return form([...kindFields(kinds, "seconds"), slot], "Add the fault", ({ seconds, ...others }) =>
    act("POST", "/api/trust/fault", { ...others, seconds: seconds && convert(seconds.trim(), { type: "number" }) }),
  );
}

/**
 * The choice of a kind, and a field for its value that is hidden while the chosen kind takes none.
 * @param {Kind[]} kinds
 * @param {string} valueName
 */
function kindFields(kinds, valueName) {
  /** @type {[string, string][]} */
  const names = kinds.map(({ name }) => [name, name]);
  const kind = field(choice("kind", names), "");
  const value = field(textBox(valueName), "");
  function adapt() {
    const chosen = kinds.find(({ name }) => name === kind.control.value) ?? kinds[0];
    kind.help.textContent = `${capitalised(chosen.help)}.`;
    value.help.textContent = `${capitalised(chosen.value ?? "")}.`;
    value.element.hidden = value.control.disabled = !chosen.value;
  }
  kind.control.addEventListener("change", adapt);
  adapt();
  return [kind, value];
}

/**
 * @param {Schema} schema
 * @param {string} type
 */
const takes = (schema, type) => (schema.anyOf ?? [schema]).some((each) => each.type === type);

/**
 * What does not fit is sent as it is, so that vcard says what is wrong with it.
 * @param {string} text
 * @param {Schema} schema
 */
function convert(text, schema) {
  if (takes(schema, "boolean")) return true;
  const isNumber = (takes(schema, "integer") || takes(schema, "number")) && /^-?\d+(\.\d+)?$/.test(text);
  return isNumber ? Number(text) : text;
}
