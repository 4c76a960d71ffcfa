// POSIX paths only. Loading node:path takes 15 ms, a quarter of what a join may add to Deno's start.

export function join(...parts: string[]): string {
  const whole = parts.filter((part) => part !== "").join("/");
  const absolute = whole.startsWith("/");
  const kept: string[] = [];
  for (const name of whole.split("/")) {
    if (name === "" || name === ".") continue;
    if (name !== "..") kept.push(name);
    else if (kept.length > 0 && kept.at(-1) !== "..") kept.pop();
    else if (!absolute) kept.push(name);
  }
  return absolute ? `/${kept.join("/")}` : kept.join("/") || ".";
}

export function resolve(base: string, path: string): string {
  return path.startsWith("/") ? join(path) : join(base, path);
}

export function dirname(path: string): string {
  return join(path, "..");
}

export function basename(path: string): string {
  return join(path).split("/").at(-1) ?? "";
}

/** True for the folder itself too. Compares names: resolve links first. */
export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder === "/" ? "/" : `${folder}/`);
}

/** The part of `path` below `folder`, which must hold it. */
export function below(folder: string, path: string): string {
  return path.slice(folder.length).replace(/^\//, "");
}

/** Where `path` is once the folder `from` has become `to`. */
export function rebase(path: string, from: string, to: string): string {
  return isWithin(from, path) ? join(to, below(from, path)) : path;
}

/** `path` and each folder above it, nearest first. */
export function ancestry(path: string): string[] {
  return path === "/" ? [path] : [path, ...ancestry(dirname(path))];
}

export function expandHome(home: string, path: string): string {
  return path === "~" || path.startsWith("~/") ? join(home, path.slice(1)) : path;
}

export function abbreviateHome(home: string, path: string): string {
  return isWithin(home, path) ? join("~", below(home, path)) : path;
}
