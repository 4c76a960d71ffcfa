// Lets the sandbox read the image on the host's clipboard, and nothing else that is there.

import type { Desktop } from "../../host/desktop.ts";
import { Failure } from "../../host/errors.ts";
import type { Feature } from "../feature.ts";
import type { Request } from "../guest.ts";
import { Rate } from "../rate.ts";
import { readImage } from "./read.ts";

const READ_TIMEOUT_MS = 10_000;
/** An image is in memory until the sandbox has taken it. */
const SEND_TIMEOUT_MS = 60_000;
const MOST_AT_ONCE = 3;

/** The same for text and for an empty clipboard. */
const NO_IMAGE = "The host's clipboard holds no image, or one that was copied along with text.\n" +
  "Copy a screenshot, then try again.";
const TOO_OFTEN = "The clipboard was asked for too often.\nWait a few seconds, then try again.";

/** The answer is a line with `error`, or one with `type` and `size` and then the image. */
export function shareClipboard(desktop: Desktop): Feature {
  // One paste asks twice: for the type, and then for the image.
  const rate = new Rate(20, 500);
  let underWay = 0;
  let failure: Failure | undefined;

  async function send({ stream, guest }: Request) {
    const signal = AbortSignal.any([guest.signal, AbortSignal.timeout(READ_TIMEOUT_MS)]);
    const image = await readImage(desktop, signal);
    if (!image) return { error: NO_IMAGE };
    failure = undefined;
    const timer = setTimeout(() => stream.close(), SEND_TIMEOUT_MS);
    try {
      await stream.writeJson({ type: image.type, size: image.bytes.length });
      await stream.write(image.bytes);
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    consequence: "An image could not be pasted.",
    // Gemini looks for xclip only with this. With `wayland`, browsers inside would look for Wayland.
    variables: { XDG_SESSION_TYPE: "x11" },
    methods: {
      async clipboard(request) {
        if (underWay >= MOST_AT_ONCE || !rate.allows()) return { error: TOO_OFTEN };
        underWay++;
        try {
          return await send(request);
        } catch (error) {
          if (!(error instanceof Failure)) throw error;
          if (!request.guest.signal.aborted) failure = error;
          return { error: `${error.message}\n${error.nextStep}` };
        } finally {
          underWay--;
        }
      },
    },
    // Agents show nothing of what xclip says.
    finish() {
      if (failure) throw failure;
    },
  };
}
