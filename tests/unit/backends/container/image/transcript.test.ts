import assert from "node:assert/strict";
import { buildContext } from "../../../../../src/backends/container/image/dockerfile.ts";
import {
  advice,
  tidyLine,
  Transcript,
} from "../../../../../src/backends/container/image/transcript.ts";

const steps = ["first", "second"].map((title) => ({ title, name: "packages", script: "" }));
const { Dockerfile } = buildContext({ from: "base", steps, files: {}, env: {} }, { a: "b" });

// From each real builder, shortened: the first step prints "one", and the second fails.
const OUTPUT = {
  "the legacy builder": `Sending build context to Docker daemon   5.12kB
Step 1/6 : FROM base
 ---> 04f46d4d6f55
Step 2/6 : USER root
Step 3/6 : COPY packages/ /
Step 4/6 : RUN ["sh"]
 ---> Running in 37ee3fce2272
one
Removing intermediate container 37ee3fce2272
 ---> b40aaf803040
Step 5/6 : RUN ["sh"]
 ---> Running in 9dcda97a726d
boom
Removing intermediate container 9dcda97a726d
The command 'sh' returned a non-zero code: 3`,
  "BuildKit": `#1 [internal] load build definition from Dockerfile
#1 DONE 0.0s

#5 [1/4] FROM docker.io/library/base
#6 [2/4] COPY packages/ /
#7 [3/4] RUN ["sh"]
#7 0.382 one
#7 DONE 0.4s

#8 [4/4] RUN ["sh"]
#8 0.307 boom
#8 ERROR: executor failed running [sh]: exit code: 3
------
 > [4/4] RUN ["sh"]:
0.307 boom
------
ERROR: failed to solve: executor failed running [sh]: exit code: 3`,
  "Podman": `STEP 1/6: FROM base
STEP 2/6: USER root
STEP 3/6: COPY packages/ /
STEP 4/6: RUN ["sh"]
one
--> 24f34514d1f
STEP 5/6: RUN ["sh"]
boom
Error: building at STEP "RUN sh": while running runtime: exit status 3`,
};

for (const [builder, output] of Object.entries(OUTPUT)) {
  Deno.test(`the steps and the failure are read from ${builder}`, () => {
    const transcript = new Transcript(steps, Dockerfile);
    const positions = output.split("\n").map((
      line,
    ) => (transcript.read(line), transcript.position));
    assert.deepEqual([...new Set(positions)], [undefined, "[1/2] first", "[2/2] second"]);
    assert.deepEqual([transcript.step, transcript.tail], [steps[1], ["boom"]]);
  });
}

Deno.test("a line loses its colour and its passwords", () => {
  const line = "\x1b[91mcannot reach http://me:p@ss@proxy.example:3128/ \x1b[0m";
  assert.equal(tidyLine(line), "cannot reach http://***@proxy.example:3128/");
});

Deno.test("the advice fits what the step said", () => {
  const cases = [
    [
      "tools",
      "E: You don't have enough free space in /var/cache/apt/archives/.",
      /Free some space/,
    ],
    ["node", "curl: (60) SSL certificate problem: unable to get local issuer", /ca-certificates/],
    ["agents", "npm error code SELF_SIGNED_CERT_IN_CHAIN", /ca-certificates/],
    ["packages", "Temporary failure resolving 'mirror.example'", /build-network: host/],
    ["packages", "E: Unable to locate package libpq", /Correct `packages`/],
    [undefined, "pull access denied for debain", /image\.base/],
  ];
  for (const [name, said, expected] of cases) {
    assert.match(advice("docker", name && { name }, said), expected);
  }
});
