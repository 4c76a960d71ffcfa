// What this back end knows of a sandbox: while it starts, and from its record afterwards.

import * as v from "valibot";
import { randomId } from "../../host/hash.ts";
import type { Host } from "../../host/host.ts";
import type { PidFile } from "../../host/pid-file.ts";
import type { Project } from "../../project/identity.ts";
import type { SandboxRequest } from "../backend.ts";
import { Engine } from "./engine/client.ts";
import { type Connection, endpointOf, pointedAt } from "./engine/detect.ts";
import { isUserRootInside } from "./engine/facts.ts";
import type { Recipe } from "./image/recipe.ts";

export interface EngineContext {
  host: Host;
  project: Project;
  connection: Connection;
}

export interface StartContext extends EngineContext, SandboxRequest {
  recipe: Recipe;
  saved: SavedContainer;
  signal: AbortSignal;
}

/** Kept in the sandbox's record, so that a join need not ask the engine. */
const SavedContainer = v.object({
  container: v.string(),
  image: v.string(),
  engine: v.picklist(["docker", "podman"]),
  endpoint: v.record(v.string(), v.string()),
  context: v.optional(v.string()),
  /** Whom sessions run as: under rootless Docker, root inside is the user outside. */
  uid: v.number(),
  gid: v.number(),
});

export type SavedContainer = v.InferOutput<typeof SavedContainer>;

export function newSaved(
  { host, project, connection }: EngineContext,
  image: string,
): SavedContainer {
  const { engine, facts } = connection;
  const { uid, gid } = isUserRootInside(facts) ? { uid: 0, gid: 0 } : host;
  return {
    // Never the name of an earlier one, which a killed launcher's client may still be making.
    container: `asylum-${project.id}-${randomId().slice(0, 6)}`,
    image,
    engine: engine.name,
    endpoint: endpointOf(host.env),
    context: facts.context,
    uid,
    gid,
  };
}

/** Undefined if it is damaged. */
export function readSaved(saved: unknown): SavedContainer | undefined {
  return v.is(SavedContainer, saved) ? saved : undefined;
}

/** The engine that the sandbox was started on, wherever this terminal points by now. */
export function engineOf(host: Host, saved: SavedContainer, children?: PidFile): Engine {
  const env = pointedAt(host.env, saved.endpoint, saved.context);
  return new Engine(saved.engine, { ...host, env }, children);
}
