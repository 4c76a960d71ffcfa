import type { ParsedArgs } from "../cli/args.ts";
import { loadGlobalConfig } from "../config/load.ts";
import type { Engine } from "../backends/container/engine/client.ts";
import { connect } from "../backends/container/engine/detect.ts";
import { LABEL, ownerOf } from "../backends/container/engine/labels.ts";
import { listVolumes, removeVolumes } from "../backends/container/engine/volumes.ts";
import type { Host } from "../host/host.ts";
import { confirm } from "../host/prompts.ts";
import { plural } from "../host/text.ts";
import { pruneImages } from "../backends/container/image/prune.ts";

export async function run({ flags }: ParsedArgs, host: Host): Promise<void> {
  const config = await loadGlobalConfig(host);
  const { engine } = await connect(host, config.engine);
  const { removed, inUse } = await pruneImages(host, engine, config.image.name, flags);
  const verb = flags.dryRun ? "Would remove" : "Removed";
  for (const image of removed) host.terminal.print(`${verb} the image ${image}.`);
  for (const image of inUse) host.terminal.print(`Kept the image ${image}: it is in use.`);
  if (removed.length + inUse.length === 0) host.terminal.print("There are no images to remove.");
  await cleanCaches(host, engine, flags);
}

async function cleanCaches(host: Host, engine: Engine, flags: ParsedArgs["flags"]): Promise<void> {
  const { terminal } = host;
  const labels = { [LABEL.owner]: await ownerOf(host), [LABEL.role]: "cache" };
  const volumes = await listVolumes(engine, labels);
  if (volumes.length === 0) return;
  const projects = new Set(volumes.map((volume) => volume.labels[LABEL.project]));
  const all = `${plural(volumes.length, "cache volume")} of ${plural(projects.size, "project")}`;
  const agreed = flags.caches || flags.yes;
  if (flags.dryRun) {
    return terminal.print(`Would ${agreed ? "remove" : "ask about"} ${all}, but for any in use.`);
  }
  if (!agreed && terminal.canPrompt) {
    terminal.note(
      "Cache volumes hold downloaded packages, the sandboxes' node_modules, the folders\n" +
        "under `caches`, and the images and volumes of any engine that ran under --docker.",
    );
  }
  if (!agreed && !await confirm(terminal, `Remove ${all}?`)) {
    return terminal.print(`Kept ${all}. \`asylum cleanup --caches\` removes them.`);
  }
  const inUse = await removeVolumes(engine, volumes.map(({ name }) => name));
  terminal.print(`Removed ${plural(volumes.length - inUse.length, "cache volume")}.`);
  if (inUse.length > 0) {
    terminal.print(`Kept ${plural(inUse.length, "cache volume")} of running sandboxes.`);
  }
}
