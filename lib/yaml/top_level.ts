import type { SourcePosition } from "../base/files/source_position.ts";

/** Such a top-level key is the user's own, as a place for anchors, or an editor's. */
const PASSED_OVER = /^(x-|[._]|\$schema$)/;

/** Those top-level keys of a pipeline file that mean something to tdrun. */
export function topLevelOf(root: SourcePosition): Map<string, SourcePosition> {
  return new Map([...root.entries("The file")].filter(([key]) => !PASSED_OVER.test(key)));
}
