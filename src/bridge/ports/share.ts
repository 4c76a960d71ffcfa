// `host.ports`: the named ports of the host's loopback appear on the sandbox's.

import type { Terminal } from "../../host/terminal.ts";
import type { Feature } from "../feature.ts";
import { passToHost } from "./loopback.ts";

export function sharePorts(ports: number[], terminal: Terminal): Feature {
  // Only before the session's command has the screen.
  let mayWarn = true;
  return {
    consequence: "Not every port of `host.ports` was shared.",
    async setUp(guest) {
      await Promise.all(ports.map(async (port) => {
        const { isTaken } = await guest.listen(port, (stream) => passToHost(port, stream));
        if (!isTaken || !mayWarn) return;
        terminal.warn(
          `Port ${port} is in use in the sandbox, so it does not lead to the host's.\n` +
            "It will as soon as the program inside lets go of it.",
        );
      })).finally(() => mayWarn = false);
    },
  };
}
