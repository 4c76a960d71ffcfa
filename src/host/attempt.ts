/**
 * Undefined if `action` fails in any way. The sandbox can make a path fail in many (a loop, a
 * closed folder, a name too long), and none of them may end a scan of the project early.
 */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
