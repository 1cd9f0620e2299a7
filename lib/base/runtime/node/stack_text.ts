// Node's stack traces go on into its module loader, and a source map may make them name files that were never loaded.
import process from "node:process";
import { fileURLToPath } from "node:url";

const LOADER = /^\s+at (?:async )?(?:ModuleJob\w*\.run\w*|Module\._compile) \(node:internal\/modules\//;
/** What is below this has only run the queue in which the code above went on after an `await`. */
const TASK_QUEUE = /\(node:internal\/process\/task_queues:/;

/** The frames of a trace down to the top level of the innermost module, which has no name, as on Deno. */
export function upToTopLevel(stack: string): string {
  let lines = stack.replace(/^(\s+at (?:async )?)<anonymous> \((.*)\)$/gm, "$1$2").split("\n");
  const loader = lines.findIndex((line) => LOADER.test(line));
  if (loader > 0) {
    lines = lines.slice(0, loader);
    lines.push(lines.pop()!.replace(/^(\s+at )\S+ \((.*)\)$/, "$1$2"));
  }
  const queue = lines.findIndex((line) => TASK_QUEUE.test(line));
  return lines.filter((line, place) => queue < 0 || place < queue || /^\s+at async /.test(line)).join("\n");
}

function isInFile(line: string, file: string): boolean {
  return line.includes(`${file}:`) || (file.startsWith("file:") && line.includes(`${fileURLToPath(file)}:`));
}

/**
 * Formats the stack of `error`, which must not have been read yet. A source map counts only where it leads to the file
 * that was loaded, as that of a loader for TypeScript does. A Worker has to import `dist/a.js`, and not `src/a.ts`.
 */
export function stackOfLoadedFiles(error: Error): string {
  const prepare = Error.prepareStackTrace;
  if (!process.sourceMapsEnabled || !prepare) return String(error.stack);
  Error.prepareStackTrace = (error, sites) => {
    const mapped = String(prepare(error, sites)).split("\n").slice(-sites.length);
    const lines = sites.map((site, place) =>
      isInFile(mapped[place] ?? "", site.getFileName() ?? "") ? mapped[place] : `    at ${site}`
    );
    return ["Error", ...lines].join("\n");
  };
  try {
    return String(error.stack);
  } finally {
    Error.prepareStackTrace = prepare;
  }
}
