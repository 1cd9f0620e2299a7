import { MAX_DEPTH } from "../../base/files/document.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, plural, preview, quote } from "../../base/wording.ts";
import type { Definition } from "../../engine/define/definition.ts";
import { LIST_TAGS, SEQUENCES } from "../../engine/sweep/dimension.ts";
import { SPACE_TAGS } from "../../engine/sweep/space.ts";
import { builtInName } from "../callees.ts";
import { BUILT_INS } from "../operations/built_ins.ts";
import { ExpressionError, isConstant, parseExpression } from "../operations/expression/expression.ts";
import { mapLeaves, ResultOf, takenBy } from "../written_tasks.ts";
import { type FileCache, type Step, TagReference } from "./step.ts";
import { SELECT_BASE } from "./top_level_keys.ts";

/** What meta-operations may expand to: nodes, and values and characters in their arguments. */
export const MAX_NODES = 100_000;
const MAX_VALUES = 5_000_000;

/** The result of a tagged node. It may come later in the file, so its index is filled in when it is made. */
class Tagged extends ResultOf {
  override task = -1;
  isUsed = false;
}

/** One call of an operation. */
export interface Node {
  readonly operation: string;
  readonly definition: Definition;
  readonly at: SourcePosition;
  readonly args: readonly unknown[];
  readonly kwargs: Readonly<Record<string, unknown>>;
  readonly salt: readonly unknown[];
  /** The name of its task if it has no tag. */
  readonly label: string;
  readonly after: ResultOf[];
  readonly writes: readonly string[] | undefined;
  /** Only those of a section, each behind its prefix. */
  readonly tags: string[];
  force: boolean;
  fileCache: FileCache;
  fallback: { readonly value: unknown } | undefined;
}

/** What the names of operations mean. */
export interface Vocabulary {
  readonly metaOperations: ReadonlyMap<string, readonly Step[]>;
  readonly definitions: ReadonlyMap<string, Definition>;
  /** Hands on its argument. */
  readonly pass: Definition;
}

/** Steps that share their tags: those of the file's top level, or of one figure. */
export interface Section {
  /** Goes before the names of its tasks. */
  readonly prefix: string;
  /** The name of the task of its last step, which comes after all its steps that are forced. */
  readonly name?: string;
  readonly steps: readonly Step[];
  /** Tagged steps that count only if something refers to them. One may refer to those after it. */
  readonly implicit: readonly Step[];
  readonly vocabulary: Vocabulary;
  /** The `file_cache` of its nodes, where they say nothing. */
  readonly fileCache: FileCache;
}

/** One call of a meta-operation. */
interface Call {
  readonly step: Step;
  readonly args: readonly unknown[];
  readonly kwargs: Readonly<Record<string, unknown>>;
  /** The arguments that its body has asked for. */
  readonly used: Set<number | string>;
}

/** What a sequence of steps can refer to: a section, or the body of a meta-operation. */
interface Scope {
  readonly section: Section;
  /** The index of the section's first node. */
  readonly start: number;
  readonly tags: ReadonlyMap<string, Tagged>;
  readonly salt: readonly unknown[];
  readonly call?: Call;
}

function tagsOf(steps: readonly Step[]): Map<string, Tagged> {
  const places = new Map<string, SourcePosition>();
  for (const [name, at] of steps.flatMap(({ tags }) => tags)) {
    if (places.has(name)) {
      throw at.error(`The tag ${quote(name)} is given twice (first at ${places.get(name)!.position})`);
    }
    places.set(name, at);
  }
  return new Map([...places.keys()].map((name) => [name, new Tagged(-1)]));
}

function wholeNumber(at: SourcePosition, value: unknown, tag: string): number {
  if (/^-?\d+$/.test(String(value)) && typeof value !== "object") return Number(value);
  throw at.error(`${tag} takes a whole number, but it has ${preview(value)}`);
}

/** The list of a `!range` or its kin, or the ends of a `!slice`. */
function valueOfSpaceTag(tag: string, at: SourcePosition): unknown {
  if (LIST_TAGS.includes(tag)) return at.check(SEQUENCES[tag.slice(1)], tag);
  if (tag !== "!slice") throw at.error(`${tag} can stand only in a plot. In code, "sweep" makes a task for each point`);
  const all = isPlainObject(at.value) ? [at.value.start, at.value.stop, at.value.step] : [at.value].flat();
  if (all.length > 3) throw at.error(`!slice takes [stop] or [start, stop, step?], but it has ${preview(at.value)}`);
  const [start = null, stop = null, step = null] = all.length === 1 ? [null, ...all] : all;
  return { start, stop, step };
}

/** Calls `parse`, whose errors are about the text at `at`. */
export function located<T>(at: SourcePosition, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof ExpressionError ? at.within(error.offset).error(error.message) : error;
  }
}

/** Turns steps into a flat list of nodes: it fills in references, and expands meta-operations. */
class Expansion {
  readonly nodes: Node[] = [];
  readonly #top: Scope;
  readonly #named = new Map<string, ResultOf>();
  #values = 0;

  constructor(top: Section, others: readonly Section[]) {
    const scopeOf = (section: Section): Scope => ({
      section,
      start: this.nodes.length,
      tags: tagsOf([...section.implicit, ...section.steps]),
      salt: [],
    });
    this.#top = scopeOf(top);
    for (const step of top.steps) this.#add(step, this.#top);
    for (const section of others) {
      const scope = scopeOf(section);
      const ends = section.steps.map((step) => this.#add(step, scope));
      this.#conclude(scope);
      this.#checkUse(scope, ends);
      this.#addImplicit(scope);
    }
    this.#addImplicit(this.#top);
  }

  #conclude({ section: { name }, start }: Scope): void {
    const last = this.nodes.at(-1)!;
    for (let task = start; task < this.nodes.length; task++) {
      if (this.nodes[task].force) last.after.push(new ResultOf(task));
    }
    last.tags.push(name!);
    this.#named.set(name!, new ResultOf(this.nodes.length - 1));
  }

  /** A step that is forgotten on the way to a figure would leave it wrong, with nothing to show for that. */
  #checkUse({ section: { steps }, start }: Scope, ends: readonly number[]): void {
    const taken = new Set(
      takenBy(this.nodes.slice(start).map(({ args, kwargs, fallback }) => [args, kwargs, fallback])),
    );
    const unused = steps.find((_, place) => {
      const { tags, force } = this.nodes[ends[place]];
      return tags.length === 0 && !force && !taken.has(ends[place]);
    });
    if (!unused) return;
    throw unused.at.error(
      `Nothing uses the result of ${
        quote(unused.operation)
      }. To draw it, give the tag "data" to it and to nothing else. ` +
        'To run it all the same, add "force_compute: true"',
    );
  }

  #addImplicit(scope: Scope): void {
    for (const step of scope.section.implicit) if (scope.tags.get(step.tags[0][0])!.isUsed) this.#add(step, scope);
  }

  /** Returns the index of the step's last node. */
  #add(step: Step, scope: Scope): number {
    const { operation, at } = step;
    const { prefix, vocabulary, fileCache } = scope.section;
    const read = (position: SourcePosition) => this.#read(position, scope, 0);
    const values = mapLeaves(
      step.values ?? [],
      (leaf) => leaf instanceof TagReference ? this.#byTag(leaf.name, leaf.at, scope) : leaf,
    ) as unknown[];
    let args = [...values, ...step.withPrevious ? [this.#byIndex(-1, at, scope)] : [], ...step.args.map(read)];
    let kwargs = Object.fromEntries([...step.kwargs].map(([key, position]) => [key, read(position)]));
    const fallback = step.fallback && { value: step.fallback.at ? read(step.fallback.at) : null };
    const salt = step.salt === undefined ? scope.salt : [...scope.salt, step.salt];

    const common = {
      operation,
      at,
      salt,
      fileCache,
      writes: step.writes,
      label: step.label ?? prefix + operation.replace(/^.+#/, ""),
      after: step.after?.map((name) => scope.tags.get(name) ?? this.#named.get(name)!) ?? [],
    };

    const body = step.definition ? undefined : vocabulary.metaOperations.get(operation);
    if (body) {
      this.#expand(body, { ...scope, salt, call: { step, args, kwargs, used: new Set() } });
      // The last node has a fallback of its own, and the call's comes on top of that.
      if (fallback && this.nodes.at(-1)!.fallback) {
        this.#push({ ...common, definition: vocabulary.pass, args: [this.#byIndex(-1, at, scope)], kwargs: {} });
      }
    } else {
      const definition = step.definition ?? vocabulary.definitions.get(operation)!;
      if (builtInName(definition) === "expression" && !step.ignoreHooks) {
        [args, kwargs] = this.#withSymbols(step, args, kwargs, scope);
      }
      if (/^(call_)?lambda$/.test(builtInName(definition) ?? "") && typeof args[0] === "string") {
        located(step.args[0] ?? at, () => BUILT_INS.get("lambda")!.run(args[0]));
      }
      this.#push({ ...common, definition, args, kwargs });
    }

    const node = this.nodes.at(-1)!;
    node.force ||= step.force ?? false;
    if (step.fileCache) node.fileCache = { ...fileCache, ...step.fileCache };
    node.fallback = fallback ?? node.fallback;
    for (const [name] of step.tags) {
      scope.tags.get(name)!.task = this.nodes.length - 1;
      if (!scope.call) node.tags.push(prefix + name);
    }
    return this.nodes.length - 1;
  }

  #push(node: Omit<Node, "tags" | "force" | "fallback">): void {
    if (this.nodes.push({ ...node, tags: [], force: false, fallback: undefined }) > MAX_NODES) {
      throw node.at.error(`The file expands past the limit of ${MAX_NODES.toLocaleString("en")} nodes`);
    }
  }

  #expand(body: readonly Step[], outer: Scope & { readonly call: Call }): void {
    const scope = { ...outer, tags: tagsOf(body) };
    // It selects from where its caller does, which in a plot may be one run.
    const base = outer.tags.get(SELECT_BASE);
    if (base && !scope.tags.has(SELECT_BASE)) scope.tags.set(SELECT_BASE, base);
    for (const step of body) this.#add(step, scope);
    const { step: { operation, at, kwargs }, args, used } = scope.call;
    const taken = Math.max(0, ...[...used].map((key) => typeof key === "number" ? key + 1 : 0));
    if (args.length > taken) {
      throw at.error(`${quote(operation)} takes ${plural(taken, "argument")}, but it is given ${args.length}`);
    }
    for (const [key, position] of kwargs) {
      if (used.has(key)) continue;
      const hint = didYouMean(key, [...used].filter((other) => typeof other === "string"));
      throw position.key.error(`${quote(operation)} has no keyword argument ${quote(key)}${hint}`);
    }
  }

  #count(value: unknown, at: SourcePosition, depth: number): void {
    this.#values += typeof value === "string" ? 1 + value.length : 1;
    if (this.#values > MAX_VALUES) {
      throw at.error(`The file expands past the limit of ${MAX_VALUES.toLocaleString("en")} values`);
    }
    if (depth > MAX_DEPTH) throw at.error(`The arguments are nested deeper than the limit of ${MAX_DEPTH} levels`);
  }

  /** Counts a value that is put in once more. */
  #recount(value: unknown, at: SourcePosition, depth: number): void {
    this.#count(value, at, depth);
    if (Array.isArray(value) || isPlainObject(value)) {
      for (const item of Object.values(value)) this.#recount(item, at, depth + 1);
    }
  }

  #read(at: SourcePosition, scope: Scope, depth: number): unknown {
    const { value, tagged } = at;
    this.#count(value, at, depth);
    if (tagged) return this.#follow(tagged.tag, tagged.content, scope, depth);
    if (Array.isArray(value)) return at.items("").map((item) => this.#read(item, scope, depth + 1));
    if (!isPlainObject(value)) return value;
    return Object.fromEntries([...at.entries("")].map(([key, item]) => [key, this.#read(item, scope, depth + 1)]));
  }

  #follow(tag: string, at: SourcePosition, scope: Scope, depth: number): unknown {
    switch (tag) {
      case "!dag_prev":
        if (at.value) throw at.error(`!dag_prev takes no value, but it has ${preview(at.value)}. Is a comma missing?`);
        return this.#byIndex(-1, at, scope);
      case "!dag_node":
        return this.#byIndex(wholeNumber(at, at.value, tag), at, scope);
      case "!dag_tag":
      case "!dag_result":
        return this.#byTag(typeof at.value === "string" ? at.value : preview(at.value), at, scope);
      case "!arg":
      case "!kwarg":
        return this.#argument(tag, at, scope, depth);
      default: {
        const value = SPACE_TAGS.includes(tag) ? valueOfSpaceTag(tag, at) : at.value;
        this.#recount(value, at, depth);
        return value;
      }
    }
  }

  #byIndex(index: number, at: SourcePosition, { start }: Scope): ResultOf {
    const task = (index < 0 ? this.nodes.length : start) + index;
    if (task >= start && task < this.nodes.length) return new ResultOf(task);
    throw at.error(
      index === -1
        ? "There is no node before this one to take the result of"
        : `There is no node ${index} before this one`,
    );
  }

  #byTag(name: string, at: SourcePosition, scope: Scope): ResultOf {
    const found = scope.tags.get(name) ?? this.#top.tags.get(name);
    if (!found) {
      throw at.error(
        `There is no tag ${quote(name)}${didYouMean(name, [...scope.tags.keys(), ...this.#top.tags.keys()])}`,
      );
    }
    found.isUsed = true;
    return found;
  }

  #argument(tag: string, at: SourcePosition, scope: Scope, depth: number): unknown {
    const { call } = scope;
    if (!call) throw at.error(`${tag} can stand only inside "meta_operations"`);
    const [which, standIn, extra] = at.oneOrMore();
    if (!which || extra) throw at.error(`${tag} takes one value, or a list of that and a default`);
    const key = tag === "!arg"
      ? wholeNumber(at, which.value, tag)
      : typeof which.value === "string"
      ? which.value
      : preview(which.value);
    const given = (tag === "!arg" ? call.args : call.kwargs) as Record<string | number, unknown>;
    call.used.add(key);
    // Read also where it is not needed, because it may be the only place that asks for another argument.
    const fallback = standIn && this.#read(standIn, scope, depth + 1);
    if (Object.hasOwn(given, key)) {
      this.#recount(given[key], at, depth);
      return given[key];
    }
    if (standIn) return fallback;
    const others = tag === "!arg"
      ? ""
      : didYouMean(String(key), Object.keys(call.kwargs)).replace(/\. Did you mean (.*)\?/, ", but is given $1");
    throw call.step.at.error(
      `${quote(call.step.operation)} needs its ${tag === "!arg" ? "argument" : "keyword argument"} ${
        preview(key)
      }${others}`,
    );
  }

  /** Gives an expression the tags that it names as its symbols. `prev` is the node before. */
  #withSymbols(
    step: Step,
    args: unknown[],
    kwargs: Record<string, unknown>,
    scope: Scope,
  ): [unknown[], Record<string, unknown>] {
    if (args.length === 2 && args[0] instanceof ResultOf) args = args.slice(1);
    const [text, given] = [args[0] ?? kwargs.expr, kwargs.symbols ?? {}];
    if (typeof text !== "string" || !isPlainObject(given)) return [args, kwargs];
    const at = step.args.at(-1) ?? step.kwargs.get("expr") ?? step.at;
    const names = located(at, () => parseExpression(text)).symbols;
    const isTag = (name: string) => scope.tags.has(name) || this.#top.tags.has(name);
    const found = names.filter((name) => !Object.hasOwn(given, name) && (isTag(name) || !isConstant(name))).map(
      (name) => {
        const isPrevious = (name === "prev" || name === "previous_result") && !isTag(name);
        return [
          name,
          isPrevious ? this.#byIndex(-1, at, scope) : this.#byTag(name, at.within(text.indexOf(name)), scope),
        ];
      },
    );
    return [args, { ...kwargs, symbols: { ...given, ...Object.fromEntries(found) } }];
  }
}

/**
 * The nodes that the top level of a file and its other sections stand for. Those see the tags of the top level too.
 *
 * @throws {UsageError} for a reference that leads nowhere, a bad call of a meta-operation, or too large an expansion.
 */
export function expand(top: Section, others: readonly Section[]): Node[] {
  return new Expansion(top, others).nodes;
}
