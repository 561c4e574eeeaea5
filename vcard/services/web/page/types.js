/** What the page reads of the API's answers. /openapi.json describes them in full. */

/**
 * @typedef {{name: string, state: string, tries: number | null, max_tries: number | null}} Pin
 * @typedef {{time: string, reason: string | null}} Revocation
 * @typedef {{name: string, valid_from: string, valid_until: string, revoked?: Revocation}} Certificate
 *
 * @typedef {object} Card
 * @property {string} profile
 * @property {string | null} iccsn
 * @property {string | null} file
 * @property {string | null} holder
 * @property {boolean} contactless
 * @property {Record<string, string>} secrets
 * @property {Pin[]} pins
 * @property {Certificate[]} certificates
 *
 * @typedef {object} Slot
 * @property {number} slot
 * @property {string} reader
 * @property {Card | null} card
 * @property {string[]} faults
 * @property {string} [ejected]
 * @property {number} [terminal_slot]
 *
 * @typedef {object} Keypad
 * @property {string} mode
 * @property {string} display
 * @property {boolean} waiting
 * @property {number} typed_ahead
 * @property {number | null} min_digits
 * @property {number | null} max_digits
 *
 * @typedef {object} Terminal
 * @property {string} name
 * @property {string} address
 * @property {string} mac
 * @property {string} condition
 * @property {string | null} client
 * @property {{host: string, flaw: string | null, session: string | null} | null} connection
 * @property {Record<string, string>} fingerprints
 * @property {{block: number, keys: string[]}[]} pairing_blocks
 *
 * @typedef {{tsl_url: string, ocsp_url: string, revoked: object[], faults: string[]}} Trust
 * @typedef {{pid: number, slots: Slot[], keypad?: Keypad, sicct?: Terminal, trust?: Trust}} Status
 *
 * @typedef {{name: string, clause: string, advice: string}} Caution
 * @typedef {{id: number, time: string, source: string, slot: number | null, event: string, cautions?: Caution[]}} Head
 * @typedef {Head & Record<string, any>} TraceRecord Its other members depend on `event`.
 *
 * @typedef {{name: string, kind: string, path: string, children?: CardObject[]} & Record<string, any>} CardObject
 */

export {};
