import type { Project } from "../project/identity.ts";

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

/** What a plan depends on besides the config. */
export interface Facts {
  project: Project;
  stateDir: string;
  user: User;
  agentFolders: { source: string; target: string }[];
  /** The node_modules folders that the sandbox gets its own of. */
  shadowed: string[];
  hidden: { path: string; isFolder: boolean }[];
  /** Git data outside the project that it needs, and git data that it must not write. */
  git: { outside: string[]; readOnly: string[] };
}
