// `host.browser`: programs inside open http and https addresses in the host's browser.

import * as v from "valibot";
import type { NetworkMode } from "../../config/settings.ts";
import type { Variables } from "../../host/host.ts";
import type { Feature } from "../feature.ts";
import { chooseOpener } from "./opener.ts";
import type { BrowserOptions, Requests } from "./requests.ts";

const OpenRequest = v.object({ url: v.string() });

export function openAddresses(options: BrowserOptions): Feature {
  const opener = chooseOpener(options.desktop);
  // Most sessions open nothing.
  let requests: Promise<Requests> | undefined;
  return {
    consequence: "Not every address was opened.",
    variables: browserVariables(opener !== undefined, options.plan.network.mode),
    methods: {
      async open({ body, guest }) {
        requests ??= import("./requests.ts").then(({ Requests }) => new Requests(options, opener));
        return await (await requests).answer(guest, v.is(OpenRequest, body) ? body.url : "");
      },
    },
    finish: async () => await (await requests)?.finish(),
  };
}

export function browserVariables(hasOpener: boolean, network: NetworkMode): Variables {
  // Gemini offers no code to paste once it expects a browser, so its sign-in page must open.
  const servesGemini = hasOpener && (network === "open" || network === "public");
  return {
    // Not `xdg-open`: the real one, of which npm's `open` has a copy, ignores its own name here.
    BROWSER: "/usr/local/bin/asylum-open",
    // Gemini wants one of three displays. With either of the others, programs would try to draw.
    ...servesGemini && { NO_BROWSER: "", MIR_SOCKET: "/dev/null" },
  };
}
