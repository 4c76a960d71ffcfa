import { chosenAccount } from "../launch/login/accounts.ts";
import { logOut } from "../launch/login/logout.ts";
import type { Command } from "./command.ts";

export const run: Command = async (args, host) =>
  await logOut(host, await chosenAccount(host, args), args.flags);
