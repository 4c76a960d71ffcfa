import { succeeded } from "./world.ts";

/** Differs after any change to what is in these paths of the host: a name, a link or a byte. */
export async function fingerprint(world, paths) {
  const script = `find "$@" -printf '%p %y %m %l %T@\\n' -type f -exec cksum {} + | sort`;
  return succeeded(await world.exec(["sh", "-c", script, "sh", ...paths]));
}
