// Tells the user when an agent asks something, or ends a long turn.

import * as v from "valibot";
import { TurnReport } from "../../agents/hooks.ts";
import { firstWords, formatDuration } from "../../host/text.ts";
import type { Feature } from "../feature.ts";
import type { Notify } from "./notifier.ts";

/** After less, the user is probably still watching. */
export const LONG_TURN_MS = 30_000;
const MOST_QUOTED_CHARACTERS = 100;
const MOST_CONVERSATIONS = 32;

export interface Turn {
  prompt: string;
  beganAt: number;
  /** When the user last prompted or answered. */
  attendedAt: number;
}

/** The turn after a report, if one is under way, and what to say after the agent's name. */
export function afterReport(
  turn: Turn | undefined,
  { step, event, prompt = "", question = "" }: TurnReport,
  now: number,
): { turn?: Turn; news?: string } {
  switch (step) {
    // Claude also reports this in mid-turn, once it has compacted the conversation.
    case "ready":
      return { turn };
    case "begin":
      return { turn: { prompt, beganAt: now, attendedAt: now } };
    case "ask":
      return { turn, news: `is waiting for your answer${quoted(question)}` };
    case "answer":
      return { turn: turn && { ...turn, attendedAt: now } };
    case "end": {
      if (!turn || now - turn.attendedAt < LONG_TURN_MS) return {};
      const verb = event === "StopFailure" ? "stopped on an error" : "finished";
      return { news: `${verb} after ${formatDuration(now - turn.beganAt)}${quoted(turn.prompt)}` };
    }
  }
}

function quoted(text: string): string {
  const words = firstWords(text, MOST_QUOTED_CHARACTERS);
  return words ? `: “${words}”` : ".";
}

/** A report may name one of `agents`. If it does not, it is from the session's own, if any. */
export function notifyOfTurns(notify: Notify, agents: string[], own = "An agent"): Feature {
  // A shell may run several agents, and an agent may start another.
  const turns = new Map<string | undefined, Turn>();
  return {
    consequence: "Not every notification was shown.",
    observers: {
      turn(report) {
        if (!v.is(TurnReport, report)) return;
        const { turn, news } = afterReport(turns.get(report.conversation), report, Date.now());
        turns.delete(report.conversation);
        if (turn) turns.set(report.conversation, turn);
        if (turns.size > MOST_CONVERSATIONS) turns.delete(turns.keys().next().value);
        if (news) notify(`${agents.find((name) => name === report.agent) ?? own} ${news}`);
      },
    },
  };
}
