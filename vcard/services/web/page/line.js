/** One record of the trace as a line, which opens to its details. */

import { badge, bytes, capitalised, facts, h, spelledOut } from "./dom.js";

/** @typedef {import("./types.js").TraceRecord} TraceRecord */

/**
 * A line's subject, its outcome in words, and how much it should stand out.
 * @param {TraceRecord} record
 * @returns {[subject: string, outcome: string, tone: string]}
 */
function gist(record) {
  const { event, name, object, status, reason, meaning } = record;
  if (event === "fault") return [`Fault: ${record.fault}`, "", "warn"];
  if (event === "reset") return ["The card was reset", "", "notice"];
  if (event === "http") return [`${record.method} ${record.path}`, record.summary, status < 400 ? "" : "bad"];
  if (!event.endsWith("command")) {
    const text = record.text ?? event;
    return [event === "insert" ? text : capitalised(text), "", "notice"];
  }
  // ISO 7816-4 calls 62xx and 63xx warnings. 63xx also refuses a wrong PIN, and both are normal for GET PIN STATUS.
  const isNormal = (name === "GET PIN STATUS" ? /^(9|6[1-3])/ : /^9/).test(status);
  const tone = isNormal ? "" : status.startsWith("62") ? "warn" : "bad";
  return [object ? `${name} ${object}` : name, reason ?? meaning ?? "", tone];
}

/**
 * All that the filter looks at, in lower case.
 * @param {TraceRecord} record
 */
export function searchable(record) {
  const { source, status, command, data, response, meaning, cautions = [] } = record;
  const advice = cautions.map((each) => `caution ${each.name} ${each.advice}`);
  return [source, ...gist(record).slice(0, 2), status, command, data, response, meaning, ...advice]
    .join(" ")
    .toLowerCase();
}

/** @param {TraceRecord} record */
export function line(record) {
  const [subject, outcome, tone] = gist(record);
  const hasCaution = Boolean(record.cautions?.length);
  const summary = h(
    "summary",
    {},
    h("time", { class: "mono" }, record.time.slice(11, 19)),
    h("span", { class: "source" }, record.source),
    h("span", { class: "subject" }, subject),
    (record.status || outcome) &&
      h(
        "span",
        { class: "outcome" },
        h("code", {}, String(record.status)),
        hasCaution && badge("caution", "warn"),
        h("span", {}, outcome),
      ),
  );
  const details = h("details", {}, summary);
  summary.addEventListener("click", () => details.append(particulars(record)), { once: true });
  return h("li", { class: tone === "bad" || !hasCaution ? tone : "warn" }, details);
}

/** @param {TraceRecord} record */
function particulars(record) {
  const { status, meaning, secure, cautions = [] } = record;
  /** @type {[string, import("./dom.js").Child][]} */
  const rows = [
    ["Command", bytes(record.command ?? record.wire_command ?? record.request)],
    ["Response", bytes(record.event === "command" ? record.data + status : record.response)],
    ["ATR", bytes(record.atr)],
    ["Status", status && meaning && `${status}: ${meaning}`],
    ["Reason", record.reason ?? record.summary],
    ["Clause", record.clause],
    ["Channel", record.channel > 0 && String(record.channel)],
    ["Protected command", secure && bytes(record.wire_command)],
    ["Protected response", secure && bytes(record.wire_response)],
  ];
  for (const { name, advice, clause } of cautions) {
    rows.push(["Caution", `Another conforming device may refuse this (${name}, ${clause}): ${advice}`]);
  }
  rows.push([spelledOut(record.event), record.text], ["Time", record.time.slice(0, 23).replace("T", " ")]);
  return facts(rows);
}
