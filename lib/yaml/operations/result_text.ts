import { shownPath } from "../../base/files/path_names.ts";
import { isLabelled } from "../../data/array/array.ts";
import { isTree } from "../../data/tree/nodes.ts";
import { isFigure } from "../../display/figure.ts";
import { repr } from "./python/repr.ts";

/** A labelled array, a tree or a figure as the command prints it. Undefined for any other result. */
export async function resultText(result: unknown): Promise<string | undefined> {
  if (isLabelled(result)) return repr(result);
  if (isFigure(result)) return result.files.map(shownPath).join(", ");
  if (!isTree(result)) return undefined;
  return `\n${await (await import("../../data/tree/printout.ts")).formatTree(result, { onError() {} })}`;
}
