// The only module that imports the prompt library. It is slow to load, so only a prompt loads it.

import { stderr, stdin } from "node:process";

export { confirm, password } from "@clack/prompts";

// In this order. On another user's terminal, as after `su`, opening stdin leaves the terminal
// non-blocking for the user's shell too, and opening stderr undoes that.
export const streams = { input: stdin, output: stderr };
