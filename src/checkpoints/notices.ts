// Word of an undo, for the agents that still believe in what it took back.

import * as v from "valibot";
import { StateFile } from "../host/state.ts";
import { inline, printableLine } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { type Actor, type Author, checkpointsPath } from "./activity.ts";

const MOST = { notices: 20, prompts: 5, paths: 30 };

const Undone = v.object({ prompts: v.array(v.string()), paths: v.array(v.string()) });
const Notices = v.object({
  notices: v.array(v.object({ session: v.string(), agent: v.string(), undone: Undone })),
});

export type Undone = v.InferOutput<typeof Undone>;

function noticesFile(project: Project): StateFile<typeof Notices> {
  return new StateFile(checkpointsPath(project, "notices.json"), 1, Notices);
}

export function leaveNotice(project: Project, readers: Author[], { prompts, paths }: Undone): void {
  const agents = new Map(readers.flatMap((r) => r.isAgent ? [[r.session, r.name]] : []));
  if (agents.size === 0) return;
  const undone = { prompts: prompts.slice(-MOST.prompts), paths: paths.slice(0, MOST.paths) };
  const added = [...agents].map(([session, agent]) => ({ session, agent, undone }));
  const notices = [...noticesFile(project).read()?.notices ?? [], ...added];
  noticesFile(project).write({ notices: notices.slice(-MOST.notices) });
}

/** One for a session that has ended goes to the agent's next, which resumes its conversation. */
export function takeNotices(project: Project, reader: Actor, actors: Actor[]): Undone[] {
  const notices = noticesFile(project).read()?.notices ?? [];
  const others = actors.filter(({ session, hasEnded }) => session !== reader.session && !hasEnded);
  const due = notices.filter(({ session, agent }) =>
    agent === reader.name && others.every((other) => other.session !== session)
  );
  if (due.length > 0) {
    noticesFile(project).write({ notices: notices.filter((n) => !due.includes(n)) });
  }
  return due.map(({ undone }) => undone);
}

/** Empty if there are none. The agent must not learn the names in a folder that is hidden from it. */
export function wordNotices(notices: Undone[], isHidden: (path: string) => boolean): string {
  const lines = notices.map(({ prompts, paths }) => {
    const what = prompts.length > 0
      ? `took back the changes made for ${prompts.join(", ")}`
      : "changed the project";
    const names = paths.filter((path) => !isHidden(path)).map(printableLine);
    const files = names.length > 0 ? ` Among the files: ${inline(names, MOST.paths)}.` : "";
    return `The user ran \`asylum undo\`, which ${what}.${files}`;
  });
  const advice =
    "Look at files and git again before you rely on them, and redo nothing unless asked.";
  return lines.length > 0 ? [...new Set(lines), advice].join("\n") : "";
}
