import { Slice } from "../numpy/array_items.ts";
import { OPERATORS, UNARY } from "../python/arithmetic.ts";
import { COMPARISONS, toSet } from "../python/comparison.ts";
import { MAX_ITEMS, raise } from "../python/exceptions.ts";
import { getItem, getItemAt, toDict } from "../python/items.ts";
import { callExactly } from "../python/keywords.ts";
import { getAttribute, getMethod } from "../python/methods.ts";
import { truth } from "../python/values.ts";
import type { Key, Node } from "./syntax.ts";

/** Gives the value of a name, or the function of that name if it is being called. */
export type Scope = (name: string, called: boolean) => unknown;

/** Each list and string has its limit, but one expression could build hundreds of them. */
const MAX_BUILT = 5 * MAX_ITEMS;

/**
 * The value of an expression.
 *
 * @throws {Error} What an operator or a function raised, with the `offset` of that part of the text.
 */
export function evaluate(root: Node, scope: Scope): unknown {
  let offset = root.offset;
  let built = 0;

  /** Runs one step, after its operands are known, as the place to blame for an error. */
  function at<A extends unknown[], R>(place: { offset: number }, step: (...args: A) => R, ...args: A): R {
    offset = place.offset;
    return step(...args);
  }

  function counted(value: unknown): unknown {
    built += Array.isArray(value) || typeof value === "string" ? value.length : 0;
    return built > MAX_BUILT ? raise("MemoryError", `The expression builds more than ${MAX_BUILT} items`) : value;
  }

  function calleeOf(node: Node): unknown {
    if (node.kind === "name") return at(node, scope, node.name, true);
    return node.kind === "attribute" ? at(node, getMethod, valueOf(node.owner), node.name) : valueOf(node);
  }

  function keyOf(key: Key): unknown {
    if (key.kind !== "bounds") return valueOf(key);
    const [start, stop, step] = key.bounds.map((bound) => bound && valueOf(bound));
    return new Slice(start, stop, step);
  }

  function valueOf(node: Node): unknown {
    switch (node.kind) {
      case "literal":
        return node.value;
      case "name":
        return at(node, scope, node.name, false);
      case "list":
        return node.items.map(valueOf);
      case "set":
      case "dict":
        return at<[unknown], unknown>(node, node.kind === "set" ? toSet : toDict, node.items.map(valueOf));
      case "and":
      case "or":
        for (const item of node.items.slice(0, -1)) {
          const value = valueOf(item);
          if (at(item, truth, value) === (node.kind === "or")) return value;
        }
        return valueOf(node.items.at(-1)!);
      case "unary": {
        const operand = valueOf(node.operand);
        return node.operator === "not" ? !at(node, truth, operand) : at(node, UNARY[node.operator], operand);
      }
      case "arithmetic":
        return node.steps.reduce(
          (left, step) => counted(at(step, OPERATORS[step.operator], left, valueOf(step.operand))),
          valueOf(node.first),
        );
      case "comparison": {
        let [left, result]: unknown[] = [valueOf(node.first), true];
        for (const step of node.steps) {
          if (!at(step, truth, result)) break;
          const right = valueOf(step.operand);
          [left, result] = [right, at(step, COMPARISONS[step.operator], left, right)];
        }
        return result;
      }
      case "conditional":
        return valueOf(at(node, truth, valueOf(node.test)) ? node.chosen : node.otherwise);
      case "attribute":
        return at(node, getAttribute, valueOf(node.owner), node.name);
      case "item": {
        const [owner, keys] = [valueOf(node.owner), node.keys.map(keyOf)];
        const item = keys.length === 1 ? at(node, getItem, owner, keys[0]) : at(node, getItemAt, owner, keys);
        return keys[0] instanceof Slice ? counted(item) : item;
      }
      case "call": {
        const [callee, args] = [calleeOf(node.callee), node.args.map(valueOf)];
        const keywords = Object.fromEntries([...node.keywords].map(([name, value]) => [name, valueOf(value)]));
        return counted(at(node, callExactly, callee, args, keywords));
      }
    }
  }

  try {
    return valueOf(root);
  } catch (error) {
    if (error instanceof Error && !("offset" in error)) {
      Reflect.set(error, "offset", offset);
      Reflect.set(error, "message", `${error.message} (character ${offset + 1} of the expression)`);
    }
    throw error;
  }
}
