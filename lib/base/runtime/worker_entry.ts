import { bun, isCompiled } from "./platform.ts";

/** The worker entry. In Bun's binary, every entry is a JavaScript file at the root of its embedded folder. */
export const ENTRY: URL = bun && isCompiled
  ? new URL("./worker.js", import.meta.url)
  : new URL(import.meta.url.endsWith(".ts") ? "../../../worker.ts" : "../../../worker.js", import.meta.url);
