/**
 * What the broker is told of one credential. A launcher may hand it to the broker of an earlier
 * release, so fields may be added but not changed.
 */
export interface Grant {
  /** For the user: a variable's name, or something like "claude's login". */
  name: string;
  /** What the sandbox holds. */
  placeholder: string;
  /** Where the real value may go, each as `URL.origin` spells it. */
  origins: string[];
  /** The real value, unless the broker reads it from a stored login. */
  value?: string;
  /** The stored login that it belongs to: a key of `FORMATS` in broker/login-formats.mjs. */
  login?: string;
  /** What the sandbox holds for that login's refresh token. */
  refreshPlaceholder?: string;
  /** In hex, for a login whose file is encrypted. */
  fileKey?: string;
  /** It gives no token. The broker only answers in the place of these origins' token endpoints. */
  isGuard?: boolean;
}
