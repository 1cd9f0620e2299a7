import { inspect } from "node:util";
import { type Callable, sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { captureTrace, type Frame, isUserFrame, parseFrames, type Trace } from "../../base/runtime/stack.ts";
import { joinSeries } from "./closure_series.ts";
import { moduleBeingImported } from "./importing.ts";

/** The code of a task: a function, or an object with a `run` method. */
export type Body = Callable | { run: Callable };

/** Where a definition was made. A Worker that imports the same module arrives at the same site. */
export interface Site {
  /** The position of every call that led here. Two calls of one factory differ in it, unless a loop made them. */
  readonly key: string;
  /** The user's frames, innermost first. */
  readonly frames: readonly (Frame & { module: string })[];
  /** Whether the calls began at the top level of a module, so that importing it repeats them. */
  readonly topLevel: boolean;
}

/** The export that a body is known to be. */
export interface Origin {
  readonly module: string;
  readonly name: string;
}

/** The {@link Origin.module} of the functions that tdrun brings itself. */
export const BUILT_IN_MODULE = "tdrun:built-in";

/** A body and what tells it apart from all others. Tasks that share a body share its definition. */
export interface Definition {
  readonly body: Body;
  readonly trace: Trace;
  /** The name that it was first defined under. */
  readonly label: string | undefined;
  /** The module that tdrun was importing when it was made. Importing that module again is allowed. */
  readonly importedBy: string | undefined;
  /** The first name that it was given afterwards, by `.named()` or as an export. */
  alias: string | undefined;
  /** For a method: the classes and instances that it has been found on. */
  owners: object[] | undefined;
  site: Site | undefined;
  /** For a body that a file names, where no import defines it. */
  readonly origin?: Origin;
}

const registry = sharedAcrossCopies("definitions", () => ({
  byBody: new WeakMap<Body, Definition>(),
  imported: [] as Definition[],
  /** Definitions whose stack has not been parsed yet. A run that stays on the main thread never needs it. */
  unsited: [] as Definition[],
  unsitedSince: 0,
  countBySite: new Map<string, number>(),
}));

/** A program that defines tasks for days must not keep them all alive. */
const KEEP_UNSITED_MS = 10_000;

/** Returns the definition of `body`, and records where it was made if this is the first time. */
export function define(body: Body, label: string | undefined): Definition {
  const known = registry.byBody.get(body);
  if (known) return known;
  const importedBy = moduleBeingImported();
  const make = (trace: Trace): Definition => ({
    body,
    trace,
    label,
    importedBy,
    alias: undefined,
    owners: undefined,
    site: undefined,
  });
  const definition = importedBy && label !== undefined && typeof body === "function"
    ? joinSeries(fingerprint(body), label, make)
    : make(captureTrace());
  registry.byBody.set(body, definition);
  if (importedBy) registry.imported.push(definition);

  const waiting = registry.unsited.push(definition);
  if (waiting === 1) registry.unsitedSince = Date.now();
  else if (waiting % 1024 === 0 && Date.now() - registry.unsitedSince > KEEP_UNSITED_MS) parseSites();
  return definition;
}

/** The definition of a function that is named by its export. */
export function defineExport(body: Callable, origin: Origin): Definition {
  const site = { key: "", frames: [], topLevel: false };
  return {
    body,
    trace: {},
    label: origin.name,
    importedBy: undefined,
    alias: undefined,
    owners: undefined,
    site,
    origin,
  };
}

/** The definitions that were made during `importTasks` since the last call of this function. */
export function takeImportedDefinitions(): Definition[] {
  return registry.imported.splice(0);
}

/** The site that a stack trace stands for. */
export function parseSite(stack: string): Site {
  const all = parseFrames(stack);
  const frames = all.filter(isUserFrame);
  const outermost = frames.at(-1);
  const calledByRuntime = outermost && !outermost.awaiting &&
    all.slice(all.indexOf(outermost) + 1).some((frame) => frame.line > 0 && !frame.awaiting && !frame.module);
  return {
    key: frames.filter((frame) => !frame.awaiting).map(({ module, line, column }) => `${module}:${line}:${column}`)
      .join(" "),
    frames,
    topLevel: outermost !== undefined && outermost.callee === undefined && !calledByRuntime,
  };
}

function parseSites(): void {
  const parsed = new Map<string, Site>();
  for (const definition of registry.unsited.splice(0)) {
    const stack = String(definition.trace.stack);
    const site = definition.site = parsed.get(stack) ?? parseSite(stack);
    parsed.set(stack, site);
    registry.countBySite.set(site.key, (registry.countBySite.get(site.key) ?? 0) + 1);
  }
}

/** Where `definition` was made. */
export function siteOf(definition: Definition): Site {
  if (!definition.site) parseSites();
  return definition.site!;
}

/** How many definitions this thread has made at `site`. */
export function countAt(site: Site): number {
  parseSites();
  return registry.countBySite.get(site.key) ?? 0;
}

/** Text that the definitions share which one line makes of the same code. */
export function codeKey(definition: Definition): string {
  const { body, origin } = definition;
  const code = typeof body === "function" ? fingerprint(body) : body.constructor?.name + fingerprint(body.run);
  return `${siteOf(definition).key} ${origin?.module} ${code}`;
}

/** Text that is equal on two threads only if they hold the same code and, for an object, the same fields. */
export function fingerprint(value: object): string {
  if (typeof value === "function") return Function.prototype.toString.call(value);
  const all = { depth: 8, maxArrayLength: null, maxStringLength: null, breakLength: Infinity, customInspect: false };
  return inspect(value, all) + String((value as { run?: unknown }).run);
}
