// The base image. What changes least comes first, so that a change reruns as little as possible.

import type { Config, Toolchain } from "../../../config/settings.ts";
import { type ImageSpec, type Step, stepFile } from "./dockerfile.ts";
import apt from "./files/apt.sh" with { type: "text" };
import dockerClient from "./files/docker.sh" with { type: "text" };
import dockerSocket from "./files/docker-socket.pl" with { type: "text" };
import dockerd from "./files/dockerd.sh" with { type: "text" };
import env from "./files/env.sh" with { type: "text" };
import setup from "./files/setup.sh" with { type: "text" };
import sudoers from "./files/sudoers" with { type: "text" };
import yarn from "./files/yarn.sh" with { type: "text" };
import zshenv from "./files/zshenv" with { type: "text" };
import zshrc from "./files/zshrc" with { type: "text" };
import agents from "./steps/agents.sh" with { type: "text" };
import build from "./steps/build.sh" with { type: "text" };
import certificates from "./steps/certificates.sh" with { type: "text" };
import common from "./steps/common.sh" with { type: "text" };
import docker from "./steps/docker.sh" with { type: "text" };
import extras from "./steps/extras.sh" with { type: "text" };
import java from "./steps/java.sh" with { type: "text" };
import node from "./steps/node.sh" with { type: "text" };
import python from "./steps/python.sh" with { type: "text" };
import tools from "./steps/tools.sh" with { type: "text" };

/** The build arguments that `--rebuild` changes. */
export const REFRESH = { agents: "ASYLUM_AGENTS_REFRESHED", extras: "ASYLUM_EXTRAS_RETRIED" };

/** The JDKs of the `java` toolchain. The first is the default. */
export const DEBIAN_JDKS = ["21", "17", "25"];

/** Distributions that are more than a build of OpenJDK, so that Debian's cannot stand in. */
const DISTINCT = /graal|mandrel|nik|semeru|openj9|fx|jetbrains|crac/i;

/** The name under /opt/java for a version as people write it: `17`, `1.8`, `temurin-17.0.9+9`. */
export function jdkName(version: string): string {
  const major = version.match(/(?:^|-|>=)(?:1\.)?(\d+)/)?.[1] ?? "";
  if (DEBIAN_JDKS.includes(major) && !DISTINCT.test(version)) return major;
  // mise's default distribution has no 8, and only the first releases of 11.
  return /^(1\.8[\d._]*|8|11)$/.test(version) ? `temurin-${major}` : version;
}

export const TOOLCHAINS = {
  build: { title: "C and C++", name: "build", script: build },
  python: { title: "Python", name: "python", script: python },
  java: { title: "Java", name: "java", script: java, args: DEBIAN_JDKS },
  docker: { title: "Docker", name: "docker", script: docker },
} satisfies Partial<Record<Toolchain, Step>>;

const SYSTEM_STORE = "/etc/ssl/certs/ca-certificates.crt";

const FILES = {
  "/etc/asylum/env.sh": env,
  "/etc/asylum/setup.sh": setup,
  "/etc/asylum/docker-socket.pl": dockerSocket,
  "/etc/asylum/dockerd.sh": dockerd,
  "/etc/profile.d/asylum.sh": ". /etc/asylum/env.sh\n",
  "/etc/sudoers.d/asylum-defaults": sudoers,
  "/etc/zsh/zshenv": zshenv,
  "/etc/zsh/zshrc": zshrc,
  "/usr/local/bin/apt": apt,
  "/usr/local/bin/apt-get": apt,
  "/usr/local/bin/docker": dockerClient,
  "/usr/local/bin/yarn": yarn,
};

const ENV = {
  LANG: "C.UTF-8",
  SSL_CERT_FILE: SYSTEM_STORE,
  REQUESTS_CA_BUNDLE: SYSTEM_STORE,
  NPM_CONFIG_UPDATE_NOTIFIER: "false",
  npm_package_config_node_gyp_devdir: "/opt/node-gyp",
  PIP_DISABLE_PIP_VERSION_CHECK: "1",
  PIP_ROOT_USER_ACTION: "ignore",
};

export function baseImageSpec(
  image: Config["image"],
  pem: string,
  extrasMirror?: string,
): ImageSpec {
  const steps: Step[] = [
    { title: "system tools", name: "tools", script: tools, files: stepFile("common", common) },
    ...pem ? [certificatesStep(pem)] : [],
    { title: "Node and its package managers", name: "node", script: node },
    ...Object.entries(TOOLCHAINS)
      .filter(([name]) => image.toolchains.includes(name as Toolchain)).map(([, step]) => step),
    ...image.extras ? [extrasStep(extrasMirror)] : [],
    { title: "agents", name: "agents", script: agents, refreshedBy: REFRESH.agents },
  ];
  return { from: image.base, steps, files: FILES, env: ENV };
}

function certificatesStep(pem: string): Step {
  const path = "/etc/asylum/ca.pem";
  return {
    title: "certificates",
    name: "certificates",
    script: certificates,
    files: { [path]: pem },
    env: { NODE_EXTRA_CA_CERTS: path },
  };
}

function extrasStep(mirror?: string): Step {
  const args = mirror ? [mirror] : [];
  return { title: "extras", name: "extras", script: extras, args, refreshedBy: REFRESH.extras };
}
