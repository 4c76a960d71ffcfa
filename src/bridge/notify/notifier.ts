// Shows a project's notifications on the user's desktop.

import { type Desktop, unattached } from "../../host/desktop.ts";
import { attempt } from "../../host/errors.ts";
import { kill, spawn } from "../../host/process.ts";
import { firstWords } from "../../host/text.ts";
import { type Project, sandboxName } from "../../project/identity.ts";
import { Rate } from "../rate.ts";
import { notifyCommand } from "./command.ts";

const MOST_TITLE_CHARACTERS = 80;
const MOST_BODY_CHARACTERS = 200;
const TIMEOUT_MS = 15_000;

/** Returns at once, and never fails. Begin with asylum's own words, not with the sandbox's. */
export type Notify = (text: string) => void;

/** Each has a rate of its own, so that a flood of one kind does not crowd out another. */
export function notifier(desktop: Desktop, project: Project): Notify {
  const title = `asylum: ${sandboxName(project)}`;
  const rate = new Rate(5, 10_000);
  return (text) => {
    if (!rate.allows()) return;
    const [program, ...args] = notifyCommand(
      desktop,
      oneLine(title, MOST_TITLE_CHARACTERS),
      oneLine(text, MOST_BODY_CHARACTERS),
    ) ?? [];
    const child = program && attempt(() => spawn(program, args, unattached(desktop)));
    if (!child) return;
    // The last turn's notification may outlast the session.
    child.unref();
    Deno.unrefTimer(setTimeout(() => kill(child, "SIGKILL"), TIMEOUT_MS));
  };
}

/** Without control characters, or the marks that reorder text. */
function oneLine(text: string, most: number): string {
  return firstWords(
    text.replace(/[\p{Cc}\p{Bidi_Control}\p{Noncharacter_Code_Point}]/gu, " "),
    most,
  );
}
