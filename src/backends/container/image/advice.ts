// What to try after a build has failed.

import type { Step } from "./dockerfile.ts";

const UNTRUSTED = /certificate (problem|verif)|self.signed|issuer cert|UnknownIssuer|x509:/i;
const NO_NETWORK =
  /could not (resolve|connect)|failure resolving|EAI_AGAIN|ENOTFOUND|ECONNREFUSED|ETIMEDOUT/i;

/** `output` is the build's last lines. `step` is missing if the builder itself failed. */
export function advice(engineName: string, step: Step | undefined, output: string): string {
  if (/no space left on device|enough free space/i.test(output)) {
    return `Free some space (\`asylum cleanup\`, \`${engineName} system prune\`), then try again.`;
  }
  if (!step) return "Check `image.base` and `image.build-network` in the global config.";
  if (UNTRUSTED.test(output)) {
    return "If a proxy inspects TLS here, add its CA to `image.ca-certificates` in the global config.";
  }
  if (step.name === "mise-java") {
    return "Check the version and the network, or start with `--java 21`, which needs no download.";
  }
  if (NO_NETWORK.test(output)) {
    return "Check the network. Behind a VPN or a proxy on localhost, set `image.build-network: host`.";
  }
  if (step.name === "packages") return "Correct `packages` in the config, then try again.";
  return "Try again: the build goes on from this step.";
}
