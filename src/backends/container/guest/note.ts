import { hostSwitches } from "../../../bridge/switches.ts";
import type { Config, NetworkMode } from "../../../config/settings.ts";
import { describeLimits } from "../../../plan/describe.ts";
import { standIns } from "../../../plan/mounts.ts";
import type { Plan } from "../../../plan/plan.ts";
import { pinned } from "../image/versions.ts";

const TOOLCHAINS = {
  node: "",
  python: "Python 3 with pip and poetry",
  java: "Java 17, 21 and 25 with Maven and Gradle",
  build: "gcc, g++, make and cmake",
  docker: "",
};

const PROXIED = "Traffic must use the proxy in HTTPS_PROXY, and there is no DNS. If a host is " +
  "refused, ask the user to run `asylum net allow HOST`.";

const NETWORK: Record<NetworkMode, string> = {
  open: "The network is open.",
  public: `Only the public internet is reachable. ${PROXIED}`,
  allowlist:
    `Only your own API, package sources and hosts that the user allowed are reachable. ${PROXIED}`,
  off: "There is no network.",
};

/** As for a session on a terminal, with the config that started the sandbox. */
function hostFacts({ network }: Plan, config: Config): (string | false)[] {
  const { browser, forward, ports, clipboard } = hostSwitches(config.host, true, network.mode);
  return [
    forward
      ? "While the user has a terminal open, a server that listens here appears on their localhost, " +
        "on the same port if that is free. `asylum status` on the host names the port."
      : "Other servers here are out of the user's reach, until they set `host.forward` or restart " +
        "with `asylum -p PORT`.",
    ports.length > 0 && `These ports of localhost lead to the user's machine: ${ports.join(", ")}.`,
    "To reach a server on their own localhost, the user adds its port to `host.ports`.",
    browser && "`xdg-open URL` opens a web address in the user's browser, or says why not.",
    clipboard && "`asylum-paste` saves the image on the user's clipboard, and prints its path.",
  ];
}

/** What each agent is told about its surroundings. */
export function agentNote(plan: Plan, config: Config, unmet: string[]): string {
  const { image, packages } = config;
  const versions = [...pinned(config)].map(([tool, version]) => `${tool} ${version}`).join(", ");
  const tools = [
    "Node with npm, yarn, pnpm and bun",
    ...image.toolchains.map((name) => TOOLCHAINS[name]),
    "git, git-lfs, gh, glab, mise, rg, fd, jq, yq, tmux",
    [...packages.apt, ...packages.npm, ...packages.pip].join(", "),
  ];
  const ports = plan.ports.map((port) => `${port.sandbox} (as ${port.host})`).join(", ");
  const services = Object.keys(plan.services).join(", ");
  const facts = [
    "Changes to the project are the user's real files. Anything outside it and the caches is " +
    "lost when the sandbox ends.",
    `Installed: ${tools.filter(Boolean).join("; ")}.`,
    versions && `The project asks for these versions, which were put first on PATH: ${versions}.`,
    ...unmet,
    "`sudo apt install`, `npm i -g` and `pip install` work for now. To keep a package, the user " +
    "adds it under `packages` in `.asylum`.",
    "node_modules, .venv and Rust's target are the sandbox's own, and are mount points: `rm -rf`, " +
    "`cargo clean` and `git clean -fdx` empty them and then fail. Use " +
    "`find node_modules -mindepth 1 -delete`, or `git clean -fdx -e node_modules -e .venv -e target`. " +
    "Where there is a .venv, use it; `python3 -m venv --clear .venv` makes it anew.",
    config.dotenv === "auto" &&
    "Some lines of .env may not be exported, so that the project's own loader decides. Do not " +
      "export them yourself before you run tests.",
    "Links and `file:` dependencies that leave the project need the user to restart with `-v PATH`.",
    NETWORK[plan.network.mode],
    plan.credentials &&
    "Tokens and logins here are placeholders. They work in the authentication header of requests " +
      "to their own hosts through HTTPS_PROXY. To log in, the user runs `asylum login` on the host.",
    plan.github && "If gh has no login, the user runs `asylum login github` on the host.",
    ports && `The user can reach these ports: ${ports}.`,
    ...hostFacts(plan, config),
    services && `Services, reached by name: ${services}.`,
    plan.innerEngine ? "Docker works." : "Docker is off. The user can restart with `--docker`.",
    plan.hide.length > 0 && `These paths are hidden on purpose: ${plan.hide.join(", ")}.`,
    standIns(plan, "hooks").length > 0
      ? "Git hooks are the sandbox's own copy. Installers work, and the user's git does not run them."
      : "Git hooks are read-only.",
    standIns(plan, "outer").length > 0 &&
    "Only this folder of the repository is here. Pulls, and checkouts that change other folders, " +
      "are for the user to run.",
    `Limits: ${describeLimits(plan.limits, plan.shm)}.`,
  ];
  const list = facts.filter(Boolean).map((fact) => `- ${fact}\n`).join("");
  return `# Sandbox\n\nYou are in an asylum sandbox: a Debian container.\n\n${list}`;
}
