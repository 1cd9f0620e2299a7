import { badValue } from "../../../base/checks.ts";
import type { Callable } from "../../../base/runtime/realm.ts";
import type { Trace } from "../../../base/runtime/stack.ts";
import { type Declaration, declare, setSettings, SLOT } from "../../define/declaration.ts";
import { BUILT_IN_MODULE, defineExport } from "../../define/definition.ts";
import type { Ready } from "./readiness.ts";
import { runningServices, type ServiceResult } from "./running_services.ts";
import type { ServiceLaunch } from "./service_process.ts";

/** How long a service may take to be ready, unless it has a `timeout`. */
const READY_TIMEOUT_MS = 60_000;

/** Whether text is a URL that a service can be asked at. */
export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

/** Accepts a {@link Ready}. */
export function checkReady(value: unknown, label: string): Ready {
  const isPort = Number.isInteger(value) && (value as number) > 0 && (value as number) < 65_536;
  if (isPort || value instanceof RegExp || (typeof value === "string" && isHttpUrl(value))) return value as Ready;
  throw badValue(label, "an http or https URL, the number of a port, or a RegExp for the service's output", value);
}

const stopping = defineExport(
  (({ pid }: ServiceResult) => runningServices.get(pid)!.stop()) as Callable,
  { module: BUILT_IN_MODULE, name: "stop" },
);

/** Declares a service, which starts what `launchOf` makes of its arguments. `written` is its place in a file. */
export function declareService(name: string, launchOf: Callable, written?: Trace): Declaration {
  const start = async (...args: unknown[]) => {
    const { startService } = await import("./service_process.ts");
    return await startService(launchOf(...args) as ServiceLaunch, declaration.settings.timeout ?? READY_TIMEOUT_MS);
  };
  const declaration = declare(
    "stage",
    defineExport(start, { module: BUILT_IN_MODULE, name: "service" }),
    name,
    written,
  );
  declaration.isService = true;
  declaration.attachments = {
    teardown: [{ definition: stopping, trace: declaration.trace, args: [SLOT], isService: true }],
  };
  setSettings(declaration, declaration.settings);
  return declaration;
}
