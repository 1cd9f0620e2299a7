/**
 * Names every part that the library loads only when it is used, for `deno cache` and `deno compile --include`.
 *
 * Deno downloads all that an `import("…")` leads to, whether it is reached or not. So the engine imports the parts that
 * need many packages as `import("…" as string)`, which bundlers still follow and Deno does not.
 *
 * @module
 */

/** Never called. */
export const PARTS = (): unknown[] => [
  import("./cli.ts"),
  import("./data.ts"),
  import("./worker.ts"),
  import("./lib/display/notify/mail.ts"),
  import("./lib/display/page/drawing.ts"),
  import("./lib/display/page/html_document.ts"),
  import("./lib/display/tui/tui.ts"),
  import("./lib/engine/execute/queue/coordinator.ts"),
  import("./lib/yaml/operations/bodies.ts"),
  import("./lib/yaml/operations/built_ins.ts"),
  import("./lib/yaml/pipeline_file.ts"),
  import("./lib/yaml/space_file.ts"),
];
