// The residuals of a fit near a point, as a linear function of a step from there.
import { CholeskyDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";

/** The residuals `offset + Σ step[j] × columns[j]`, turned so that there are only as many as parameters. */
export interface LinearModel {
  readonly columns: readonly Float64Array[];
  readonly offset: Float64Array;
}

/** The sum of the products. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/** The length of a vector, also where its square is too large or too small for a double. */
export function norm(vector: Float64Array): number {
  const squares = dot(vector, vector);
  if (squares > 1e-280 && squares < 1e280) return Math.sqrt(squares);
  return vector.reduce((length, each) => Math.hypot(length, each), 0);
}

/** Factors the Jacobian, which it uses up, by modified Gram-Schmidt. Only this takes time for each data point. */
export function linearModel(jacobian: readonly Float64Array[], residuals: Float64Array): LinearModel {
  const vectors = [...jacobian, residuals.slice()];
  const turned = vectors.map(() => new Float64Array(jacobian.length));
  jacobian.forEach((unit, row) => {
    const length = turned[row][row] = norm(unit);
    if (length === 0) return;
    for (let at = 0; at < unit.length; at++) unit[at] /= length;
    for (let later = row + 1; later < vectors.length; later++) {
      const vector = vectors[later];
      const share = turned[later][row] = dot(unit, vector);
      for (let at = 0; at < unit.length; at++) vector[at] -= share * unit[at];
    }
  });
  return { columns: turned.slice(0, -1), offset: turned.at(-1)! };
}

/** By how much a step changes the residuals. */
export function changeBy({ columns, offset }: LinearModel, step: Float64Array): Float64Array {
  return offset.map((_, row) => columns.reduce((sum, column, at) => sum + column[row] * step[at], 0));
}

function decompose(columns: readonly Float64Array[], scales: ArrayLike<number>): SingularValueDecomposition {
  const scaled = columns.map((column, at) => column.map((each) => each / scales[at]));
  return new SingularValueDecomposition(new Matrix(scaled).transpose());
}

/** The step to the least residuals among those whose scaled length is about `radius` at most, and its damping. */
export function dampedStep(
  { columns, offset }: LinearModel,
  scales: readonly number[],
  radius: number,
): { readonly step: Float64Array; readonly damping: number } {
  const { diagonal, leftSingularVectors: left, rightSingularVectors: right } = decompose(columns, scales);
  const values = Float64Array.from(diagonal, (value) => value > diagonal[0] * Number.EPSILON ? value : 0);
  const pulls = values.map((value, at) => -value * dot(left.getColumn(at), offset));
  let [damping, turned] = [0, pulls];
  // Newton's method on 1 / length comes from below and takes a few rounds (Moré, 1978).
  for (let round = 0; round < 50; round++) {
    turned = pulls.map((pull, at) => pull && pull / (values[at] ** 2 + damping));
    const length = norm(turned);
    if (length <= 1.1 * radius) break;
    const slope = turned.reduce(
      (sum, each, at) => sum + (each && (each / length) ** 2 / (values[at] ** 2 + damping)),
      0,
    );
    damping += (length / radius - 1) / slope;
  }
  return { step: turned.map((_, at) => dot(right.getRow(at), turned) / scales[at]), damping };
}

/** `factor² × inverse(JᵀJ)`, row after row. Undefined if the data do not fix every parameter. */
export function covarianceOf({ columns }: LinearModel, factor: number): Float64Array | undefined {
  const scales = columns.map(norm);
  if (scales.includes(0)) return undefined;
  const { diagonal, rightSingularVectors: right } = decompose(columns, scales);
  if (diagonal.at(-1)! <= diagonal[0] * Number.EPSILON * columns.length) return undefined;
  const rows = scales.map((scale, row) => right.getRow(row).map((each, at) => each / diagonal[at] * (factor / scale)));
  return Float64Array.from(rows.flatMap((a) => rows.map((b) => dot(a, b))));
}

/** Makes errors of the given covariance independent, in place. Undefined if that is not positive definite. */
export function whitening(covariance: Float64Array, size: number): ((errors: Float64Array) => void) | undefined {
  // As in scipy only the lower half counts, so that rounding cannot spoil the symmetry.
  const mirrored = covariance.map((each, at) =>
    at % size > at / size ? covariance[at % size * size + Math.floor(at / size)] : each
  );
  const factors = new CholeskyDecomposition(Matrix.from1DArray(size, size, mirrored));
  if (!factors.isPositiveDefinite()) return undefined;
  const rows = factors.lowerTriangularMatrix.to2DArray();
  return (errors) => rows.forEach((row, at) => errors[at] = (errors[at] - dot(errors.subarray(0, at), row)) / row[at]);
}
