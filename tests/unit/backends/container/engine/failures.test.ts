import assert from "node:assert/strict";
import { EngineUnreachable } from "../../../../../src/backends/backend.ts";
import { explainFailure } from "../../../../../src/backends/container/engine/failures.ts";

function explained(name, said) {
  const error = explainFailure(name, "run", said);
  assert.equal(error.exitCode, 125);
  return `${error.message}\n${error.nextStep}`;
}

Deno.test("an engine that does not answer gets its own fix", () => {
  const podman = "Error: unable to connect to Podman socket: dial unix /run/podman.sock: connect:";
  const cases = [
    ["docker", "Cannot connect to the Docker daemon at unix:///d.sock.", /systemctl start docker/],
    ["docker", "dial unix /var/run/docker.sock: connect: permission denied", /usermod -aG docker/],
    ["podman", `${podman} no such file or directory`, /podman machine start/],
    ["podman", `${podman} permission denied`, /may not use the podman socket[^]*CONTAINER_HOST/],
  ];
  for (const [name, said, expected] of cases) {
    assert.match(explained(name, said), expected);
    assert.ok(explainFailure(name, "run", said) instanceof EngineUnreachable);
  }
});

Deno.test("what either engine refuses is named in the user's terms", () => {
  const cases = {
    "Bind for 127.0.0.1:3000 failed: port is already allocated": /^Port 3000 on the host is taken/,
    "cannot listen on the TCP port: listen tcp4 127.0.0.1:3000: bind: address already in use":
      /^Port 3000 on the host is taken/,
    "invalid mount config: bind source path does not exist: /my app.": /cannot see \/my app:/,
    "Error: statfs /my app: no such file or directory": /cannot see \/my app:/,
    "rootlessport cannot expose privileged port 80": /below 1024[^]*8080:80/,
    "pasta failed with exit code 1:\nFailed to bind port 80 (Permission denied)": /below 1024/,
    "could not find slirp4netns, the network namespace can't be configured": /--network off/,
    'slirp4netns failed: open("/dev/net/tun"): Permission denied': /may open \/dev\/net\/tun/,
    "potentially insufficient UIDs or GIDs available in user namespace": /\/etc\/subuid/,
    "write /var/lib/x: no space left on device": /disk is full[^]*asylum cleanup/,
    "something new": /`podman run` failed\.\npodman said: something new\n.*asylum doctor/,
  };
  for (const [said, expected] of Object.entries(cases)) {
    assert.match(explained("podman", said), expected);
    assert.ok(!(explainFailure("podman", "run", said) instanceof EngineUnreachable));
  }
});
