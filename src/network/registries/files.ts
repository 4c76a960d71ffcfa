// Finds the user's config of each package tool, and gives the sandbox a file in its place. As the
// user's own file it ranks below a project's, and the tool can write to it.

import { attempt } from "../../host/errors.ts";
import { readText } from "../../host/files.ts";
import type { Advice } from "../../host/finding.ts";
import type { Host, Variables } from "../../host/host.ts";
import { abbreviateHome, join, resolve } from "../../host/paths.ts";
import { shellQuote } from "../../host/text.ts";
import { mountAt } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Policy } from "../policy.ts";
import { Screen } from "./screen.ts";

/** `target` is in the sandbox's home folder. The first of `sources` that exists is read. */
function toolsOf({ env }: Host) {
  const config = env.XDG_CONFIG_HOME || ".config";
  const mac = "Library/Application Support";
  const cargo = env.CARGO_HOME || ".cargo";
  return [
    {
      format: "npmrc",
      target: ".npmrc",
      sources: [env.npm_config_userconfig || env.NPM_CONFIG_USERCONFIG || ".npmrc"],
      // A shell cannot pass on a variable of such a name.
      extra: Object.entries(env).filter(([name]) => /^npm_config_@.+:registry$/i.test(name))
        .map(([name, value]) => `\n${name.slice("npm_config_".length)}=${value}`).join(""),
    },
    { format: "yarnClassic", target: ".yarnrc", sources: [".yarnrc"] },
    { format: "yarnBerry", target: ".yarnrc.yml", sources: [".yarnrc.yml"] },
    {
      format: "pip",
      target: ".config/pip/pip.conf",
      sources: [
        env.PIP_CONFIG_FILE,
        ...[mac, config].map((f) => `${f}/pip/pip.conf`),
        ".pip/pip.conf",
      ],
    },
    { format: "uv", target: ".config/uv/uv.toml", sources: [`${config}/uv/uv.toml`] },
    { format: "go", target: ".config/go/env", sources: [`${mac}/go/env`, `${config}/go/env`] },
    {
      format: "cargo",
      target: ".cargo/config.toml",
      sources: [`${cargo}/config`, `${cargo}/config.toml`],
    },
  ] as const;
}

/** The files by their paths in the home folder. `shared` is the user's variables for the sandbox. */
export async function registryFiles(host: Host, plan: Plan, policy: Policy, shared: Variables) {
  const files: Record<string, string> = {};
  const notices: Advice[] = [];
  for (const tool of toolsOf(host)) {
    const target = join(host.home, tool.target);
    // What the user mounts or keeps there is the user's.
    if (mountAt(plan.mounts, target)) continue;
    const { path = target, text = "" } = firstFile(host, tool.sources) ?? {};
    const whole = text + ("extra" in tool ? tool.extra : "");
    if (!/:\/\/|^GO/m.test(whole)) continue;
    const volume = shellQuote(path === target ? `${path}:ro` : `${path}:${target}:ro`);
    const screen = new Screen(policy, abbreviateHome(host.home, path), `-v ${volume}`);
    const lines = await (await import("./formats.ts"))[tool.format](whole, screen, shared);
    if (lines.length > 0) files[tool.target] = `${lines.join("\n")}\n`;
    notices.push(...screen.notices);
  }
  return { files, notices };
}

function firstFile({ home }: Host, sources: readonly (string | undefined)[]) {
  return sources.values().filter((source) => source !== undefined).map((source) => {
    const path = resolve(home, source.replace(/^~\//, ""));
    // A file that its own tool could not read either must not stop a launch.
    return { path, text: attempt(() => readText(path)) };
  }).find(({ text }) => text !== undefined);
}
