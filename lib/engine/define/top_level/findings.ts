import { quote } from "../../../base/wording.ts";
import { codeKey, type Definition, siteOf } from "../definition.ts";
import { type Dependencies, dependenciesOf, type Read, type Step, variablesInName } from "./dependencies.ts";
import { overlap } from "./member_access.ts";
import { type Foreign, libraryCallAt, type Line, Program } from "./program.ts";
import { type Span, type Use, type Variable, within } from "./source_module.ts";
import { unstableSource } from "./unstable_values.ts";
import { type Effects, effectsOf, type Write } from "./writes.ts";

/** What a run is made of. */
export interface RunCode {
  /** The modules that the main thread has imported, without those that they import. */
  readonly roots: readonly string[];
  /** The script that started the run, unless the command did. */
  readonly script: string | undefined;
  /** The call of `start()`, if no run has come before this one. */
  readonly firstStart?: Line;
  /** The first task of each function. */
  readonly tasks: ReadonlyMap<Definition, { readonly name: string; readonly onMain: boolean }>;
  readonly setupState: object | undefined;
  readonly setupWorker: Definition | undefined;
}

/** What is known of one function. The closures that one line makes share it. */
interface Facts {
  readonly code: readonly Span[];
  readonly lines: readonly Line[];
  dependencies?: Dependencies;
  steps?: Step[];
  effects?: Effects;
  isWarnedOf?: boolean;
  /** By the module that a worker imports for it. */
  readonly stale: Map<string, string | undefined>;
}

/** The callbacks of a Scheduler, which run on the main thread. */
const CALLBACK = /^on(Task|Scheduler)[A-Z]\w+$/;

function positionOf({ module, at }: Use): string {
  return module.position(at);
}

function labelOf({ variable, path }: Write): string {
  return [variable.name, ...path.slice(0, path.includes("*") ? path.indexOf("*") : undefined)].join(".");
}

function isEnvironment({ name, module }: Variable | Foreign): boolean {
  return !module && /^process\b/.test(name);
}

/** Whether a read gives something else after the write than before. */
function sees({ variable, path, use, atImport }: Read, write: Write): boolean {
  if (variable !== write.variable || !overlap(path, write.path)) return false;
  // A Worker starts with the variables of the run, so only its top level sees other ones than the main thread's did.
  if (isEnvironment(variable)) return atImport && String(path) === String(write.path) && !path.includes("*");
  if (!atImport) return true;
  // What the top level has taken stays as it is, unless it is the very object that is changed.
  const takesParts = use.module.tokens.is(use.at - 1, "...", "of") || use.module.tokens.is(use.at - 2, "}", "]");
  return !use.isCalled && write.path.length > path.length + (takesParts ? 1 : 0);
}

/** Whether a write is one that fills a cache, counts or sets up on first use, if the task makes it too. */
function isUpkeep({ use, path }: Write): boolean {
  const { module, at, name } = use;
  const around = module.owners[at]?.range ?? [0, 0];
  return path.length > 0 || module.usesOf(name).some((other) => other.isRead && within(other.at, around));
}

/** Finds, in the source of a run, where a task on another thread would not see what it sees on the main thread. */
export class Findings {
  readonly #run: RunCode;
  readonly #program = new Program();
  readonly #modules: readonly string[];
  /** By definition, and by the code that several share. */
  readonly #facts = new Map<Definition | string, Facts>();
  readonly #taskCode = new Set<Span["range"]>();
  readonly #mainEffects = new Map<string, Effects>();
  /** The positions that have had their warning. */
  readonly #reported = new Set<string>();
  /** Each function under the name of its first task. */
  readonly #tasks = new Map<Facts, { name: string; onMain: boolean }>();
  /** Those of them that change a variable. */
  #writers: Facts[] | undefined;

  constructor(run: RunCode) {
    this.#run = run;
    this.#modules = this.#program.load(run.roots);
    for (const [definition, task] of run.tasks) {
      const facts = this.#factsOf(definition);
      if (this.#tasks.get(facts)?.onMain ?? true) this.#tasks.set(facts, task);
    }
    if (run.setupWorker) this.#factsOf(run.setupWorker);
  }

  #factsOf(definition: Definition): Facts {
    const known = this.#facts.get(definition);
    if (known) return known;
    const { body, origin } = definition;
    const { frames: lines } = siteOf(definition);
    const key = codeKey(definition);
    if (!this.#facts.has(key)) {
      const code = this.#program.find(body, origin ? [{ module: origin.module, line: 0 }] : lines);
      for (const { range } of code) this.#taskCode.add(range);
      this.#facts.set(key, { code, lines, stale: new Map() });
    }
    return this.#facts.set(definition, this.#facts.get(key)!).get(definition)!;
  }

  #effectsOf(code: readonly Span[], unreached?: Span): Effects {
    return effectsOf(this.#program, code, ({ range }) => this.#taskCode.has(range), unreached);
  }

  /** The rest of the block that is waiting for this run, and so has not run. */
  #afterRun(): Span | undefined {
    const { firstStart } = this.#run;
    if (!firstStart) return undefined;
    const module = this.#program.module(firstStart.module);
    const { tokens } = module;
    const calls = [...tokens.all.keys()].filter((at) =>
      tokens.at(at).line === firstStart.line && tokens.spell(at, "start", "(")
    );
    const before = tokens.startOfChain(calls[0] ?? 0) - 2;
    // Under a condition, an earlier turn of a loop may have passed it by.
    const isConditional = tokens.is(before, "else", "?", ":", "&&", "||", "??") ||
      tokens.spell(tokens.at(before).pair - 1, "if", "(");
    if (calls.length !== 1 || !tokens.is(before + 1, "await") || isConditional) return undefined;
    let inner = calls[0];
    while (tokens.is(tokens.at(inner).parent, "(")) inner = tokens.at(inner).parent;
    const block = tokens.at(inner).parent;
    return { module, range: [tokens.endOf(inner), block < 0 ? Infinity : tokens.after(block)] };
  }

  #writesOf(facts: Facts): Write[] {
    return (facts.effects ??= this.#effectsOf(facts.code)).writes;
  }

  /** What a function reads, but for the variables that `setupWorker` sets on each thread. */
  #readsOf(facts: Facts): Read[] {
    const { setupWorker } = this.#run;
    const set = setupWorker ? this.#writesOf(this.#factsOf(setupWorker)) : [];
    return (facts.dependencies ??= dependenciesOf(this.#program, facts.code, facts.lines)).reads
      .filter((read) => !set.some((write) => sees(read, write)));
  }

  /** What the top level does to make a function's values, but for those that are part of its task's name. */
  #stepsOf(facts: Facts): Step[] {
    if (facts.steps) return facts.steps;
    const { code, lines, dependencies } = facts;
    const named = variablesInName(this.#program, code, lines);
    return facts.steps =
      ((named.size === 0 && dependencies) || dependenciesOf(this.#program, code, lines, named)).steps;
  }

  /** What the code does that the main thread runs, but a worker that imports `root` does not. */
  #onMainOnly(root: string, until: "run" | "exit"): Effects {
    const key = `${until} ${root}`;
    if (this.#mainEffects.has(key)) return this.#mainEffects.get(key)!;
    const program = this.#program;
    const { script, setupState } = this.#run;
    const imported = new Set(program.load([root]));
    const code: Span[] = this.#modules.filter((url) => !imported.has(url))
      .map((url) => ({ module: program.module(url), range: [0, program.module(url).tokens.all.length + 1] }));
    if (script) {
      code.push(...program.module(script).guarded.map((range) => ({ module: program.module(script), range })));
    }
    if (setupState) code.push(...program.find(setupState, []));
    for (const module of new Set(["once", ".onTask", ".onScheduler"].flatMap((word) => program.modulesWith(word)))) {
      module.tokens.all.forEach(({ text }, at) => {
        if (libraryCallAt(module, at) !== "once" && !(CALLBACK.test(text) && module.tokens.is(at + 1, "("))) return;
        code.push({ module, range: [at + 1, module.tokens.after(at + 1)] });
      });
    }
    return this.#mainEffects.set(key, this.#effectsOf(code, until === "run" ? this.#afterRun() : undefined)).get(key)!;
  }

  /** Why a worker that imports `root` would run the function with a stale value, and the way out. */
  staleRead(definition: Definition, root: string): string | undefined {
    const facts = this.#factsOf(definition);
    if (!facts.stale.has(root)) facts.stale.set(root, this.#findStaleRead(facts, root));
    return facts.stale.get(root);
  }

  /** The variables that a function reads, and that the main thread sets after `root` has been imported. */
  *#lateWrites(facts: Facts, root: string): Generator<{ read: Read; write: Write }> {
    const isGuarded = ({ module, at }: Variable) => module.guarded.some((range) => within(at, range));
    const reads = this.#readsOf(facts).filter(({ variable }) => !variable.module || !isGuarded(variable));
    for (const write of this.#onMainOnly(root, "run").writes) {
      const read = reads.find((read) => sees(read, write));
      if (read && !(this.#writesOf(facts).some(({ use }) => use === write.use) && isUpkeep(write))) {
        yield { read, write };
      }
    }
  }

  /** Why a function's code does not say what it does: it reads a variable that is set after the import. */
  hiddenInput(definition: Definition, root: string): string | undefined {
    const late = this.#lateWrites(this.#factsOf(definition), root).find(({ write }) => !isEnvironment(write.variable));
    return late &&
      `it reads ${labelOf(late.write)}, which ${positionOf(late.write.named)} sets and no key can cover. ` +
        "Pass the value as an argument or in the state";
  }

  #findStaleRead(facts: Facts, root: string): string | undefined {
    const way = "Pass the value as an argument or in the state, or set it in setupWorker";
    for (const { read, write } of this.#lateWrites(facts, root)) {
      const [name, position] = [labelOf(write), positionOf(write.named)];
      return isEnvironment(write.variable)
        ? `${positionOf(read.use)} reads ${name} before ${position} sets it, and on a Worker would read it after. ` +
          "Read it inside the task"
        : `it reads ${name}, which ${position} sets on the main thread only. ${way}`;
    }
    const test = this.#stepsOf(facts).find(({ module, at, into }) =>
      module.url === this.#run.script && into.scope[1] === Infinity && module.isMainTest(at)
    );
    return test &&
      `it reads ${test.into.name}, which ${test.module.position(test.at)} makes from import.meta.main, ` +
        `and that is false on a Worker. Pass the value as an argument, or wrap it in once(() => …)`;
  }

  /** The warnings for a function that is about to run on another thread, but for those that were given already. */
  warnings(definition: Definition, root: string): string[] {
    const facts = this.#factsOf(definition);
    if (facts.isWarnedOf) return [];
    facts.isWarnedOf = true;
    const task = this.#run.tasks.get(definition);
    const subject = task ? `Task ${quote(task.name)}` : "setupWorker";
    const all = [...this.#unstableValues(facts, subject), ...task ? this.#sharedVariables(facts, root) : []];
    return all.filter(([key]) => this.#reported.size < this.#reported.add(key).size).map(([, message]) => message);
  }

  *#unstableValues(facts: Facts, subject: string): Iterable<[key: string, message: string]> {
    for (const step of this.#stepsOf(facts)) {
      const source = unstableSource(this.#program, step);
      if (!source) continue;
      const position = step.module.position(step.at);
      yield [
        `${step.into.name} ${step.into.module.position(step.into.at)}`,
        `${subject} depends on ${step.into.name}, which a module's top level takes from ${source}. Each thread runs ` +
        `that again, and may get another value. Wrap it in once(() => …)\n  at ${position}`,
      ];
    }
  }

  *#sharedVariables(facts: Facts, root: string): Iterable<[key: string, message: string]> {
    const describe = (writer: Facts, write: Write, reader: string): [string, string] => [
      `shared ${write.variable.name} ${write.variable.module?.position(write.variable.at)}`,
      `Task ${quote(this.#tasks.get(writer)!.name)} changes ${
        labelOf(write)
      }, and ${reader} reads it, but each thread ` +
      `has its own. Keep it in the shared state, or return it as a result\n  at ${positionOf(write.named)}`,
    ];
    const shared = (writer: Facts) => this.#writesOf(writer).filter(({ variable }) => !isEnvironment(variable));
    this.#writers ??= [...this.#tasks.keys()].filter((each) => shared(each).length > 0);
    for (const other of shared(facts).length > 0 ? this.#tasks.keys() : this.#writers) {
      for (const [writer, reader] of other === facts ? [] : [[facts, other], [other, facts]]) {
        for (const write of shared(writer)) {
          if (this.#writesOf(reader).some(({ variable }) => variable === write.variable)) continue;
          if (!this.#readsOf(reader).some((read) => sees(read, write))) continue;
          yield describe(writer, write, `task ${quote(this.#tasks.get(reader)!.name)}`);
        }
      }
    }
    // What a task only adds to is meant for someone else.
    for (const write of shared(facts)) {
      if (facts.dependencies?.reads.some(({ variable }) => variable === write.variable)) continue;
      const reader = this.#onMainOnly(root, "exit").uses.values().find((use) =>
        use.isRead && this.#program.targetOf(use)?.variable === write.variable && overlap(use.path, write.path)
      );
      if (reader) yield describe(facts, write, `the main thread, at ${positionOf(reader)},`);
    }
  }
}
