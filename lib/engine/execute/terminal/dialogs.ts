import { interceptCalls, type Undo } from "../../../base/runtime/realm.ts";

/** Shows a question and returns the answer: null at the end of the input, and undefined if it cannot be asked. */
export type Ask = (question: string) => string | null | undefined;

const DIALOGS: Record<string, (ask: Ask, ...args: unknown[]) => unknown> = {
  alert: (ask, message = "Alert") => ask(`${message} [Enter] `) === undefined ? undefined : null,
  confirm(ask, message = "Confirm") {
    const answer = ask(`${message} [y/N] `);
    return answer === undefined ? undefined : /^\s*y(es)?\s*$/i.test(answer ?? "");
  },
  prompt(ask, message = "Prompt", preset) {
    const hasPreset = preset !== undefined && preset !== null && preset !== "";
    const answer = ask(`${message} ${hasPreset ? `[${preset}] ` : ""}`);
    return answer === "" && hasPreset ? String(preset) : answer;
  },
};

/**
 * Puts `alert`, `confirm` and `prompt` through `ask`, until undone. Those of the runtimes know no timeout, and differ
 * in where they write, in what Ctrl-C does and in whether they read from a pipe.
 */
export function interceptDialogs(ask: Ask): Undo[] {
  return Object.entries(DIALOGS).map(([name, dialog]) =>
    interceptCalls(globalThis, name, (args, proceed) => {
      const answer = dialog(ask, ...args);
      return answer === undefined ? proceed(args) : name === "alert" ? undefined : answer;
    })
  );
}
