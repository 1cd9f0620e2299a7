import { printable } from "../base/wording.ts";
import type { Dag } from "../engine/graph/dag.ts";

/** What sets a task apart, as printable text such as `map, when changed`. Empty for a plain call. */
export function describeTraits({ traits }: Dag, task: number): string {
  const { map, fixture, service, when } = traits.get(task) ?? {};
  return [
    map && "map",
    service ? "service" : fixture && "fixture",
    when && `when ${when.map(printable).join(" and ") || "the state allows"}`,
  ].filter(Boolean).join(", ");
}

/** Whether an edge carries the condition of its child, or comes from a parent that may be skipped. */
export function edgeKind({ traits, names }: Dag, from: number, to: number): "when" | "optional" | undefined {
  const { when, optional } = traits.get(to) ?? {};
  return when?.includes(names[from]) ? "when" : optional?.includes(names[from]) ? "optional" : undefined;
}

/** `text (note)`, or only the text. */
export function withNote(text: string, note: string | undefined): string {
  return note ? `${text} (${note})` : text;
}
