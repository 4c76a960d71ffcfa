import type { Host } from "../host/host.ts";
import type { Backend } from "./backend.ts";
import { containerBackend } from "./container/backend.ts";

/** The only way from the rest of asylum into a back end's folder. */
export function selectBackend(host: Host): Backend {
  return containerBackend(host);
}
