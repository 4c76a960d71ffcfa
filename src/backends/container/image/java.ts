/** The JDKs of the `java` toolchain. The first is the default. */
export const DEBIAN_JDKS = ["21", "17", "25"];

/** Distributions that are more than a build of OpenJDK, so that Debian's cannot stand in. */
const DISTINCT = /graal|mandrel|nik|semeru|openj9|fx|jetbrains|crac/i;

/** The name under /opt/java for a version as people write it: `17`, `1.8`, `temurin-17.0.9+9`. */
export function jdkName(version: string): string {
  const major = version.match(/(?:^|-)(?:1\.)?(\d+)/)?.[1] ?? "";
  if (DEBIAN_JDKS.includes(major) && !DISTINCT.test(version)) return major;
  // mise's default distribution has no 8, and only the first releases of 11.
  return /^(1\.8[\d._]*|8|11)$/.test(version) ? `temurin-${major}` : version;
}
