import { gitShell } from "./git_shell.ts";
import { SHELL, WINDOWS } from "./process_tree.ts";
import { type ShellCall, windowsCall } from "./windows_call.ts";

/**
 * How to run a script on this system, with `values` as its `$1` and so on.
 *
 * @throws {Error} on Windows, if there is no shell.
 */
export function shellCall(script: string, values: readonly string[], env: Record<string, string>): ShellCall {
  return WINDOWS
    ? windowsCall(gitShell(), script, values, env)
    : { words: [SHELL, "-c", script, "sh", ...values], env };
}
