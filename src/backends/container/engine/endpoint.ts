// A sandbox is joined and removed on the engine that it was started on, wherever the terminal that
// does so points by then.

type Variables = Record<string, string>;

const ADDRESSES = ["DOCKER_HOST", "DOCKER_CONTEXT", "CONTAINER_HOST", "CONTAINER_CONNECTION"];

/** Paths and switches that go with an address. Podman has no daemon: its store is its address. */
const SETTINGS = [
  ...["DOCKER_CONFIG", "DOCKER_TLS", "DOCKER_TLS_VERIFY", "DOCKER_CERT_PATH"],
  ...["CONTAINER_SSHKEY", "CONTAINERS_CONF", "CONTAINERS_STORAGE_CONF"],
];

const VARIABLES = [...ADDRESSES, ...SETTINGS];

/** The engine's name as the user gave it, unchecked. Undefined leaves it to the first that answers. */
export function chosenEngine(env: Variables, configured?: string): string | undefined {
  return env.ASYLUM_ENGINE || configured;
}

/** Those that are set of the variables that choose which engine a client talks to. */
export function endpointOf(env: Variables): Variables {
  return Object.fromEntries(VARIABLES.flatMap((name) => env[name] ? [[name, env[name]]] : []));
}

export function addressesOf(endpoint: Variables): string[] {
  return ADDRESSES.flatMap((name) => endpoint[name] || []);
}

/**
 * `env` as it was when `endpoint` was noted. What was unset is removed, not emptied: Podman takes
 * an empty CONTAINER_HOST for a remote engine. `context` outlasts a `docker context use`.
 */
export function pointedAt(env: Variables, endpoint: Variables, context?: string): Variables {
  const others = Object.entries(env).filter(([name]) => !VARIABLES.includes(name));
  const pinned: Variables = context && !endpoint.DOCKER_HOST ? { DOCKER_CONTEXT: context } : {};
  return { ...Object.fromEntries(others), ...pinned, ...endpointOf(endpoint) };
}
