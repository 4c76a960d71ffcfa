import { invalid } from "../mistakes.ts";
import type { Port } from "../settings.ts";
import { isPortNumber, parseAddress } from "./addresses.ts";

const RANGE_LIMIT = 100;
const GRAMMAR = /^(?:(?:(\[.*\]|[^:]+):)?([\d-]+):)?([\d-]+)(?:\/(tcp|udp))?$/;

/** `[[ADDRESS:]HOST:]SANDBOX[/udp]`, where the two ports may be ranges of one length. */
export function parsePorts(text: string): Port[] {
  const [, typedAddress = "localhost", outer, inner = "", protocol] =
    text.trim().toLowerCase().match(GRAMMAR) ?? [];
  const address = typedAddress === "localhost" ? "127.0.0.1" : parseAddress(typedAddress);
  const [host, sandbox] = [parseRange(outer ?? inner), parseRange(inner)];
  if (!address || !host || !sandbox || host.count !== sandbox.count) {
    throw invalid(
      text,
      "a port",
      "Write 3000, 8080:80 (host:sandbox) or 0.0.0.0:8080:80, with numbers from 1 to 65535.",
    );
  }
  if (host.count > RANGE_LIMIT) {
    throw invalid(text, `within the limit of ${RANGE_LIMIT} ports`, "Use a shorter range.");
  }
  return Array.from({ length: host.count }, (_, step) => ({
    address,
    host: host.first + step,
    sandbox: sandbox.first + step,
    protocol: protocol === "udp" ? "udp" : "tcp",
  }));
}

/** For `host.ports`, where a port has one number on both sides. */
export function parseHostPort(text: string): number {
  if (isPortNumber(text.trim())) return Number(text);
  throw invalid(text, "a port number", "Write one number from 1 to 65535 for each, like [3845].");
}

function parseRange(text: string): { first: number; count: number } | undefined {
  const [first = "", last = first, ...extra] = text.split("-");
  const count = Number(last) - Number(first) + 1;
  const isValid = extra.length === 0 && isPortNumber(first) && isPortNumber(last) && count > 0;
  return isValid ? { first: Number(first), count } : undefined;
}
