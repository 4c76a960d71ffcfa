import { Failure } from "./errors.ts";
import { SHELL } from "./process.ts";

const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;

export type Signal = keyof typeof NUMBERS;

/** Until disposed. */
export function onSignals(signals: Signal[], listener: (signal: Signal) => void): Disposable {
  const listeners = new DisposableStack();
  for (const signal of signals) {
    // A listener would undo `nohup`.
    if (signal === "SIGHUP" && ignoresHangUp()) continue;
    const listen = () => listener(signal);
    Deno.addSignalListener(signal, listen);
    listeners.defer(() => Deno.removeSignalListener(signal, listen));
  }
  return listeners;
}

/** Until disposed, a signal that would end asylum aborts instead, with a shell's status for it. */
export function abortOnSignals(cause: string, nextStep: string) {
  const controller = new AbortController();
  const listeners = onSignals(["SIGHUP", "SIGINT", "SIGTERM"], (signal) => {
    controller.abort(
      Object.assign(new Failure(cause, nextStep), { exitCode: 128 + NUMBERS[signal] }),
    );
  });
  return Object.assign(listeners, { signal: controller.signal });
}

/** Deno cannot ask whether a signal is ignored, but a child inherits that. */
function ignoresHangUp(): boolean {
  return new Deno.Command(SHELL, { args: ["-c", "kill -HUP $$"], cwd: "/" }).outputSync().success;
}
