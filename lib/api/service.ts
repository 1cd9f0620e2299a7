import { badValue, checkOptions, checkRecord, checkString } from "../base/checks.ts";
import { RUN_VALUES } from "../base/runtime/processes/windows_call.ts";
import type { Callable } from "../base/runtime/realm.ts";
import { isUsageError } from "../base/usage_error.ts";
import { scanArguments } from "../engine/define/arguments.ts";
import { callError, checkName } from "../engine/define/declaration.ts";
import { asStage, type Input, type Stage } from "../engine/define/stage.ts";
import type { ServiceResult } from "../engine/execute/shell/running_services.ts";
import { checkReady, declareService } from "../engine/execute/shell/service_declaration.ts";
import type { ServiceLaunch } from "../engine/execute/shell/service_process.ts";
import type { Ready } from "../engine/execute/shell/readiness.ts";

/** The options of {@link service}. */
export interface ServiceOptions {
  /**
   * A URL that answers with a status below 400, a port that is open, or a RegExp for a line of its output. Without it,
   * the service is ready when it has started.
   */
  readonly ready?: Ready;
  /** The folder to run in. */
  readonly cwd?: string;
  /** Variables to add to the environment. */
  readonly env?: Readonly<Record<string, string | number | undefined>>;
}

const CHECKS = { ready: checkReady, cwd: checkString, env: checkRecord };

function scriptOf(command: unknown): ServiceLaunch["script"] {
  if (typeof command === "string" && command.trim() !== "") return { script: command, values: [], display: command };
  const isWord = (word: unknown) => typeof word === "number" || (typeof word === "string" && !word.includes("\0"));
  if (Array.isArray(command) && command.length > 0 && command.every(isWord)) {
    return { script: RUN_VALUES, values: command.map(String), display: command.join(" ") };
  }
  throw badValue("The command of a service", "shell text, or a list of a program and its arguments", command);
}

function launchOf(command: unknown, options: unknown): ServiceLaunch {
  return { script: scriptOf(command), ...checkOptions(options, CHECKS) as ServiceOptions };
}

/**
 * Makes a fixture that keeps a command alive while the tasks after it run, and then ends it with all that it started.
 * It passes when it is ready, and holds no worker. A task in `command` or `options` is replaced by its result.
 *
 * ```ts
 * import { service, stage } from "tdrun";
 *
 * const api = service("api", "node server.js", { ready: "http://127.0.0.1:8080/health" });
 * const e2e = stage("e2e", async () => (await fetch("http://127.0.0.1:8080/")).status).after(api);
 * ```
 *
 * @throws {UsageError} for a bad command or option.
 */
export function service(
  name: string,
  command: Input<string | readonly (string | number)[]>,
  options: Input<ServiceOptions> = {},
): Stage<[], ServiceResult> {
  const isKnown = (value: unknown) => scanArguments([value]).inputs.length === 0;
  try {
    // What tasks will give is checked then.
    if (isKnown(command)) scriptOf(command);
    const given = typeof options === "function" && !isKnown(options) ? {} : checkRecord(options, "The options");
    checkOptions(
      Object.fromEntries(Object.entries(given).map(([key, value]) => [key, isKnown(value) ? value : undefined])),
      CHECKS,
    );
  } catch (error) {
    throw isUsageError(error) ? callError(error.message) : error;
  }
  const declaration = declareService(checkName(name), launchOf as Callable);
  declaration.args = [command, options];
  return asStage(declaration) as unknown as Stage<[], ServiceResult>;
}
