// Levenberg-Marquardt with a trust region and scaled parameters (Moré, 1978), which is what scipy runs.
// ml-levenberg-marquardt has neither, nor a test of convergence, and misses scipy's answer on badly scaled problems.
import { plural } from "../../../base/wording.ts";
import { raise } from "../python/exceptions.ts";
import { repr } from "../python/repr.ts";
import { changeBy, dampedStep, dot, type LinearModel, linearModel, norm } from "./linear_model.ts";

/** Parameters to find, such that the sum of the squared residuals is least. */
export interface Problem {
  /** A new array for each call. */
  residuals(parameters: Float64Array): Float64Array;
  readonly start: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The length of the weighted data, which says how much of a residual is rounding. */
  readonly magnitude: number;
  /** The most calls of `residuals`. */
  readonly maxfev: number;
  /** Whether the calls that only find slopes count too. */
  readonly countsSlopes: boolean;
  /** The relative changes of the sum and of the parameters at which the search ends. */
  readonly ftol: number;
  readonly xtol: number;
}

/** The best parameters, the length of their residuals, and how those change nearby. */
export interface Solution {
  readonly parameters: Float64Array;
  readonly distance: number;
  readonly model: LinearModel;
}

const NUDGE = Math.sqrt(Number.EPSILON);

/** How much of the way to a bound a step may go. On the bound itself a model often has no value, or no slope. */
const APPROACH = 0.995;

function notFound(why: string): never {
  raise("RuntimeError", `Optimal parameters not found: ${why}`);
}

function undefinedNear(point: Float64Array): never {
  notFound(`f gives nan or inf next to ${repr([...point])}. Try another p0, or bounds`);
}

/** The slopes along one parameter, by a difference that is widened while rounding drowns it. */
function slopesAlong(problem: Problem, point: Float64Array, residuals: Float64Array, at: number): Float64Array {
  const [value, noise] = [point[at], 1e-11 * (problem.magnitude + norm(residuals))];
  const [above, below] = [APPROACH * (problem.upper[at] - value), APPROACH * (value - problem.lower[at])];
  const widest = Math.min(0.01 * Math.max(Math.abs(value), 1), Math.max(above, below));
  let slopes: Float64Array | undefined;

  function difference(step: number): Float64Array | undefined {
    if (step > above || -step > below) return undefined;
    const [found, exact] = [problem.residuals(point.with(at, value + step)), value + step - value];
    for (let row = 0; row < found.length; row++) found[row] = (found[row] - residuals[row]) / exact;
    return Number.isFinite(norm(found)) ? found : undefined;
  }

  for (
    let step = Math.min(NUDGE * Math.abs(value) || NUDGE, widest);;
    step = Math.min(Math.max(1000 * step, step ** 0.75), widest)
  ) {
    const found = difference(step) ?? difference(-step);
    if (!found) return slopes ?? undefinedNear(point);
    slopes = found;
    if (step === widest || norm(found) * step >= noise) return found;
  }
}

/** A damped step in which the parameters that would cross a bound stop before it, and the others make up for that. */
function boundedStep(
  { lower, upper }: Problem,
  model: LinearModel,
  point: Float64Array,
  scales: readonly number[],
  radius: number,
): ReturnType<typeof dampedStep> {
  const step = new Float64Array(point.length);
  let damping = 0;
  for (let free = [...point.keys()]; free.length > 0;) {
    const offset = changeBy(model, step).map((change, row) => change + model.offset[row]);
    const columns = free.map((at) => model.columns[at]);
    const found = dampedStep({ columns, offset }, free.map((at) => scales[at]), radius);
    damping = found.damping;
    const moves = free.map((at, place) => {
      const wanted = found.step[place];
      const allowed = Math.min(
        Math.max(wanted, APPROACH * (lower[at] - point[at])),
        APPROACH * (upper[at] - point[at]),
      );
      return {
        at,
        allowed,
        crosses: Math.abs(allowed) < Math.abs(wanted),
        downhill: wanted * dot(columns[place], offset) < 0,
      };
    });
    const crossing = moves.filter(({ crosses }) => crosses);
    // One that is only dragged outwards by the others may turn back once they are held.
    const pressing = crossing.filter(({ downhill }) => downhill);
    const settled = [pressing, crossing, moves].find(({ length }) => length > 0)!;
    for (const { at, allowed } of settled) step[at] = allowed;
    free = free.filter((at) => !settled.some((move) => move.at === at));
  }
  return { step, damping };
}

/**
 * Searches from the start, where the residuals must be finite, for the nearest minimum.
 *
 * @throws {Error} a RuntimeError if it reaches none.
 */
export function leastSquares(problem: Problem): Solution {
  const { maxfev, ftol, xtol } = problem;
  let [point, residuals] = [problem.start, problem.residuals(problem.start)];
  let [distance, calls] = [norm(residuals), 1];
  const modelHere = () =>
    linearModel(Array.from(point, (_, at) => slopesAlong(problem, point, residuals, at)), residuals);
  let model = modelHere();
  const scalesHere = () => model.columns.map((column) => norm(column) || 1);
  let scales = scalesHere();
  const scaledLength = (vector: Float64Array) => norm(vector.map((each, at) => each * scales[at]));
  const firstRadius = () => 100 * (scaledLength(point) || distance);
  let [radius, restartedAt] = [firstRadius(), Infinity];

  for (let [first, fresh] = [true, true]; distance > 0;) {
    if (fresh && problem.countsSlopes) calls += point.length;
    if (calls++ >= maxfev) {
      const reached = `after ${plural(maxfev, "call")} of f the search was at ${repr([...point])}`;
      notFound(`${reached}. Try a closer p0, or a larger maxfev`);
    }
    const { step, damping } = boundedStep(problem, model, point, scales, radius);
    const length = scaledLength(step);
    if (first) radius = Math.min(radius, length);
    const trial = point.map((each, at) => each + step[at]);
    const trialResiduals = problem.residuals(trial);
    const trialDistance = norm(trialResiduals);

    // The gains are shares of the sum of squares.
    const change = changeBy(model, step).map((each) => each / distance);
    const slope = dot(change, model.offset) / distance;
    const promised = -2 * slope - dot(change, change);
    const wild = !(trialDistance < 10 * distance);
    const gained = wild ? -1 : 1 - (trialDistance / distance) ** 2;
    const ratio = promised > 0 ? gained / promised : 0;
    if (ratio <= 0.25) {
      const parabola = gained >= 0 ? 0.5 : Math.min(0.5, 0.5 * slope / (slope + 0.5 * gained));
      radius = Math.min(radius, 10 * length) * (wild || !(parabola > 0.1) ? 0.1 : parabola);
    } else if (damping === 0 || ratio >= 0.75) radius = 2 * length;

    fresh = ratio >= 1e-4;
    if (fresh) {
      [point, residuals, distance, first] = [trial, trialResiduals, trialDistance, false];
      model = modelHere();
      scales = scales.map((scale, at) => Math.max(scale, norm(model.columns[at])));
    }
    const level = Math.max(Math.abs(gained), Math.abs(promised)) <= ftol && ratio <= 2;
    if (level || radius <= xtol * scaledLength(point)) {
      if (!Number.isFinite(trialDistance)) undefinedNear(point);
      // Scales from a start that was far off can hold a parameter still, which looks like a minimum.
      const stale = scalesHere().some((scale, at) => scales[at] > 1000 * scale);
      if (!stale || distance > 0.999 * restartedAt) break;
      scales = scalesHere();
      [radius, restartedAt, first] = [firstRadius(), distance, true];
    }
  }
  return { parameters: point, distance, model };
}
