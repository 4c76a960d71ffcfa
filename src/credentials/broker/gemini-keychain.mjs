// @ts-check
// Gemini's stand-in for a keychain, which holds a key that was typed into its dialog. The file is
// `IV:TAG:TEXT` in hex, under AES-GCM. Pure: the host and the broker both use it.

export const KEYCHAIN_FILE = "gemini-credentials.json";
export const KEY_SERVICE = "gemini-cli-api-key";
export const KEY_ENTRY = "default-api-key";

const TAG_DIGITS = 32;
const LENGTH_LIMIT = 1024 * 1024;

/** Empty, if `fileKey` does not open it. @type {(text: string, fileKey: string) => Promise<string>} */
export async function decrypt(text, fileKey) {
  if (text.length > LENGTH_LIMIT) return "";
  const [iv = "", tag = "", body = ""] = text.split(":");
  try {
    const method = { name: "AES-GCM", iv: fromHex(iv) };
    const plain = await crypto.subtle.decrypt(method, await keyOf(fileKey), fromHex(body + tag));
    return new TextDecoder().decode(plain);
  } catch {
    return "";
  }
}

/** @type {(text: string, fileKey: string) => Promise<string>} */
export async function encrypt(text, fileKey) {
  const method = { name: "AES-GCM", iv: crypto.getRandomValues(new Uint8Array(12)) };
  const plain = new TextEncoder().encode(text);
  const sealed = new Uint8Array(await crypto.subtle.encrypt(method, await keyOf(fileKey), plain))
    .toHex();
  return [method.iv.toHex(), sealed.slice(-TAG_DIGITS), sealed.slice(0, -TAG_DIGITS)].join(":");
}

/** @param {string} hex */
function keyOf(hex) {
  return crypto.subtle.importKey("raw", fromHex(hex), "AES-GCM", false, ["encrypt", "decrypt"]);
}

/** Node has `Uint8Array.fromHex` only from version 25. @param {string} hex */
function fromHex(hex) {
  return Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}
