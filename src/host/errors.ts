export const EXIT = { failure: 1, usage: 2, engine: 125 } as const;

export const DISK_FULL = /no space left on device|quota exceeded|out of diskspace/i;

/** A failure that the user can act on: what went wrong, and what to do next. */
export class Failure extends Error {
  readonly exitCode: number = EXIT.failure;

  constructor(cause: string, readonly nextStep: string) {
    super(cause);
  }
}

/** A wrong call, bad config or a missing approval. */
export class UsageError extends Failure {
  override readonly exitCode = EXIT.usage;
}

/** The engine or the sandbox failed. */
export class EngineError extends Failure {
  override readonly exitCode = EXIT.engine;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Gives a next step to an error that nobody caught, so that no stack trace reaches the user. */
export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const message = messageOf(error);
  if (DISK_FULL.test(message)) {
    return new Failure(`The disk is full: ${message}`, "Free some space, then try again.");
  }
  if (/permission denied|read-only file system/i.test(message)) {
    return new Failure(message, "Give your user access to that path, then try again.");
  }
  return new Failure(message, "Run it again with --debug to see the steps that led here.");
}

type ErrorClass = abstract new (...args: never[]) => unknown;

/** For `.catch`: undefined for an error of these kinds. Any other is thrown on. */
export function expecting(...kinds: ErrorClass[]): (error: unknown) => undefined {
  return (error) => {
    if (!kinds.some((kind) => error instanceof kind)) throw error;
  };
}

/**
 * Undefined if `action` fails with one of `kinds`, or with none given, in any way. The sandbox can
 * make a path fail in many (a loop, a closed folder, a long name), and none may end a scan early.
 */
export function attempt<T>(action: () => T, ...kinds: ErrorClass[]): T | undefined {
  try {
    return action();
  } catch (error) {
    return kinds.length > 0 ? expecting(...kinds)(error) : undefined;
  }
}
