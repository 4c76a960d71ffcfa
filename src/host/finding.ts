import { asFailure } from "./errors.ts";

/** One line of `asylum doctor`. A `fail` is what would stop a launch. */
export interface Finding {
  check: string;
  status: "ok" | "warn" | "fail";
  detail: string;
  fix: string | null;
}

/** What a launch says once, and `doctor` every time. */
export interface Advice {
  detail: string;
  fix: string;
}

export function wordAdvice({ detail, fix }: Advice): string {
  return `${detail}\n${fix}`;
}

export function ok(check: string, detail: string): Finding {
  return { check, status: "ok", detail, fix: null };
}

export function warn(check: string, detail: string, fix: string): Finding {
  return { check, status: "warn", detail, fix };
}

export function fail(check: string, detail: string, fix: string): Finding {
  return { check, status: "fail", detail, fix };
}

/** The error of a step that a real launch takes too. */
export function failed(check: string, error: unknown): Finding {
  const { message, nextStep } = asFailure(error);
  return fail(check, message.trimEnd(), nextStep);
}

/** All at once, with the findings in order. A check that throws has failed. */
export async function runChecks(
  checks: Record<string, () => Finding[] | Promise<Finding[]>>,
): Promise<Finding[]> {
  const found = Object.entries(checks).map(([name, check]) =>
    Promise.try(check).catch((error) => [failed(name, error)])
  );
  return (await Promise.all(found)).flat();
}
