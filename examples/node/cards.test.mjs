// Steers vcard with Node's own test runner and fetch. The holders are fictitious.
// Run it with: vcard serve smcb --slots 2 -- node --test examples/node/cards.test.mjs
import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { gunzipSync } from "node:zlib";

/** Sends a request to vcard, and returns its answer. An error is thrown with vcard's reason. */
async function vcard(method, path, body) {
  const response = await fetch(process.env.VCARD_WEB_URL + path, {
    method,
    headers: { Authorization: `Bearer ${process.env.VCARD_WEB_TOKEN}` },
    body: body && JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function transmit(slot, apdu) {
  return (await vcard("POST", `/api/slots/${slot}/transmit`, { apdu })).response;
}

beforeEach(() => vcard("POST", "/api/reset"));

test("an eGK holds the patient's name", async () => {
  await vcard("PUT", "/api/slots/1/card", { card: "egk", settings: { last_name: "Müller" } });
  await transmit(1, "00A4040C06D27600000102");
  const file = Buffer.from(await transmit(1, "00B08100000000"), "hex"); // EF.PD: two bytes of length, then gzip.
  const xml = gunzipSync(file.subarray(2, 2 + file.readUInt16BE())).toString("latin1");
  assert.match(xml, />Müller</);
});

test("a wrong PIN costs a try, and is not in the exchanges", async () => {
  assert.equal(await transmit(0, "002000010826000000FFFFFFFF"), "63C2");
  const { exchanges } = await vcard("GET", "/api/exchanges");
  assert.deepEqual(
    exchanges.map((each) => [each.name, each.command, each.status]),
    [["VERIFY", "0020000108****************", "63C2"]],
  );
});

test("the reset has given that try back", async () => {
  assert.equal(await transmit(0, "80200001"), "63C3");
});

test("a pulled card fails the command", async () => {
  await vcard("POST", "/api/slots/0/faults", { kind: "pull-before", on: "READ BINARY" });
  await assert.rejects(transmit(0, "00B0820000"), /was pulled/);
});
