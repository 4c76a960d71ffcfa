import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import {
  certificateFiles,
  trustedCertificates,
} from "../../../../../src/backends/container/image/certificates.ts";
import { buildContext } from "../../../../../src/backends/container/image/dockerfile.ts";
import { imageRecipe, imageVariables } from "../../../../../src/backends/container/image/recipe.ts";
import { describeUnmet } from "../../../../../src/backends/container/image/versions.ts";
import { defaultConfig } from "../../../../../src/config/settings.ts";
import { projectWith, utf16 } from "../../../../support/config.ts";
import { temporaryHost } from "../../../../support/host.ts";

function configWith({ image, packages, java, versions } = {}) {
  const config = defaultConfig();
  return {
    ...config,
    image: { ...config.image, ...image },
    packages: { ...config.packages, ...packages },
    versions: { ...java && { java }, ...versions },
  };
}

async function recipeFor(changes, env) {
  using host = temporaryHost({ env });
  return await imageRecipe(host, configWith(changes));
}

const titles = (design) => design?.steps.map(({ title }) => title);
const pem = (kind, body) => `-----BEGIN ${kind}-----\n${body}\n-----END ${kind}-----\n`;

Deno.test("the default config needs only the base, whoever's home it is read in", async () => {
  const [one, other] = [await recipeFor(), await recipeFor()];
  assert.match(one.tag, /^asylum:[0-9a-f]{12}$/);
  assert.equal(one.tag, one.baseTag);
  assert.equal(one.tag, other.tag);
  assert.equal(titles(one.base()).at(-1), "agents", "an update of the agents reruns nothing else");
});

Deno.test("each input of the base changes both tags", async () => {
  const packages = { apt: ["libpq-dev"] };
  const recipes = await Promise.all([
    recipeFor({ packages }),
    recipeFor({ packages, image: { base: "debian:trixie" } }),
    recipeFor({ packages, image: { toolchains: ["python"] } }),
    recipeFor({ packages, image: { extras: false } }),
    recipeFor({ packages }, { ASYLUM_EXTRAS_MIRROR: "https://mirror.example" }),
  ]);
  assert.equal(new Set(recipes.flatMap(({ tag, baseTag }) => [tag, baseTag])).size, 10);
});

Deno.test("each kind of package changes the project's tag alone", async () => {
  const kinds = ["apt", "npm", "pip", "run"];
  const recipes = await Promise.all(
    kinds.map((kind) => recipeFor({ packages: { [kind]: ["x"] } })),
  );
  assert.equal(new Set(recipes.map(({ tag }) => tag)).size, 4);
  for (const { tag, baseTag } of recipes) {
    assert.match(tag, /^asylum:proj-[0-9a-f]{12}$/);
    assert.equal(baseTag, (await recipeFor()).tag);
  }
});

Deno.test("how the build is run is no input", async () => {
  const image = { buildNetwork: "host", toolchains: defaultConfig().image.toolchains.toReversed() };
  const recipe = await recipeFor({ image }, { HTTPS_PROXY: "http://proxy.example:3128" });
  assert.equal(recipe.tag, (await recipeFor()).tag);
});

Deno.test("Debian's JDKs need no build, however their version is written", async () => {
  const written = { "17": "17", "temurin-17.0.9+9": "17", "21.0.2-tem": "21", "corretto-25": "25" };
  for (const [java, name] of Object.entries(written)) {
    assert.equal((await recipeFor({ java })).project, undefined, java);
    assert.deepEqual(imageVariables(configWith({ java })), { ASYLUM_JAVA: name });
  }
});

Deno.test("any other JDK comes through mise", async () => {
  const written = {
    "1.8": "temurin-8",
    "11": "temurin-11",
    "23": "23",
    "graalvm-21": "graalvm-21",
  };
  for (const [java, name] of Object.entries(written)) {
    const [step] = (await recipeFor({ java })).project.steps;
    assert.deepEqual([step.name, step.args], ["mise-java", [name]]);
    assert.deepEqual(imageVariables(configWith({ java })), { ASYLUM_JAVA: name });
  }
});

Deno.test("a project gets the toolchain that it needs and the base lacks", async () => {
  const changes = { image: { toolchains: ["node"] }, packages: { pip: ["pandas"] }, java: "17" };
  assert.deepEqual(titles((await recipeFor(changes)).project), [
    "Python",
    "Java 17",
    "packages.pip",
  ]);
});

Deno.test("versions are installed in one order, before the packages that may need them", async () => {
  const versions = {
    pnpm: "9",
    npm: "10",
    node: "22",
    go: ">=1.24",
    python: "3.11",
    bun: "system",
  };
  const changes = { image: { toolchains: ["node"] }, packages: { npm: ["x"] } };
  const recipe = await recipeFor({ ...changes, versions });
  assert.deepEqual(titles(recipe.project), [
    ...["Python", "go >=1.24", "python 3.11", "node 22", "npm 10", "pnpm 9", "packages.npm"],
  ]);
  const reversed = Object.fromEntries(Object.entries(versions).reverse());
  assert.equal((await recipeFor({ ...changes, versions: reversed })).tag, recipe.tag);
  assert.equal(
    (await recipeFor({ versions: { node: "system", java: "system" } })).project,
    undefined,
  );
});

Deno.test("a version that the build could not install is told with its cause", () => {
  assert.equal(
    describeUnmet(
      "python\t3.11\t3.13.5\tmise ERROR Failed to install x: error sending request: dns",
    ),
    "python 3.11 could not be installed: its download site is out of reach. " +
      "The sandbox has python 3.13.5.",
  );
  assert.equal(
    describeUnmet(
      "jaav\t17\t\tmise ERROR Failed to install jaav@17: jaav not found in the registry",
    ),
    "jaav 17 could not be installed: jaav not found in the registry. The sandbox goes without.",
  );
});

Deno.test("a run line is one argument of one instruction, whatever it holds", async () => {
  const piece = fc.constantFrom("\n", "\r\n", '"', "'", "\\", "$HOME", "`", "<<EOF", "FROM x", "é");
  const lines = fc.array(piece, { minLength: 1 }).map((pieces) => pieces.join(""));
  const property = fc.asyncProperty(lines, async (line) => {
    const { project } = await recipeFor({ packages: { run: [line] } });
    const instructions = buildContext(project, {}).Dockerfile.trimEnd().split(/[\r\n]/);
    assert.equal(instructions.length, 4);
    assert.equal(JSON.parse(instructions[3].slice("RUN ".length)).at(-1), line);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

Deno.test("certificates count by content, and a key beside them stays on the host", async () => {
  using host = temporaryHost();
  const file = (
    name,
    text,
  ) => (Deno.writeTextFileSync(join(host.cwd, name), text), join(host.cwd, name));
  const [a, b] = [pem("CERTIFICATE", "AAAA"), pem("CERTIFICATE", "BBBB")];
  const both = file("both.pem", `# Company\n${b}${pem("PRIVATE KEY", "S3CR3T")}${a}`);
  const configured = await recipeFor({ image: { caCertificates: [both] } });
  const inherited = await recipeFor({}, {
    SSL_CERT_FILE: file("a.pem", a),
    NODE_EXTRA_CA_CERTS: file("b.pem", b.replaceAll("\n", "\r\n")),
  });
  assert.deepEqual(configured.base(), inherited.base());
  assert.equal((await recipeFor({}, { SSL_CERT_FILE: both })).tag, configured.tag);
  assert.notEqual(configured.tag, (await recipeFor()).tag);
  assert.doesNotMatch(JSON.stringify([configured, configured.base()]), /S3CR3T/);
});

Deno.test("a certificate file from the config must be one, and a stale variable is passed over", async () => {
  using host = temporaryHost();
  const path = join(host.cwd, "ca.crt");
  const configured = () => recipeFor({ image: { caCertificates: [path] } });
  await assert.rejects(configured, /ca\.crt, from image\.ca-certificates, does not exist/);
  assert.equal((await recipeFor({}, { SSL_CERT_FILE: path })).tag, (await recipeFor()).tag);
  Deno.writeTextFileSync(path, "not a certificate");
  await assert.rejects(configured, /holds no PEM certificate/);
});

Deno.test("a certificate is read alike in UTF-16 and with any line ends", async () => {
  const clean = pem("CERTIFICATE", "AAAA");
  const saved = { clean, utf16: utf16(`\ufeff${clean}`), cr: clean.replaceAll("\n", "\r") };
  using place = await projectWith(saved);
  for (const name of Object.keys(saved)) {
    assert.equal(
      trustedCertificates(certificateFiles(place.host, [place.path(name)])),
      clean,
      name,
    );
  }
});

Deno.test("a mirror's login is refused, because the image would keep it", async () => {
  const env = { ASYLUM_EXTRAS_MIRROR: "https://me:password@mirror.example" };
  await assert.rejects(recipeFor({}, env), /without a login/);
});
