import { readText } from "./files.ts";
import type { Host } from "./host.ts";

/** The user's name in a sandbox, unless the engine makes them root there. */
export function userName({ uid, env }: Pick<Host, "uid" | "env">): string {
  if (uid === 0) return "root";
  // macOS and directory services keep their users elsewhere, and then the variables say who it is.
  const entry = readText("/etc/passwd", { limit: Infinity })?.split("\n")
    .map((line) => line.split(":")).find((fields) => fields[2] === String(uid));
  const name = entry?.[0] ?? env.USER ?? env.LOGNAME ?? "";
  return /^[^\s:#+-][^:\n]*$/.test(name) && name !== "root" ? name : "user";
}
