// @ts-check

/** Why the broker does not pass a request on. The sandbox reads the message. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * An answer in the shape of the APIs' own errors, so that agents and gh show its message.
 * @type {(error: unknown, host: string) => { status: number, body: string }}
 */
export function answerTo(error, host) {
  // Of any other error only the code is shown, since its message may quote a token.
  const { code = "an internal error" } = /** @type {{ code?: string }} */ (error);
  const { status, message: reason } = error instanceof Refusal
    ? error
    : new Refusal(502, `The broker could not complete the request to ${host}: ${code}.`);
  const message = `asylum: ${reason}`;
  const type = { 401: "authentication_error", 403: "permission_error" }[status] ?? "api_error";
  return { status, body: JSON.stringify({ type: "error", message, error: { type, message } }) };
}
