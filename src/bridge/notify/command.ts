// The command that shows a notification on each kind of desktop. Pure.

import type { Desktop } from "../../host/desktop.ts";
import { powerShell, powerShellText } from "../../host/powershell.ts";

const APPLE_SCRIPT = [
  "on run argv",
  "display notification (item 2 of argv) with title (item 1 of argv)",
  "end run",
];

/** Windows shows only the toasts of an installed program. This is PowerShell's own id. */
const TOAST_SENDER =
  "{1AC14E77-02E7-4E5D-B744-2EB1AE5198B7}\\WindowsPowerShell\\v1.0\\powershell.exe";

/** Undefined where there is no desktop, or no program for it. Both texts stay text. */
export function notifyCommand(desktop: Desktop, title: string, body: string): string[] | undefined {
  const { system, env, find } = desktop;
  if (system === "WSL") return powerShell(desktop, toast(title, body));
  if (system === "macOS") {
    const program = find("osascript");
    const script = APPLE_SCRIPT.flatMap((line) => ["-e", line]);
    return program ? [program, ...script, "--", title, body] : undefined;
  }
  if (!env.DISPLAY && !env.WAYLAND_DISPLAY) return undefined;

  // A Linux desktop reads the body as markup, and the title as text.
  const markup = body.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const notifySend = find("notify-send");
  // It expands escapes in the body, so that \074 would be a < again.
  if (notifySend) {
    return [notifySend, "--app-name=asylum", "--", title, markup.replaceAll("\\", "\\\\")];
  }
  // Many desktops come without notify-send, but with systemd.
  const busctl = find("busctl");
  const service = "org.freedesktop.Notifications";
  const call = ["call", service, "/org/freedesktop/Notifications", service, "Notify"];
  const values = ["susssasa{sv}i", "asylum", "0", "", title, markup, "0", "0", "-1"];
  return busctl ? [busctl, "--user", "--", ...call, ...values] : undefined;
}

function toast(title: string, body: string): string[] {
  const api = "Windows.UI.Notifications";
  return [
    `$manager = [${api}.ToastNotificationManager, ${api}, ContentType = WindowsRuntime]`,
    `$xml = $manager::GetTemplateContent([${api}.ToastTemplateType]::ToastText02)`,
    ...[title, body].map((text, at) =>
      `$xml.GetElementsByTagName('text').Item(${at}).InnerText = ${powerShellText(text)}`
    ),
    `$manager::CreateToastNotifier('${TOAST_SENDER}').Show([${api}.ToastNotification]::new($xml))`,
  ];
}
