// The agent can take a restriction out of the project's files, or delete them. So each launch
// notes the restrictions, and one that no longer holds needs approval like any request. Pure.

import { isWithin } from "../../host/paths.ts";
import { isFromProject, keyOf, type Setting, shownValue } from "../layers.ts";
import type { LoadedConfig } from "../load.ts";
import { merge, toConfig } from "../merge.ts";
import type { Config, NetworkMode, Volume } from "../settings.ts";
import { isAsStrict } from "../values/names.ts";
import type { Request } from "./requests.ts";

export interface Restriction {
  key: string;
  value: string | number;
  written: string;
  file: string;
}

export function restrictionsOf(loaded: LoadedConfig, root: string): Restriction[] {
  return withoutFlags(loaded).filter(isFromProject).flatMap((setting) => {
    const value = restrictingValue(setting, root);
    if (value === undefined) return [];
    return { key: keyOf(setting), value, written: shownValue(setting), file: setting.origin.name };
  });
}

/** A request for each earlier restriction that the files no longer make. */
export function liftedFrom(before: Restriction[], loaded: LoadedConfig): Map<Request, Restriction> {
  const config = toConfig(withoutFlags(loaded));
  const lifted = before.filter((restriction) => !holds(restriction, config));
  return new Map(lifted.map((restriction) => {
    const { key, written, file } = restriction;
    const isOverridden = key.endsWith(".mode") &&
      loaded.settings.some((setting) => keyOf(setting) === key && setting.origin.layer === "flag");
    return [{
      key,
      subject: restriction,
      settings: [],
      lines: [`no longer ${key}: ${written}`],
      place: file,
      effect: "lifts an earlier restriction; if you did not make that change, restore it",
      isActive: !isOverridden && !holds(restriction, loaded.config),
    }, restriction];
  }));
}

function withoutFlags({ layered }: LoadedConfig): Setting[] {
  return merge(layered.filter(({ origin }) => origin.layer !== "flag"));
}

function restrictingValue(setting: Setting, root: string): string | number | undefined {
  const [key, { value }] = [keyOf(setting), setting];
  // Shared memory is a size, and protects nothing.
  if (key.startsWith("limits.") && key !== "limits.shm") return value as number;
  if (key === "network.mode" && value !== "open") return value as string;
  if (key === "credentials.mode" && value === "outside") return value;
  if ((key === "credentials.github" || key.startsWith("host.")) && !value) return "false";
  // Without it, a variable that `env` or a secret sets would go in as it is.
  if (key.startsWith("credentials.hosts.")) return setting.key[2];
  const isPattern = key === "hide" || key === "checkpoints.keep";
  if (isPattern && !(value as string).startsWith("!")) return value as string;
  if (key !== "volumes") return undefined;
  // Such a volume is how a part of the project is made read-only.
  const { target, readOnly } = value as Volume;
  return readOnly && isWithin(root, target) ? target : undefined;
}

function holds({ key, value }: Restriction, config: Config): boolean {
  const { network, credentials, host, hide, checkpoints, volumes, limits } = config;
  if (key === "network.mode") return isAsStrict(network.mode, value as NetworkMode);
  if (key === "credentials.mode") return credentials.mode === value;
  if (key === "credentials.github") return credentials.github === false;
  if (key.startsWith("credentials.hosts.")) return Object.hasOwn(credentials.hosts, value);
  if (key.startsWith("host.")) return host[key.slice(5) as keyof Config["host"]] === false;
  if (key === "hide") return hide.includes(value as string);
  if (key === "checkpoints.keep") return checkpoints.keep.includes(value as string);
  if (key === "volumes") {
    return volumes.some(({ target, readOnly }) => readOnly && target === value);
  }
  const limit = limits[key.replace("limits.", "") as keyof Config["limits"]];
  return (limit ?? Infinity) <= (value as number);
}
