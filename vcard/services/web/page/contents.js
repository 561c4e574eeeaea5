/** A card's tree, and one object's decoded content, access rules and attributes. */

import { call } from "./api.js";
import { kindOf } from "./card.js";
import { openDialog } from "./dialog.js";
import { badge, bytes, count, facts, h, spelledOut } from "./dom.js";

/** @typedef {import("./types.js").CardObject} CardObject */

const RULE_SETS = {
  rules: "Access rules",
  session_rules: "Rules of its session keys",
  ca_rules: "Rules of imported CA keys",
  end_entity_rules: "Rules of imported end-entity keys",
};
const SHOWN_APART = ["name", "kind", "path", "children", "decoded", "body", "records", ...Object.keys(RULE_SETS)];

/**
 * @param {number} slot
 * @param {import("./types.js").Card} card
 */
export function openContents(slot, card) {
  openDialog(`The ${kindOf(card.profile).name} in slot ${slot}`, async () => {
    /** @type {{root: CardObject}} */
    const { root } = await call("GET", `/api/slots/${slot}/card`);
    const pane = h("section", { class: "object scroll", "aria-label": "The chosen object", tabindex: "0" });
    const tree = h("ul", { class: "tree scroll", "aria-label": "Objects" });

    /**
     * @param {CardObject} object
     * @param {HTMLElement} label
     */
    function choose(object, label) {
      tree.querySelector("[aria-current]")?.removeAttribute("aria-current");
      label.ariaCurrent = "true";
      pane.replaceChildren(describe(object, card.contactless));
      pane.scrollTop = 0;
    }

    /**
     * @param {CardObject} object
     * @returns {HTMLElement}
     */
    function branch(object) {
      const { name, kind, children } = object;
      /** @type {HTMLElement} */
      const label = h(children ? "summary" : "button", { click: () => choose(object, label) }, name);
      label.append(" ", h("span", { class: "hint" }, children ? "" : kind));
      if (object === root) choose(root, label);
      if (!children) return h("li", {}, label);
      const foldersFirst = children.toSorted((one, other) => Number(!one.children) - Number(!other.children));
      return h("li", {}, h("details", { open: object === root }, label, h("ul", {}, ...foldersFirst.map(branch))));
    }

    tree.append(branch(root));
    return h("div", { class: "contents" }, tree, pane);
  });
}

/**
 * @param {CardObject} object
 * @param {boolean} contactless
 */
function describe(object, contactless) {
  const { name, kind, path, life_cycle, decoded, body, records } = object;
  /** @type {(title: string, rows: [string, import("./dom.js").Child][]) => HTMLElement[]} */
  const section = (title, rows) => (rows.length ? [h("h4", {}, title), facts(rows)] : []);
  const attributes = Object.entries(object).filter(([key]) => !SHOWN_APART.includes(key));
  const fields = Object.entries(decoded?.fields ?? {});
  return h(
    "div",
    {},
    h("div", { class: "row" }, h("h3", {}, name), badge(kind), life_cycle !== "active" && badge(life_cycle, "bad")),
    h("p", { class: "hint" }, path),
    ...section(
      spelledOut(decoded?.type ?? ""),
      fields.map(([key, text]) => [key.split("/").slice(-2).join(" / "), text]),
    ),
    ...Object.entries(RULE_SETS).flatMap(([key, title]) => rules(title, object[key] ?? {}, contactless)),
    ...section(
      "Attributes",
      attributes.map(([key, value]) => [spelledOut(key), words(value)]),
    ),
    ...section("Records", (records ?? []).map(recordRow)),
    body && h("h4", {}, count(body.length / 2, "byte")),
    bytes(body),
  );
}

/**
 * @param {{data: string, active: boolean}} record
 * @param {number} index
 */
const recordRow = ({ data, active }, index) => [`${index + 1}${active ? "" : ", deactivated"}`, bytes(data)];

/**
 * A table for each scope on the card's interface. Commands that share a condition share a row.
 * @param {string} title
 * @param {Record<string, Record<string, string>>} scopes
 * @param {boolean} contactless
 */
function rules(title, scopes, contactless) {
  const foreign = contactless ? "contact" : "contactless";
  const own = Object.entries(scopes).filter(([scope]) => !scope.split(" ").includes(foreign));
  return own.flatMap(([scope, table]) => {
    const rows = [...new Set(Object.values(table))].map((condition) => {
      const commands = Object.keys(table).filter((command) => table[command] === condition);
      return h("tr", {}, h("td", {}, commands.join(", ")), h("td", {}, h("code", {}, condition)));
    });
    const head = h("thead", {}, h("tr", {}, h("th", {}, "Commands"), h("th", {}, "Allowed if")));
    return [
      h("h4", {}, title, " ", h("span", { class: "hint" }, scope)),
      h("table", {}, head, h("tbody", {}, ...rows)),
    ];
  });
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function words(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map(words).join(", ");
  if (typeof value !== "object") return String(value);
  return Object.entries(value ?? {})
    .map(([key, each]) => `${key}: ${words(each)}`)
    .join("; ");
}
