import { defaultConfig } from "../../src/config/settings.ts";
import { planSandbox } from "../../src/plan/plan.ts";

/** The plan for /home/me/app, with these changes to the default config and to plain facts. */
export function planWith(config = {}, facts = {}) {
  return planSandbox({ ...defaultConfig(), ...config }, {
    project: { root: "/home/me/app", id: "app-1", stateDir: "/home/me/.asylum/projects/app-1" },
    stateDir: "/home/me/.asylum",
    user: { name: "me", uid: 1000, gid: 1000, home: "/home/me" },
    agentFolders: [{ source: "/home/me/.asylum/agents/claude", target: "/home/me/.claude" }],
    shadowed: [],
    hidden: [],
    git: { outside: [], readOnly: [] },
    ...facts,
  });
}
