import { randomId } from "../../../host/hash.ts";
import { captured } from "../../../host/process.ts";
import type { Engine } from "./client.ts";
import { labelFilters, type Labels } from "./labels.ts";

export interface Image {
  id: string;
  /** As they were given: without the registry that Podman puts in front. */
  tags: string[];
  created: Date;
  labels: Labels;
}

interface Inspected {
  Id: string;
  RepoTags?: string[] | null;
  Created: string;
  Config?: { Labels?: Labels | null };
}

/** Those of `references` that exist. */
async function inspectImages(engine: Engine, references: string[]): Promise<Image[]> {
  return (await engine.inspect<Inspected>("image", references)).map((image) => ({
    id: image.Id.replace(/^sha256:/, ""),
    tags: (image.RepoTags ?? []).map((tag) =>
      tag.replace(/^(localhost|docker\.io(\/library)?)\//, "")
    ),
    created: new Date(image.Created),
    labels: image.Config?.Labels ?? {},
  }));
}

export async function findImage(engine: Engine, reference: string): Promise<Image | undefined> {
  return (await inspectImages(engine, [reference]))[0];
}

export async function hasImages(engine: Engine, references: string[]): Promise<boolean> {
  const wanted = [...new Set(references)];
  return (await inspectImages(engine, wanted)).length === wanted.length;
}

/** Newest first, which puts an image before the one that it was built on. */
export async function listImages(engine: Engine, labels: Labels): Promise<Image[]> {
  const ids = await engine.lines(["image", "ls", "--quiet", "--no-trunc", ...labelFilters(labels)]);
  const images = await inspectImages(engine, [...new Set(ids)]);
  return images.sort((a, b) => b.created.getTime() - a.created.getTime());
}

/** Whether a container, running or not, was made from the image or from one built on it. */
export async function isInUse(engine: Engine, id: string): Promise<boolean> {
  return (await engine.call(["ps", "--all", "--quiet", `--filter=ancestor=${id}`])).trim() !== "";
}

export async function tagImage(engine: Engine, reference: string, tag: string): Promise<void> {
  await engine.call(["tag", reference, tag]);
}

/** False if the engine refuses. Never forced: Podman would remove the image's containers too. */
export async function removeImage(engine: Engine, reference: string): Promise<boolean> {
  return (await engine.attempt(["image", "rm", reference])).ok;
}

/** Frees a tag. An image that a container still uses stays, under another. */
export async function freeTag(engine: Engine, tag: string): Promise<void> {
  if (await removeImage(engine, tag)) return;
  await tagImage(engine, tag, tag.replace(/:[^:]*$/, `:replaced-${randomId()}`));
  await removeImage(engine, tag);
}

export function readImageFile(engine: Engine, reference: string, path: string): Promise<string> {
  const options = ["--rm", "--pull=never", "--network=none", "--entrypoint=cat"];
  return engine.call(["run", ...options, reference, path]);
}

export interface BuildRequest {
  /** The context, with a Dockerfile in it. */
  folder: string;
  tag: string;
  network?: string;
  arguments: Record<string, string>;
  /** The standard proxy variables, which every builder keeps out of the history and the cache. */
  proxies: Record<string, string>;
  signal: AbortSignal;
}

/** Its stdout and stderr are piped, which also makes BuildKit print plain lines. */
export function startBuild(engine: Engine, request: BuildRequest): Deno.ChildProcess {
  return engine.spawn([
    ...["build", "--force-rm", `--tag=${request.tag}`],
    ...request.network ? [`--network=${request.network}`] : [],
    ...Object.entries(request.arguments).map(([name, value]) => `--build-arg=${name}=${value}`),
    // By name only, and the client takes the value from its environment: it may hold a password.
    ...Object.keys(request.proxies).map((name) => `--build-arg=${name}`),
    request.folder,
  ], {
    env: { ...request.proxies, BUILDKIT_PROGRESS: "plain" },
    ...captured(undefined),
    signal: request.signal,
  });
}

export type BuildLine =
  /** The builder has come to an instruction. BuildKit counts only FROM, COPY and RUN. */
  | { kind: "instruction"; number: number; total: number }
  /** A finished layer, which the legacy builder and Podman keep as an untagged image. */
  | { kind: "layer"; id: string }
  | { kind: "output"; text: string }
  /** The builder says that a step failed. What follows only repeats it. */
  | { kind: "verdict" }
  | { kind: "chatter" };

const CHATTER = new RegExp(
  "^\\s*(--+> |Removing intermediate container|Sending build context|DEPRECATED: The legacy|" +
    "Install the buildx component|https://docs.docker.com/go/buildx|#\\d+ (DONE|CACHED|sha256:)|$)",
);

const VERDICT =
  /^(The command '.*' returned a non-zero|ERROR: (process|executor) |Error: .*at STEP)/;

/** Reads a line from the legacy builder, BuildKit or Podman. */
export function readBuildLine(line: string): BuildLine {
  const [, number, total] = line.match(/^(?:Step |STEP |#\d+ \[ *)(\d+)\/(\d+)(?: ?:|\]) [A-Z]/) ??
    [];
  if (number) return { kind: "instruction", number: Number(number), total: Number(total) };
  const id = line.match(/^ ?--+> ([0-9a-f]{11,64})$/)?.[1];
  if (id) return { kind: "layer", id };
  if (CHATTER.test(line)) return { kind: "chatter" };
  const text = line.replace(/^#\d+ (\d+\.\d+ ?)?/, "");
  return VERDICT.test(text) ? { kind: "verdict" } : { kind: "output", text };
}
