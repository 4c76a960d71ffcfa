import { chosenAccount } from "../launch/login/accounts.ts";
import { logIn } from "../launch/login/login.ts";
import type { Command } from "./command.ts";

const FOR_PROJECTS = ["port", "volume", "env", "docker", "branch"] as const;

export const run: Command = async (args, host) => {
  const account = await chosenAccount(host, args);
  const unused = FOR_PROJECTS.filter((flag) => args.flags[flag]).map((flag) => `--${flag}`);
  if (unused.length > 0) {
    host.terminal.note(`A login has no project, so it goes without ${unused.join(" and ")}.`);
  }
  return await logIn(host, account, args.rest, args.flags);
};
