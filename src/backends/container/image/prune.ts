// Removes the images that asylum built, except those that a container needs.

import type { Engine } from "../engine/client.ts";
import { findImage, type Image, isInUse, listImages, removeImage } from "../engine/images.ts";
import { LABEL } from "../engine/labels.ts";
import { BASE_LABEL } from "./build.ts";
import { lockBuilds, readBuildState, updateBuildState } from "./store.ts";

/** Images by their tags, or by a short id if they have none. */
export interface Pruned {
  removed: string[];
  inUse: string[];
}

/** `name` is `image.name`. */
export async function pruneImages(
  engine: Engine,
  name: string,
  { dryRun }: { dryRun?: boolean },
): Promise<Pruned> {
  using _lock = dryRun ? undefined : await lockBuilds(engine.host);
  if (!dryRun) await removeUnfinished(engine);
  const pruned: Pruned = { removed: [], inUse: [] };
  const images = await listImages(engine, { [LABEL.image]: name });
  const uses = await Promise.all(images.map(({ id }) => isInUse(engine, id)));
  const used = images.filter((_, index) => uses[index]);
  // Only the legacy builder records an image's parent.
  const bases = new Set(used.map(({ labels }) => labels[BASE_LABEL]));
  for (const image of images) {
    const references = ownReferences(image, name);
    if (references.length === 0) continue;
    let kept = used.includes(image) || image.tags.some((tag) => bases.has(tag));
    for (const reference of dryRun ? [] : references) {
      kept ||= !await removeImage(engine, reference);
    }
    pruned[kept ? "inUse" : "removed"].push(references.join(", "));
  }
  return pruned;
}

/** An image that the user built on asylum's has the label too, but a name of its own. */
function ownReferences({ id, tags }: Image, name: string): string[] {
  return tags.length === 0 ? [id.slice(0, 12)] : tags.filter((tag) => tag.startsWith(`${name}:`));
}

async function removeUnfinished(engine: Engine): Promise<void> {
  const { unfinished } = readBuildState(engine.host);
  for (const id of unfinished) {
    // A build that stopped at once got no further than the image that it started from.
    if ((await findImage(engine, id))?.tags.length === 0) await removeImage(engine, id);
  }
  if (unfinished.length > 0) updateBuildState(engine.host, { unfinished: [] });
}
