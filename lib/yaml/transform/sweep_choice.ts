// Which sweep group a file means, and which of its runs.
import { badValue, checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import { lackIn, readSweep, runsOf, surplusIn, type Sweep, sweepPaths } from "../../data/tree/sweep_group.ts";
import type { DataManager } from "./data_manager.ts";

/** The sweep group at the path that is `given`, or else the only one. `at` is what needs it. */
export async function findSweep(
  { tree, warn }: DataManager,
  given: SourcePosition | undefined,
  at: SourcePosition,
): Promise<Sweep> {
  const paths = given ? [given.check(checkString, '"psgrp_path"')] : sweepPaths(tree);
  if (paths.length === 1) {
    const sweep = await (given ?? at).locate(() => readSweep(tree, paths[0]));
    const surplus = surplusIn(sweep);
    if (surplus) warn(surplus);
    return sweep;
  }
  throw at.error(
    paths.length === 0
      ? 'The data tree has no sweep. Give one of "create_groups" the class ParamSpaceGroup, or name it with "psgrp_path"'
      : `The data tree has the sweeps ${paths.map(quote).join(" and ")}. Name one with "psgrp_path"`,
  );
}

/** The names of the members that `universes` chooses: `all`, `first`, `last`, states, or a subspace. */
export async function chooseUniverses(
  sweep: Sweep,
  at: SourcePosition,
  warn: (message: string) => void,
): Promise<string[]> {
  const { members, space, path } = sweep;
  const states = [...members.keys()].sort((a, b) => a - b);
  if (states.length === 0) throw at.error(`The sweep ${quote(path)} has no members`);
  const { value } = at;
  if (value === "first" || value === "single" || value === "any") return [members.get(states[0])!];
  if (value === "last") return [members.get(states.at(-1)!)!];
  // A run of the defaults alone has the state 0, which is no point of the space.
  if (value === "all" && (!space || states.at(-1) === 0)) return states.map((state) => members.get(state)!);
  if (value === "all" || isPlainObject(value)) {
    const { runs } = await at.locate(() => runsOf(sweep, value === "all" ? {} : value));
    const [lack, present] = [lackIn(sweep, runs), runs.filter((run) => run.path !== undefined)];
    if (present.length === 0) throw at.error(lack!);
    if (lack) warn(lack);
    return present.map(({ state }) => members.get(state)!);
  }
  const chosen = at.oneOrMore().map((position) => {
    if (!/^\d+$/.test(String(position.value))) {
      throw position.error(
        badValue('"universes"', '"all", "first", "last", a list of states or a subspace', position.value).message,
      );
    }
    if (members.has(Number(position.value))) return members.get(Number(position.value))!;
    throw position.error(
      `The sweep ${quote(path)} has no state ${position.value}. They go from ${states[0]} to ${states.at(-1)}`,
    );
  });
  return [...new Set(chosen)];
}
