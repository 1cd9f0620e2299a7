import { knownSecrets } from "../../base/secrets/known_secrets.ts";
import { mask, maskDeclared } from "../../base/secrets/mask.ts";
import { Dag } from "../../engine/graph/dag.ts";

/** The names under which tasks are shown. Listeners look tasks up by them, so each is unique and never changes. */
export class ShownNames {
  readonly #shown = new Map<string, string>();
  readonly #uses = new Map<string, number>();

  /** Whether any task is shown under another name than its own. */
  get differ(): boolean {
    return this.#shown.size > 0;
  }

  /** Settles the names of a plan. Those are older than the state, so they hold a guessed secret only by chance. */
  addFixed(names: readonly string[]): void {
    this.#add(names, maskDeclared);
  }

  /** Settles the names of the items or teardowns of `owner`. */
  addGrown(names: readonly string[], owner: string): void {
    this.#add(names, (name) => name.startsWith(owner) ? this.of(owner) + mask(name.slice(owner.length)) : mask(name));
  }

  #add(names: readonly string[], maskName: (name: string) => string): void {
    for (const name of names) {
      const masked = maskName(name);
      if (masked === name) continue;
      const use = (this.#uses.get(masked) ?? 0) + 1;
      this.#uses.set(masked, use);
      this.#shown.set(name, use > 1 ? `${masked} (${use})` : masked);
    }
  }

  /** The name that a task is shown under. */
  readonly of = (name: string): string => this.#shown.get(name) ?? name;

  /** `dag` with those names. */
  graph(dag: Dag): Dag {
    return new Dag(dag.names.map((name, task) => {
      const [traits, settings] = [dag.traits.get(task), dag.settings[task]];
      return {
        name: this.of(name),
        after: dag.parents.of(task),
        settings: {
          ...settings,
          tags: settings.tags.map(maskDeclared),
          ...settings.description && { description: maskDeclared(settings.description) },
        },
        traits: traits && {
          ...traits,
          ...traits.when && { when: traits.when.map(this.of) },
          ...traits.optional && { optional: traits.optional.map(this.of) },
        },
      };
    }));
  }
}

/** A graph as a run of it is shown. */
export function maskedGraph(dag: Dag): Dag {
  if (knownSecrets.length === 0) return dag;
  const names = new ShownNames();
  names.addFixed(dag.names);
  return names.graph(dag);
}
