// How many ticks an axis of some length has room for, and how much room they take beside it.
import type { Axis } from "./axis.ts";
import { LEADING, shortened, SIZE, widest } from "./text.ts";
import type { Tick } from "./ticks.ts";

/** Ticks whose labels do not touch. */
export interface TickLayout {
  /** Their values are fractions of the axis. */
  readonly ticks: readonly Tick[];
  /** Whether the labels are slanted. */
  readonly slanted: boolean;
  /** How far they reach from the axis. */
  readonly depth: number;
  /** How far they reach beyond its start and its end. */
  readonly overhang: readonly [number, number];
}

/** From an axis to its labels. */
export const TICK_ROOM = 8;

/** By how many degrees a slanted label is turned. */
export const SLANT = 45;

/** The most pixels that the label of a category takes. */
export const LONGEST_LABEL = 170;

const LINE = SIZE.tick * LEADING;

const linesOf = ({ label }: Tick) => label.split("\n");
const tickWidth = (tick: Tick) => widest(linesOf(tick), SIZE.tick);
const byValue = (a: Tick, b: Tick) => a.value - b.value;
const most = (values: number[]) => Math.max(0, ...values);

function ticksOf(axis: Axis, count: number, room: number): Tick[] {
  return axis.ticks(count).map(({ value, label }) => ({
    value: axis.fraction(value),
    label: axis.quantity.names ? shortened(label, SIZE.tick, room) : label,
  })).filter(({ value }) => Math.abs(value - 0.5) < 0.501).sort(byValue);
}

function apart(ticks: readonly Tick[], length: number, extent: (tick: Tick) => number): boolean {
  const labelled = ticks.filter(({ label }) => label);
  return labelled.slice(1).every((tick, at) =>
    (tick.value - labelled[at].value) * length >= (extent(tick) + extent(labelled[at])) / 2
  );
}

/** The most ticks that fit, from `count` down, but two labels if they can be had at all. */
function fitted(axis: Axis, length: number, count: number, extent: (tick: Tick) => number): Tick[] {
  const enough = (ticks: Tick[]) => ticks.filter(({ label }) => label).length >= 2;
  const places = axis.places?.map(({ value, label }) => ({ value: axis.fraction(value), label })).sort(byValue);
  if (places?.length && apart(places, length, extent)) return places;
  const counts = Array.from({ length: count }, (_, at) => count - at);
  const tries = [...counts, count + 1, count + 2, count + 4].map((tried) => ticksOf(axis, tried, LONGEST_LABEL));
  const fit = tries.filter((ticks) => apart(ticks, length, extent));
  return fit.find(enough) ?? fit.find((ticks) => ticks.length > 0) ?? tries.at(-1)!.slice(0, 1);
}

/** The ticks of a horizontal axis. Labels of categories are slanted, at most `room` long, before any is left out. */
export function ticksAcross(axis: Axis, length: number, room: number): TickLayout {
  const extent = (tick: Tick) => tickWidth(tick) + 10;
  const { names } = axis.quantity;
  const ticks = names
    ? ticksOf(axis, Math.max(1, Math.floor(length / (1.3 * LINE))), Math.min(room, LONGEST_LABEL))
    : fitted(axis, length, Math.max(4, Math.min(10, Math.round(length / 55))), extent);
  if (names && !apart(ticks, length, extent)) {
    const reach = (tick: Tick) => (tickWidth(tick) + SIZE.tick) * Math.SQRT1_2;
    const before = most(ticks.map((tick) => reach(tick) - tick.value * length));
    return { ticks, slanted: true, depth: TICK_ROOM + most(ticks.map(reach)), overhang: [before, 0] };
  }
  const beyond = (end: number) => most(ticks.map((tick) => tickWidth(tick) / 2 - Math.abs(end - tick.value) * length));
  const depth = TICK_ROOM + LINE * most(ticks.map((tick) => linesOf(tick).length));
  return { ticks, slanted: false, depth, overhang: [beyond(0), beyond(1)] };
}

/** The ticks of a vertical axis, whose labels of categories are at most `room` long. */
export function ticksUp(axis: Axis, length: number, room: number): TickLayout {
  const found = axis.quantity.names
    ? ticksOf(axis, Math.max(1, Math.floor(length / LINE)), Math.min(room, LONGEST_LABEL))
    : fitted(
      axis,
      length,
      Math.max(5, Math.min(9, Math.round(length / 38))),
      () => LINE + 3,
    );
  const ticks = found.map(({ value, label }) => ({ value, label: label.replace("\n", " ") }));
  return { ticks, slanted: false, depth: TICK_ROOM + most(ticks.map(tickWidth)), overhang: [LINE / 2, LINE / 2] };
}
