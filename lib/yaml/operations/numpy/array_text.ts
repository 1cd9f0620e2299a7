import { type Labelled, sizesOf, type Values, type Variable } from "../../../data/array/array.ts";
import { formatDate } from "../../../data/array/time/calendar.ts";
import { isMask, type NumberArray } from "../python/values.ts";
import { dtypeOf } from "./dtypes.ts";

/** Writes one element. */
type Write = (element: unknown) => string;

const elementAt = (data: Values | NumberArray, at: number) => isMask(data) ? Boolean(data[at]) : data[at];

/** Elements as nested lists. Of more than 1000, only the first and last three along each dimension are shown. */
export function nestedText(
  data: NumberArray | Values,
  shape: readonly number[],
  separator: string,
  write: Write,
): string {
  const part = (axis: number, index: number): string => {
    if (axis === shape.length) return write(elementAt(data, index));
    const length = shape[axis];
    const cut = length > (data.length > 1000 ? 6 : 1000);
    const places = cut ? [0, 1, 2, NaN, length - 3, length - 2, length - 1] : [...Array(length).keys()];
    return `[${places.map((at) => Number.isNaN(at) ? "..." : part(axis + 1, index * length + at)).join(separator)}]`;
  };
  return part(0, 0);
}

/** The elements of a variable as text, at most `count` from its start and then its last. */
function firstValues({ data, calendar }: Variable, count: number, write: Write): string {
  const shown = (at: number) => {
    const element = elementAt(data, at);
    if (typeof element !== "number") return write(element);
    if (calendar) return formatDate(element, calendar).replace(" 00:00:00", "").replace(" ", "T");
    return write(Number.isInteger(element) ? element : Number(element.toPrecision(7)));
  };
  if (data.length <= count + 1) return Array.from({ length: data.length }, (_, at) => shown(at)).join(" ");
  return [...Array.from({ length: count }, (_, at) => shown(at)), "...", shown(data.length - 1)].join(" ");
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [`${title}:`, ...lines.map((line) => `  ${line}`)] : [];
}

const typeOf = ({ calendar, data }: Variable) => calendar ? `${calendar} dates` : dtypeOf(data);

/** A few lines on a labelled array or a dataset: its dimensions, first values, coordinates and attributes. */
export function summaryOf(value: Labelled, write: Write): string {
  const listed = (variables: Readonly<Record<string, Variable>>) =>
    Object.entries(variables).map(([name, variable]) =>
      `${name} (${variable.dims.join(", ")}) ${typeOf(variable)}: ${firstValues(variable, 3, write)}`
    );
  const sizes = `(${[...sizesOf(value)].map(([dim, length]) => `${dim}: ${length}`).join(", ")})`;
  return [
    ...value.kind === "Dataset" ? [`<Dataset ${sizes}>`, ...section("Data variables", listed(value.variables))] : [
      `<DataArray ${value.name === undefined ? "" : `${write(value.name)} `}${sizes} ${typeOf(value)}>`,
      firstValues(value, 6, write),
    ],
    ...section("Coordinates", listed(value.coords)),
    ...section(
      "Attributes",
      Object.entries(value.attrs).map(([key, held]) => `${key}: ${write(held).replace(/(?<=^.{80}).+/su, "...")}`),
    ),
  ].join("\n");
}
