/** The trace: keeps the records within limits, and has only the newest of them in the document. */

import { byId, count, h, inputById, redraw, setText } from "./dom.js";
import { line, searchable } from "./line.js";
import { throttled } from "./pace.js";

/** @typedef {import("./types.js").TraceRecord} TraceRecord */

const MAX_RECORDS = 10_000;
const MAX_CHARACTERS = 16_000_000;
const LINES_AT_A_TIME = 100;
const LINES_WHILE_READING = 1000;

const view = byId("trace-view");
const list = byId("trace-lines");
const slotFilter = inputById("trace-slot");
const textFilter = inputById("trace-text");

/** @type {TraceRecord[]} */
let records = [];
let characters = 0;
let missed = 0;
let wantedLines = LINES_AT_A_TIME;
let hasEarlier = false;
/** Whether someone has scrolled away from the newest line. */
let isReading = false;
/** The id of the newest record that the list has caught up with. */
let drawnId = 0;
let isPaused = false;
let heldBack = 0;
/** The newest record when Clear was pressed. After a lost connection vcard sends the cleared ones again. */
let cleared = { id: 0, time: "" };

/** @param {TraceRecord} record */
const sizeOf = (record) => Object.values(record).reduce((sum, value) => sum + (value?.length ?? 0), 0);

/** @param {TraceRecord} record */
export function add(record) {
  if (record.id <= cleared.id && record.time <= cleared.time) return;
  records.push(record);
  characters += sizeOf(record);
  while (records.length > MAX_RECORDS || characters > MAX_CHARACTERS) {
    characters -= sizeOf(/** @type {TraceRecord} */ (records.shift()));
    missed += 1;
  }
  if (isPaused) heldBack += 1;
  catchUp();
}

/** @param {number} number Of records that vcard had to drop. */
export function miss(number) {
  missed += number;
  catchUp();
}

/** Forget all records. */
export function restart() {
  records = [];
  characters = missed = heldBack = drawnId = 0;
  drawAnew();
}

/** @param {import("./types.js").Slot[]} slots */
export function offerSlots(slots) {
  redraw(slotFilter, slots.length, () => [
    h("option", { value: "" }, "All slots"),
    ...slots.map(({ slot }) => h("option", { value: String(slot) }, `Slot ${slot}`)),
  ]);
}

/** The test that a record must pass. The filter's words may stand in any order, and its hex may have spaces. */
function filter() {
  const text = textFilter.value.trim().toLowerCase();
  const words = /^([\da-f]{2} )+[\da-f]{1,2}$/.test(text) ? [text.replaceAll(" ", "")] : text.split(/\s+/);
  /** @param {TraceRecord} record */
  return (record) => {
    if (slotFilter.value && String(record.slot) !== slotFilter.value) return false;
    const haystack = text && searchable(record);
    return words.every((word) => haystack.includes(word));
  };
}

/**
 * Append the lines of the newest records in this range of ids, and drop the oldest lines.
 * @param {number} after
 * @param {number} upTo
 */
function draw(after, upTo) {
  const matches = filter();
  const limit = isReading ? Math.max(wantedLines, LINES_WHILE_READING) : wantedLines;
  const found = [];
  for (let index = records.length - 1; index >= 0 && records[index].id > after && found.length <= limit; index--) {
    if (records[index].id <= upTo && matches(records[index])) found.push(records[index]);
  }
  list.append(...found.reverse().map(line));
  for (let surplus = list.childElementCount - limit; surplus > 0; surplus--) {
    list.firstElementChild?.remove();
    hasEarlier = true;
  }
  drawnId = upTo;
  annotate();
  followNewest();
}

function followNewest() {
  if (!isReading) view.scrollTop = view.scrollHeight;
}

function notePosition() {
  isReading = view.scrollHeight - view.scrollTop - view.clientHeight > 4;
}

const newestId = () => (isPaused ? drawnId : (records.at(-1)?.id ?? 0));

function drawAnew(lines = LINES_AT_A_TIME) {
  wantedLines = lines;
  hasEarlier = isReading = false;
  list.replaceChildren();
  draw(0, newestId());
}

const catchUp = throttled(() => draw(drawnId, newestId()), 100);

function annotate() {
  byId("trace-earlier").hidden = !hasEarlier;
  setText(byId("trace-pause"), isPaused ? `Resume${heldBack ? ` (${heldBack} new)` : ""}` : "Pause");
  byId("trace-pause").classList.toggle("primary", isPaused);
  setText(byId("trace-note"), note());
}

function note() {
  if (list.childElementCount) return missed ? `${count(missed, "older record")} did not fit.` : "";
  if (isPaused) return "The trace is paused. Resume it to see what has happened meanwhile.";
  if (records.length) return "No line matches. Change the filter to see more.";
  return "Nothing has happened yet. Let your software use a card, or send a command below.";
}

function download() {
  const lines = records.filter(filter()).map((record) => `${JSON.stringify(record)}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "application/jsonl" }));
  h("a", { href, download: "vcard-trace.jsonl" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

slotFilter.addEventListener("change", () => drawAnew());
textFilter.addEventListener("input", () => drawAnew());
byId("trace-download").addEventListener("click", download);
byId("trace-earlier").addEventListener("click", () => {
  const shown = list.childElementCount;
  drawAnew(shown + 5 * LINES_AT_A_TIME);
  const formerFirst = list.children[list.childElementCount - shown];
  formerFirst?.querySelector("summary")?.focus();
  notePosition();
});
byId("trace-clear").addEventListener("click", () => {
  cleared = records.at(-1) ?? cleared;
  restart();
});
byId("trace-pause").addEventListener("click", () => {
  isPaused = !isPaused;
  heldBack = 0;
  draw(drawnId, newestId());
});
view.addEventListener("scroll", notePosition);
list.addEventListener(
  "toggle",
  ({ target }) => {
    /** @type {Element} */ (target).scrollIntoView({ block: "nearest" });
    notePosition();
  },
  { capture: true },
);
new ResizeObserver(followNewest).observe(view);
