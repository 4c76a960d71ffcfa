import { selectBackend } from "../backends/select.ts";
import { examine } from "../doctor/examine.ts";
import { EXIT } from "../host/errors.ts";
import type { Finding } from "../host/finding.ts";
import type { Terminal } from "../host/terminal.ts";
import type { Command } from "./command.ts";

const COLOURS = { ok: "green", warn: "yellow", fail: "red" } as const;
const STATUS_WIDTH = 6;
const CHECK_WIDTH = 13;

export const run: Command = async ({ flags }, host) => {
  const findings = await examine(host, selectBackend(host), flags);
  const ok = findings.every(({ status }) => status !== "fail");
  if (flags.json) host.terminal.printJson({ ok, findings });
  else {
    for (const finding of findings) show(host.terminal, finding);
    host.terminal.print(`\nA launch here would ${ok ? "work" : "fail"}.`);
  }
  return ok ? 0 : EXIT.failure;
};

function show(terminal: Terminal, { check, status, detail, fix }: Finding): void {
  const text = fix ? `${detail}\nFix: ${fix}` : detail;
  const indent = " ".repeat(STATUS_WIDTH + CHECK_WIDTH);
  terminal.write("stdout", terminal.paint("stdout", COLOURS[status], status.padEnd(STATUS_WIDTH)));
  terminal.print(check.padEnd(CHECK_WIDTH) + text.replaceAll("\n", `\n${indent}`));
}
