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
}
