/** vcard's public API, with the token from the page's address. */

/** vcard has refused a request, or with the status 0 has not answered. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = () => new URLSearchParams(location.hash.slice(1)).get("token") ?? "";

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function ask(path, options) {
  if (!/^[!-~]+$/.test(token())) throw new ApiError(401, "the token is missing");
  const headers = { Authorization: `Bearer ${token()}`, "Content-Type": "application/json" };
  const response = await fetch(`.${path}`, { ...options, headers }).catch(() => {
    throw new ApiError(0, "vcard does not answer; see whether it still runs");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new ApiError(response.status, answer.error ?? `the answer has the status ${response.status}`);
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [members]
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function call(method, path, members, signal) {
  return (await ask(path, { method, body: members && JSON.stringify(members), signal })).json();
}

/**
 * Pass on the kept and all further events until the stream ends. An EventSource could not send the token.
 * @param {() => void} opened
 * @param {(name: string, data: any) => void} listener
 * @param {AbortSignal} signal
 */
export async function follow(opened, listener, signal) {
  const response = await ask("/api/events?after=0", { signal });
  const reader = /** @type {NonNullable<Response["body"]>} */ (response.body)
    .pipeThrough(new TextDecoderStream())
    .getReader();
  opened();
  let rest = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const messages = (rest + read.value).split("\n\n");
    rest = messages.pop() ?? "";
    for (const message of messages) {
      const [, name, data] = /^event: (\w+)\n(?:id: \d+\n)?data: (.*)$/s.exec(message) ?? [];
      if (name) listener(name, JSON.parse(data));
    }
  }
}
