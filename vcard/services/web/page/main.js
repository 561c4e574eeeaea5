/** Keeps the page in step with vcard, and says so when it cannot. */

import { act, actions, attempt, messageOf, toast } from "./actions.js";
import { ApiError, call, follow, token } from "./api.js";
import { closeDialog } from "./dialog.js";
import { byId, capitalised, inputById, setText } from "./dom.js";
import { showKeypad } from "./keypad.js";
import { sleep, throttled } from "./pace.js";
import { offerSlots } from "./send.js";
import { showTerminal, showTrust } from "./services.js";
import { showSlots } from "./slots.js";
import * as trace from "./trace.js";

const RETRY_PAUSE = 1000;
const STATUS_TIMEOUT = 15_000;
// Faults that others add or clear make no event, so the page also asks now and then.
const STATUS_INTERVAL = 1500;

/** Aborted while the page has no connection. */
let connection = new AbortController();
/** @type {number | undefined} */
let lastPid;

async function showStatus() {
  const own = connection;
  /** @type {import("./types.js").Status} */
  const status = await call("GET", "/api/status", undefined, AbortSignal.timeout(STATUS_TIMEOUT));
  if (own.signal.aborted) return;
  if (lastPid !== undefined && lastPid !== status.pid) toast("vcard has restarted. These are its new cards.");
  lastPid = status.pid;
  showSlots(status);
  showKeypad(status.keypad);
  showTerminal(status.sicct);
  showTrust(status.trust);
  byId("side").hidden = !(status.keypad || status.trust);
  trace.offerSlots(status.slots);
  offerSlots(status.slots);
}

const refresh = throttled(() => {
  const own = connection;
  return own.signal.aborted || showStatus().catch((error) => own.abort(error));
}, 200);

/**
 * @param {string} name
 * @param {any} data
 */
function observe(name, data) {
  if (name === "exchange" || name === "notice") trace.add(data);
  else if (name === "gap") trace.miss(data.dropped);
  else if (name === "reset") trace.restart();
  refresh();
}

/** @param {[state: string, title: string, text: string]} [problem] */
function showProblem(problem) {
  const [state, title, text] = problem ?? ["Live", "", ""];
  setText(byId("link"), state);
  byId("link").className = `badge dot ${problem ? "bad" : "good"}`;
  byId("problem").hidden = !problem;
  byId("problem").classList.add("bad");
  setText(byId("problem-title"), title);
  setText(byId("problem-text"), text);
  byId("token-form").hidden = state !== "No access";
  byId("desk").hidden = lastPid === undefined;
  inputById("reset").disabled = Boolean(problem);
  // The trace stays in use, since it may tell why vcard has gone.
  for (const id of ["slots", "side", "send"]) byId(id).inert = Boolean(problem);
  if (problem) {
    closeDialog();
    showKeypad(undefined);
  }
}

/**
 * @param {unknown} error
 * @returns {[string, string, string]}
 */
function explain(error) {
  const status = error instanceof ApiError ? error.status : 0;
  if (status === 401) {
    const title = token() ? "The token is wrong" : "This page needs a token";
    const cure = "Open the address that vcard printed at its start, or paste the token here.";
    return ["No access", title, `${cure} Each start makes a new token, unless you set VCARD_WEB_TOKEN.`];
  }
  if (status) return ["Refused", "vcard refuses this page", `${capitalised(messageOf(error))}. The page keeps trying.`];
  const cure =
    "It has stopped, or cannot be reached. Start it again with --web, and this page will reconnect by itself.";
  return ["Offline", "vcard does not answer", cure];
}

async function stayConnected() {
  const opened = () => {
    trace.restart();
    showProblem();
    refresh();
  };
  for (;;) {
    connection = new AbortController();
    const { signal } = connection;
    try {
      await showStatus();
      await follow(opened, observe, signal);
      connection.abort();
    } catch (error) {
      connection.abort(error);
    }
    if (signal.reason !== "new token") {
      showProblem(explain(signal.reason));
      await sleep(RETRY_PAUSE);
    }
  }
}

byId("reset").addEventListener("click", () => attempt(byId("reset"), () => act("POST", "/api/reset")));
byId("token-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const text = inputById("token").value.trim();
  const [, fromAddress] = text.split("#token=");
  location.hash = `token=${fromAddress ?? encodeURIComponent(text)}`;
});
addEventListener("hashchange", () => connection.abort("new token"));
actions.addEventListener("change", refresh);
setInterval(() => document.hidden || refresh(), STATUS_INTERVAL);
stayConnected();
