import * as jsep from "jsep";

/** The steps of a jsep parser that tdrun calls or replaces. jsep's own types leave the class out. */
export interface JsepParser {
  readonly expr: string;
  index: number;
  gobbleSpaces(): void;
  gobbleToken(): unknown;
  gobbleBinaryOp(): string | false;
  gobbleBinaryExpression(): unknown;
  gobbleIdentifier(): { name: string };
  gobbleNumericLiteral(): { value: number };
  gobbleStringLiteral(): { raw: string };
  runHook(name: string, node?: unknown): unknown;
  throwError(message: string): never;
}

/** jsep's parser class, with the tables that all its instances share. */
interface JsepClass {
  new (text: string): JsepParser;
  binary_ops: Record<string, number>;
  max_binop_len: number;
  right_associative: Set<string>;
}

/** The parser of expressions. */
export const Jsep: JsepClass = (jsep as unknown as { Jsep: JsepClass }).Jsep;
