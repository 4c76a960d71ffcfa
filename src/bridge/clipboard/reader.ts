// How each kind of desktop gives up its clipboard's image, and what counts as one. Pure.
//
// An image that comes with plain text does not count. Spreadsheets and word processors put a picture
// of whatever was copied beside its text, and that may be a password.

import type { Desktop } from "../../host/desktop.ts";
import { Failure } from "../../host/errors.ts";
import { powerShell } from "../../host/powershell.ts";

/** No UTF-8 text can begin with either, as it could with a GIF's or a WebP's. */
const SIGNATURES = {
  "image/png": [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a],
  "image/jpeg": [0xff, 0xd8, 0xff],
};

const PLAIN_TEXT = /^(text\/plain\b.*|(UTF8_)?STRING|(COMPOUND_)?TEXT)$/i;

const MACOS_SCRIPT = `ObjC.import("AppKit");
const board = $.NSPasteboard.generalPasteboard;
const types = ObjC.deepUnwrap(board.types) || [];
const type = ["public.png", "public.tiff", "public.jpeg"].find((name) => types.includes(name));
const PNG = 4;
!type || types.includes("public.utf8-plain-text") ? "" :
  $.NSBitmapImageRep.imageRepWithData(board.dataForType(type))
    .representationUsingTypeProperties(PNG, $({})).base64EncodedStringWithOptions(0).js;`;

const WINDOWS_SCRIPT = [
  "Add-Type -AssemblyName System.Windows.Forms, System.Drawing",
  "$image = [Windows.Forms.Clipboard]::GetImage()",
  "if (-not $image -or [Windows.Forms.Clipboard]::ContainsText()) { exit }",
  "$png = New-Object IO.MemoryStream",
  "$image.Save($png, [Drawing.Imaging.ImageFormat]::Png)",
  "[Console]::Out.Write([Convert]::ToBase64String($png.ToArray()))",
];

/** Commands. `list` prints the clipboard's types, and `read` takes one as its last argument. */
export type Reader =
  | { list: string[]; read: string[] }
  /** Chooses by itself, and prints a PNG in base64, or nothing. */
  | { script: string[] };

/** Throws if this host cannot read a clipboard. */
export function readerOf(desktop: Desktop): Reader {
  const { system, env, find } = desktop;
  if (system === "WSL") {
    const script = powerShell(desktop, WINDOWS_SCRIPT);
    if (script) return { script };
    throw new Failure("WSL cannot find powershell.exe.", "Put Windows' powershell.exe on PATH.");
  }
  if (system === "macOS") {
    const program = find("osascript");
    if (program) return { script: [program, "-l", "JavaScript", "-e", MACOS_SCRIPT] };
    throw new Failure("osascript is not on the host's PATH.", "Put /usr/bin on PATH.");
  }
  const wlPaste = env.WAYLAND_DISPLAY && find("wl-paste");
  if (wlPaste) {
    return { list: [wlPaste, "--list-types"], read: [wlPaste, "--no-newline", "--type"] };
  }
  const xclip = env.DISPLAY && find("xclip");
  if (xclip) {
    const read = [xclip, "-selection", "clipboard", "-o", "-t"];
    return { list: [...read, "TARGETS"], read };
  }
  if (!env.WAYLAND_DISPLAY && !env.DISPLAY) {
    throw new Failure(
      "The host has no clipboard: neither DISPLAY nor WAYLAND_DISPLAY is set there.",
      "Start asylum from a terminal on the desktop, or save the image in the project.",
    );
  }
  const [program, source] = env.WAYLAND_DISPLAY ? ["wl-paste", "wl-clipboard"] : ["xclip", "xclip"];
  throw new Failure(`The host has no ${program}.`, `Install the package ${source} on the host.`);
}

/** Which of the clipboard's types, one a line, to read. */
export function typeToRead(list: string): string | undefined {
  const types = list.split("\n");
  if (types.some((type) => PLAIN_TEXT.test(type))) return undefined;
  return Object.keys(SIGNATURES).find((type) => types.includes(type));
}

/** The list proves nothing: the clipboard may have changed, and xclip gives its text for any type. */
export function imageTypeOf(bytes: Uint8Array): string | undefined {
  return Object.entries(SIGNATURES)
    .find(([, signature]) => signature.every((byte, at) => bytes[at] === byte))?.[0];
}
