// Pickles of plain data. pickleparser misreads large negative ints and the escapes of protocol 0, so it is not used.
import { checkOptions } from "../../../../base/checks.ts";
import { type Leaf, leaf, type Source } from "../../../tree/nodes.ts";
import { fileRange } from "../byte_range.ts";
import { budgetFor, type Spend } from "../memory_budget.ts";
import { runPickle } from "./machine.ts";
import { plainValue } from "./python_objects.ts";

/** The value of a pickle. Its instructions only build a description, of which the known parts then become values. */
export function unpickle(bytes: Uint8Array, spend: Spend = budgetFor(bytes.length)): unknown {
  return plainValue(runPickle(bytes, spend), spend);
}

/** Always a leaf, so that no dict in a file can pass for a node of the tree. */
export function read({ file, options }: Source): Leaf {
  checkOptions(options, {});
  return leaf(unpickle(fileRange(file).tail(0)));
}
