import { join } from "node:path";
import server from "./login-server.mjs" with { type: "text" };
import { startServer } from "./servers.ts";
import { succeeded } from "./world.ts";

export const GITHUB_TOKEN = "ghp_dummy0123456789";

const NAMES = [
  "*.claude.com",
  "*.anthropic.com",
  "*.openai.com",
  "github.com",
  "*.github.com",
  "*.googleapis.com",
];

/** Puts the world's user behind the proxy. Returns the certificate of the sites' authority. */
export async function useLoginServer(world) {
  const at = (name) => join(world.dir, name);
  const make = async (name, ...more) =>
    succeeded(
      await world.exec([
        ...["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", `/CN=${name}`],
        ...["-keyout", at(`${name}.key`), "-out", at(`${name}.pem`), ...more],
      ]),
    );
  await make("authority");
  await make(
    "site",
    ...["-CA", at("authority.pem"), "-CAkey", at("authority.key")],
    ...["-addext", "basicConstraints=CA:FALSE"],
    ...["-addext", `subjectAltName=${NAMES.map((name) => `DNS:${name}`)}`],
  );
  const args = [world.read(at("site.pem")), world.read(at("site.key")), GITHUB_TOKEN];
  const address = await startServer(world, ["--input-type=module", "-e", server, "--", ...args]);
  world.dropProxy();
  world.env.HTTPS_PROXY = `http://${address}:3128`;
  return world.read(at("authority.pem"));
}
