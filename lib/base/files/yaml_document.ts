import { Composer, CST, isAlias, isScalar, isSeq, Lexer, type ParsedNode, Parser } from "yaml";
import { isPlainObject, setOwn } from "../objects.ts";
import { didYouMean, quote } from "../wording.ts";
import type { Document } from "./document.ts";

/** How many values, and characters in them, the aliases of one file may stand for. */
export const MAX_ALIASED = 10_000_000;

/** A tag such as `!name`, as against those of YAML itself. */
const OWN_TAG = /^!./;

/** Spaces that look like any other, but to YAML are letters. Web pages and word processors put them in. */
const ODD = "[\\xa0\\u2000-\\u200a\\u202f\\u205f\\u3000]";
const ODD_SPACE = new RegExp(ODD);

/** In a text without quotes: where an ordinary space would have been no part of it. */
const AS_SYNTAX = new RegExp(`(?<=^|^-|\\n *)${ODD}|${ODD}(?= *(?:$|\\n)|#)`);
const AFTER_KEY = new RegExp(`(?<=:)${ODD}`);

function checkSpaces(document: Document, scalar: string, offset: number): void {
  if (!ODD_SPACE.test(scalar)) return;
  const { text } = document;
  // After a key, a colon is just text.
  const isValue = /:\s+$/.test(text.slice(text.lastIndexOf("\n", offset) + 1, offset));
  const found = AS_SYNTAX.exec(scalar) ?? (isValue ? null : AFTER_KEY.exec(scalar));
  if (!found) return;
  const code = `U+${found[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
  throw document.error(
    `Here is a ${/[\xa0\u2007\u202f]/.test(found[0]) ? "no-break" : "special"} space (${code}), which YAML takes for ` +
      "a letter. Replace each with an ordinary space, or put quotes around a text that is meant to have one",
    offset + found.index,
  );
}

/** The library builds its tree recursively, so depth is checked while the tokens stream by. */
function* tokens(document: Document): Generator<CST.Token> {
  const parser = new Parser();
  const hasOddSpaces = ODD_SPACE.test(document.text);
  let [previous, isBlock] = ["", false];
  for (const lexeme of new Lexer().lex(document.text)) {
    if (hasOddSpaces && previous === CST.SCALAR) {
      if (!isBlock) checkSpaces(document, lexeme, parser.offset);
      isBlock = false;
    } else if (hasOddSpaces) isBlock ||= CST.tokenType(lexeme) === "block-scalar-header";
    previous = lexeme;
    yield* parser.next(lexeme);
    document.checkDepth(parser.stack.length - 2, parser.offset);
  }
  yield* parser.end();
}

/** A value with what it would amount to if its aliases were written out. */
interface Built {
  readonly value: unknown;
  readonly size: number;
  readonly height: number;
  /** How a decimal number is written, if it would be printed otherwise. */
  readonly spelling?: string;
}

function build(document: Document, root: ParsedNode | null): unknown {
  const anchors = new Map<string, Built>();
  let aliased = 0;

  function node(source: ParsedNode | null, depth: number): Built {
    if (source === null) return { value: null, size: 1, height: 0 };
    const offset = source.range[0];
    if (isAlias(source)) {
      const built = anchors.get(source.source);
      if (!built) throw document.error(`The alias *${source.source} has no finished anchor before it`, offset);
      document.checkDepth(depth + built.height, offset);
      if ((aliased += built.size) <= MAX_ALIASED) return built;
      throw document.error(`The aliases expand past the limit of ${MAX_ALIASED.toLocaleString("en")} values`, offset);
    }
    let [size, height] = [1, 0];
    const child = (item: ParsedNode | null, key?: string | number) => {
      const built = node(item, depth + 1);
      if (key !== undefined) document.setSpelling(value as object, key, built.spelling);
      size += built.size;
      height = Math.max(height, built.height + 1);
      return built.value;
    };
    let value: unknown;
    let spelling: string | undefined;
    if (isScalar(source)) {
      value = source.value;
      size += source.source.length;
      if (typeof value === "number") value = document.number(value, source.source, offset);
      if (typeof value === "number" && /^-?\d+\.\d+$/.test(source.source) && String(value) !== source.source) {
        spelling = source.source;
      }
    } else if (isSeq(source)) {
      const list: unknown[] = value = [];
      for (const item of source.items as ParsedNode[]) document.addItem(list, child(item, list.length), item.range[0]);
    } else {
      const mapping = value = {};
      for (const pair of source.items) {
        const at = pair.key?.range[0] ?? offset;
        if (!isScalar(pair.key)) throw document.error("A key must be plain text", at);
        if (pair.key.anchor) node(pair.key, depth);
        // A key is kept as it is written: `010` and `1.10` are names here, not numbers.
        const key = pair.key.source;
        if (key === "<<" && pair.key.type === "PLAIN") mergeInto(mapping, child(pair.value), at);
        else document.addEntry(mapping, key, child(pair.value, key), at, pair.value?.range[0]);
      }
    }
    if (source.tag && OWN_TAG.test(source.tag)) value = tagged(source.tag, value, offset);
    const built = { value, size, height, spelling };
    if (source.anchor) anchors.set(source.anchor, built);
    return built;
  }

  function tagged(tag: string, value: unknown, offset: number): object {
    // A node's range starts behind its tag.
    const at = Math.max(0, document.text.lastIndexOf(tag, offset));
    if (!document.tags.includes(tag)) {
      throw document.error(`The tag ${quote(tag)} is unknown${didYouMean(tag, document.tags)}`, at);
    }
    const mapping = {};
    document.addEntry(mapping, tag, value, at);
    return mapping;
  }

  function mergeInto(mapping: Record<string, unknown>, sources: unknown, offset: number): void {
    for (const source of [sources].flat()) {
      if (!isPlainObject(source)) throw document.error(`${quote("<<")} merges mappings only`, offset);
      for (const [key, item] of Object.entries(source)) {
        if (Object.hasOwn(mapping, key)) continue;
        setOwn(mapping, key, item);
        document.setSpelling(mapping, key, document.spellingOf(source, key));
      }
    }
  }

  return node(root, 0).value;
}

/** Fills `document` from its text as YAML 1.2, with merge keys. */
export function parseYaml(document: Document): void {
  const composer = new Composer({ uniqueKeys: false, schema: "core", merge: false, resolveKnownTags: false });
  for (const parsed of composer.compose(tokens(document), true, document.text.length)) {
    const [problem] = [
      ...parsed.errors,
      ...parsed.warnings.filter(({ code, message }) =>
        code === "TAG_RESOLVE_FAILED" && !OWN_TAG.test(message.split(" ").at(-1)!)
      ),
    ];
    if (problem) throw document.error(`The file is not valid YAML: ${problem.message}`, problem.pos[0]);
    const value = build(document, parsed.contents);
    if (value === null) continue;
    if (document.value !== undefined) {
      throw document.error("The file holds more than one YAML document", parsed.range[0]);
    }
    document.value = value;
  }
}
