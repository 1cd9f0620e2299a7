import { existsSync } from "node:fs";
import { isAbsolute, relative } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stackOfLoadedFiles, upToTopLevel } from "./node/stack_text.ts";
import { isNode, missingReadPermission } from "./platform.ts";
import { OWN_PREFIXES } from "./modules/own_code.ts";
import { sharedAcrossCopies } from "./realm.ts";

/** One line of a stack trace. */
export interface Frame {
  /** The function's name. Top-level code has none, and on Deno neither has an anonymous function. */
  readonly callee: string | undefined;
  /** The module's URL, or undefined for the runtime's own code. */
  readonly module: string | undefined;
  readonly line: number;
  readonly column: number;
  /** Whether the frame awaits the ones above it instead of calling them. */
  readonly awaiting: boolean;
}

/** A stack that has been captured but not yet formatted, which is the expensive part. */
export interface Trace {
  readonly stack?: string;
}

const ownCode = sharedAcrossCopies("ownCode", () => new Set<string>());
for (const url of OWN_PREFIXES) {
  // Spelled as `moduleUrl` spells it: the runtimes do not agree on which characters to escape.
  ownCode.add(url.protocol === "file:" ? pathToFileURL(fileURLToPath(url)).href : url.href);
}

class NodeTrace implements Trace {
  readonly #error: Error;

  constructor(error: Error) {
    this.#error = error;
  }

  get stack(): string {
    return upToTopLevel(stackOfLoadedFiles(this.#error));
  }
}

/** Captures the caller's stack, deep enough to reach the top level of a module. */
export function captureTrace(): Trace {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 100;
  const trace = new Error();
  Error.stackTraceLimit = limit;
  return isNode ? new NodeTrace(trace) : trace;
}

const moduleUrls = new Map<string, string | undefined>();

/** Node prints true URLs. Deno does for files in the working folder, and undoes the escapes of the others. */
function isTrueUrl(printed: string, path: string): boolean {
  if (!printed.startsWith("file:///") || isNode) return printed.startsWith("file:///");
  if (!path.includes("%") || /%(?![\da-f]{2})|%2f|[^!-~]/i.test(path)) return false;
  return !!missingReadPermission(pathToFileURL(path).href) || !existsSync(path);
}

/** Bun prints paths, and the others mostly URLs. */
function moduleUrl(printed: string): string | undefined {
  if (moduleUrls.has(printed)) return moduleUrls.get(printed);
  let url: string | undefined;
  const [, path, query = ""] = /^(?:file:\/\/(?:\/(?=\w:))?)?(.*?)(\?[^/\\]*)?$/s.exec(printed)!;
  if (/^https?:/.test(printed)) url = printed;
  else if (isTrueUrl(printed, path)) url = pathToFileURL(fileURLToPath(printed)).href + query;
  else if (isAbsolute(path)) url = pathToFileURL(path).href + query;
  moduleUrls.set(printed, url);
  return url;
}

/** Parses one line of a stack trace, or returns undefined for a line of the message. */
export function parseFrame(text: string): Frame | undefined {
  const [, awaiting, rest] = /^\s+at (async )?(.+)$/.exec(text) ?? [];
  if (rest === undefined) return undefined;
  const [, callee, place = rest] = /^(.+?) \((.*)\)$/.exec(rest) ?? [];
  const [, file, line = 0, column = 0] = /^(.+?):(\d+)(?::(\d+))?$/.exec(place) ?? [];
  return { callee, module: file && moduleUrl(file), line: +line, column: +column, awaiting: awaiting !== undefined };
}

/** The frames of a stack trace, innermost first. */
export function parseFrames(stack: string | undefined): Frame[] {
  return typeof stack === "string" ? stack.split("\n").flatMap((line) => parseFrame(line) ?? []) : [];
}

/** Deno writes these into a file that has decorators, at lines that the file does not have. */
const DECORATOR_HELPER = /^(memberDec|applyMemberDecs?|applyDecs2203R|_apply_decs_2203_r)$/;

/** Whether a frame is neither the runtime's nor that of any copy of tdrun. */
export function isUserFrame(frame: Frame): frame is Frame & { module: string } {
  if (frame.module === undefined || DECORATOR_HELPER.test(frame.callee ?? "")) return false;
  return !isOwnModule(frame.module);
}

/** Whether a module is part of any copy of tdrun. */
export function isOwnModule(url: string): boolean {
  for (const prefix of ownCode) if (url.startsWith(prefix)) return true;
  return false;
}

/** A module's URL as people write it: a path, relative to the working folder if the file is inside it. */
export function displayPath(url: string): string {
  if (!url.startsWith("file:")) return url;
  const path = fileURLToPath(url);
  const inside = relative(process.cwd(), path);
  return inside.startsWith("..") ? path : inside;
}

/** The innermost position of a trace in the user's own code, as `tasks.ts:14`. */
export function userPosition(trace: Trace | undefined): string | undefined {
  const frame = parseFrames(trace?.stack).find(isUserFrame);
  return frame && `${displayPath(frame.module)}:${frame.line}`;
}

/** The user's own frames of a stack trace, each as a line `    at callee (tasks.ts:14:3)`. */
export function userStackLines(stack: string | undefined): string[] {
  return parseFrames(stack).filter(isUserFrame).map(({ callee, module, line, column }) => {
    const place = `${displayPath(module)}:${line}${column ? `:${column}` : ""}`;
    // V8 names a function after the tdrun object that called it, as in "Object.body".
    const name = callee?.replace(/^(Object|Function)\./, "");
    return name && name !== "<anonymous>" ? `    at ${name} (${place})` : `    at ${place}`;
  });
}
