// What a launch does when its agent has no login.

import { hasFlag } from "../../agents/agent.ts";
import { seedConfig } from "../../agents/seed.ts";
import { confirm } from "../../host/prompts.ts";
import type { LaunchContext } from "../context.ts";
import { accountOf } from "./accounts.ts";
import { logIn } from "./login.ts";
import { declinedFile } from "./declined.ts";

/** Returns the status of a login that failed, or 0 if the launch should go on. */
export async function offerLogin(launch: LaunchContext, args: string[]): Promise<number> {
  const { host, agent, flags, variables } = launch;
  const { terminal } = host;
  const account = accountOf(host, agent);
  if (!account) return 0;
  const { name, login } = account;
  const isDone = () => login.isDone(account.folder("inside"), variables, launch.credentials);
  // The user's settings may say where a key comes from.
  await seedConfig(host, agent);
  if (isDone()) return 0;

  const declined = declinedFile(host, name);
  const holdsConversation = !agent.subcommands?.includes(args[0] ?? "") &&
    !hasFlag(args, "-h", "--help", "-v", "--version");
  // `--yes` cannot answer for the user here: a login takes a person.
  if (!terminal.isInteractive || flags.yes || !holdsConversation || declined.read()) {
    terminal.note(`${name} is not logged in yet. ${login.help}`);
    return 0;
  }
  if (!await confirm(terminal, `${name} is not logged in. Log in now, for all projects?`, true)) {
    declined.write({});
    terminal.note(`You will not be asked again. ${login.help}`);
    return 0;
  }
  // Another terminal may have logged in while this one asked.
  return isDone() ? 0 : await logIn(host, account, [], { network: flags.network });
}
