// Windows' PowerShell, through which WSL reaches the desktop.

import type { Desktop } from "./desktop.ts";

/** For a WSL that keeps Windows' folders off its PATH. */
const USUAL_PATH = "/mnt/c/Windows/System32/WindowsPowerShell/v1.0/powershell.exe";

/** The command that runs these statements. Windows would take double quotes out of them. */
export function powerShell({ find }: Desktop, statements: string[]): string[] | undefined {
  const program = find("powershell.exe") ?? find(USUAL_PATH);
  const flags = ["-NoProfile", "-NonInteractive", "-STA", "-Command"];
  return program ? [program, ...flags, statements.join("; ")] : undefined;
}

/** An expression for any text. Quoting would not do: PowerShell also takes curly quotes for quotes. */
export function powerShellText(text: string): string {
  const base64 = new TextEncoder().encode(text).toBase64();
  return `[Text.Encoding]::UTF8.GetString([Convert]::FromBase64String('${base64}'))`;
}
