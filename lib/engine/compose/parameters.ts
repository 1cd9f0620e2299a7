import type { Function as FunctionNode, Pattern } from "acorn";
import { requirePackage } from "../../base/runtime/modules/sync_packages.ts";

/** A parameter as it is written. */
export interface Parameter {
  /** For a destructured one, the key and not the variable. */
  readonly key: string;
  /** Whether it has a default. */
  readonly optional: boolean;
}

/** The parameters of a function: its own, or the keys of the one object that it takes apart. */
export interface Parameters {
  readonly destructured: boolean;
  readonly list: readonly Parameter[];
}

/** A function's text is an expression, or else a method, which needs something around it. */
const FRAMES = [
  (text: string) => `(${text}\n)`,
  (text: string) => `({${text}\n})`,
  (text: string) => `(class{${text}\n})`,
];

function parseFunction(text: string): FunctionNode | undefined {
  const options = {
    ecmaVersion: "latest",
    allowImportExportEverywhere: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
  } as const;
  for (const [form, frame] of FRAMES.entries()) {
    try {
      const node = requirePackage("acorn").parseExpressionAt(frame(text), 0, options);
      const member = form === 0
        ? undefined
        : "properties" in node
        ? node.properties[0]
        : node.type === "ClassExpression" && node.body.body[0];
      const found = member && "value" in member ? member.value : node;
      if (found && "params" in found) return found;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
}

const NAME_THEM = 'Name them with nameArguments(fn, ["a", "b"])';
const SPELL_OUT = "Write out each key that it takes";

const withoutDefault = (pattern: Pattern) => pattern.type === "AssignmentPattern" ? pattern.left : pattern;

/** The parameters of `fn`, or why they cannot be read and what to do. */
export function readParameters(fn: object): Parameters | { readonly obstacle: string } {
  const text = Function.prototype.toString.call(fn);
  const params = parseFunction(text)?.params;
  if (!params) {
    return {
      obstacle: text.includes("[native code]") ? `it is bound or native. ${NAME_THEM}` : "it is no plain function",
    };
  }

  const only = params.length === 1 ? withoutDefault(params[0]) : undefined;
  const list: Parameter[] = [];
  for (const part of only?.type === "ObjectPattern" ? only.properties : params) {
    if (part.type === "RestElement") {
      return {
        obstacle: only?.type === "ObjectPattern"
          ? `it has a rest element. ${SPELL_OUT}`
          : `it has a rest parameter. ${NAME_THEM}`,
      };
    }
    if (part.type === "Property") {
      const { key, computed, value } = part;
      const name = key.type === "Literal"
        ? String(key.value)
        : key.type === "Identifier" && !computed
        ? key.name
        : undefined;
      if (name === undefined) return { obstacle: `it has a computed key. ${SPELL_OUT}` };
      list.push({ key: name, optional: value.type === "AssignmentPattern" });
    } else {
      const name = withoutDefault(part);
      if (name.type !== "Identifier") {
        return { obstacle: `its parameter ${list.length + 1} is a pattern, which has no name. ${NAME_THEM}` };
      }
      list.push({ key: name.name, optional: name !== part });
    }
  }
  return { destructured: only?.type === "ObjectPattern", list };
}
