import { bytesOf } from "./text.ts";

export async function sha256(content: string | Uint8Array<ArrayBuffer>): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytesOf(content))).toHex();
}

/** A short name for plain data. Too short to resist an attacker: approvals use `sha256`. */
export async function shortHash(data: unknown): Promise<string> {
  return (await sha256(JSON.stringify(data))).slice(0, 12);
}

export function randomId(): string {
  return crypto.getRandomValues(new Uint8Array(6)).toHex();
}
