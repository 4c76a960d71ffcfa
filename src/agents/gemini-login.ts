// Gemini has no login command, only a dialog. It then goes by `selectedType` in its settings, even
// where that way cannot work and another would.

import { remove, writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { type Login, readAgentFile } from "./agent.ts";

export const AUTH_TYPES = { key: "gemini-api-key", google: "oauth-personal", vertex: "vertex-ai" };

const SIGN_IN = "oauth_creds.json";
/** A key that was typed into the dialog, encrypted. */
const KEYCHAIN = "gemini-credentials.json";
const SETTINGS = "settings.json";
/** The settings may have comments, so they are neither parsed nor written anew. */
const SELECTED_TYPE = /("selectedType"\s*:\s*")([\w-]*)(?=")/;

const GET_A_KEY = "https://aistudio.google.com/apikey";

export interface Auth {
  selected?: string;
  hasSignIn: boolean;
  hasTypedKey: boolean;
  /** Whether a variable is set, in the session or in the .env of Gemini's own folder. */
  has(name: string): boolean;
}

export function readAuth(folder: string, variables: Record<string, string>): Auth {
  const dotenv = readAgentFile(folder, ".env") ?? "";
  return {
    selected: selectedIn(folder),
    hasSignIn: !!readAgentFile(folder, SIGN_IN),
    hasTypedKey: !!readAgentFile(folder, KEYCHAIN),
    has: (name) =>
      !!variables[name] || new RegExp(`^[ \\t]*(export )?${name} *= *["']?\\w`, "m").test(dotenv),
  };
}

/** The ways to log in that can work, best first. */
function workingTypes({ hasSignIn, hasTypedKey, has }: Auth): string[] {
  const hasProject = has("GOOGLE_CLOUD_PROJECT") || has("GOOGLE_CLOUD_PROJECT_ID");
  return [
    ...has("GEMINI_API_KEY") || hasTypedKey ? [AUTH_TYPES.key] : [],
    // Google refuses personal accounts, and all the others need a project.
    ...hasSignIn && hasProject ? [AUTH_TYPES.google] : [],
    ...has("GOOGLE_API_KEY") || hasProject && has("GOOGLE_CLOUD_LOCATION")
      ? [AUTH_TYPES.vertex]
      : [],
  ];
}

/** The way to log in that must replace the selected one, if any. */
export function authOverride(auth: Auth): string | undefined {
  const { selected, hasSignIn, has } = auth;
  const working = workingTypes(auth);
  if (selected && working.includes(selected)) return undefined;
  // A default covers this, and unlike an override leaves /auth its effect.
  if (selected === undefined && has("GEMINI_API_KEY")) return undefined;
  // A choice may rest on a file of the project's, so only a key beats one.
  if (selected) return working.find((type) => type !== AUTH_TYPES.google);
  return working[0] ?? (hasSignIn ? AUTH_TYPES.google : undefined);
}

export const geminiLogin: Login = {
  keys: ["GEMINI_API_KEY", "GOOGLE_API_KEY"],
  stored: (folder) =>
    [SIGN_IN, KEYCHAIN].map((file) => readAgentFile(folder, file) ?? "").join("") || undefined,

  isDone(folder, variables) {
    if (variables.GEMINI_API_KEY) return true;
    const auth = readAuth(folder, variables);
    return auth.hasSignIn || workingTypes(auth).length > 0;
  },
  help: `Get a key at ${GET_A_KEY}, then run \`asylum login gemini\` or set GEMINI_API_KEY.`,

  doubt(folder, variables) {
    const auth = readAuth(folder, variables);
    if (!auth.hasSignIn || workingTypes(auth).length > 0) return undefined;
    return "gemini has only a Google sign-in. Google refuses personal accounts, and an " +
      "organisation's needs GOOGLE_CLOUD_PROJECT, which is not set.";
  },

  flow: (args) => ({
    command: ["gemini", ...args],
    variables: { GEMINI_DEFAULT_AUTH_TYPE: AUTH_TYPES.key },
    hint: `Choose "Use Gemini API Key", and paste one from ${GET_A_KEY}.\n` +
      '"Sign in with Google" is for Code Assist licences: Google refuses personal accounts.\n' +
      "When Gemini shows its prompt, type /quit.",
    // Otherwise it would send its input to the model, key and all.
    needsTerminal: true,
    // With a way selected, it would skip the dialog.
    prepare(folder) {
      const earlier = selectedIn(folder);
      if (earlier) select(folder, "");
      return {
        [Symbol.dispose]: () => void (earlier && !selectedIn(folder) && select(folder, earlier)),
      };
    },
  }),

  remove(folder) {
    for (const file of [SIGN_IN, KEYCHAIN, "google_accounts.json"]) remove(join(folder, file));
  },
};

function selectedIn(folder: string): string | undefined {
  return readAgentFile(folder, SETTINGS)?.match(SELECTED_TYPE)?.[2];
}

function select(folder: string, type: string): void {
  const text = readAgentFile(folder, SETTINGS);
  if (text) writeAtomically(join(folder, SETTINGS), text.replace(SELECTED_TYPE, `$1${type}`));
}
