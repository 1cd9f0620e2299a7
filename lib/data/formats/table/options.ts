// The options of a CSV file, under the names that pandas gives them.
import {
  badValue,
  type Check,
  checkBoolean,
  checkOptions,
  type Checks,
  checkString,
  oneOf,
} from "../../../base/checks.ts";
import { isPlainObject } from "../../../base/objects.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { quote } from "../../../base/wording.ts";
import { checkDtype, type Dtype } from "./column_type.ts";
import { checkDateFormat, type DateFormat } from "./date_format.ts";
import { checkEncoding, checkWhole, orNone } from "./file.ts";
import type { Mark } from "./numbers.ts";

/** A column by its name, or by its position from 0. */
export type ColumnKey = string | number;

/** One setting for all columns, or one for each of some. */
export type ByColumn<T> = { readonly all: T } | { readonly each: ReadonlyMap<string, T> };

/** The `sep` that stands for any run of spaces and tabs. */
export const BLANKS = "\\s+";

/** What is left out is found from the file. */
export interface TableOptions {
  readonly sep?: string;
  readonly quotechar?: string;
  readonly quoting?: number;
  readonly comment?: string;
  readonly encoding?: string;
  /** Null if no row has the names. */
  readonly header?: number | null;
  readonly names?: readonly string[];
  readonly skiprows?: number | readonly number[];
  readonly skipfooter?: number;
  readonly nrows?: number;
  readonly skip_blank_lines?: boolean;
  readonly on_bad_lines?: "error" | "skip" | "pad";
  readonly usecols?: readonly ColumnKey[];
  readonly index_col?: ColumnKey | false;
  readonly dtype?: ByColumn<Dtype>;
  readonly decimal?: Mark;
  readonly thousands?: string;
  readonly na_values?: ByColumn<readonly string[]>;
  readonly keep_default_na?: boolean;
  readonly true_values?: readonly string[];
  readonly false_values?: readonly string[];
  readonly parse_dates?: boolean | readonly ColumnKey[];
  readonly date_format?: ByColumn<DateFormat | undefined>;
  readonly dayfirst?: boolean;
}

interface Written extends TableOptions {
  readonly delimiter?: string;
  readonly delim_whitespace?: boolean;
  /** These three change nothing here. */
  readonly skipinitialspace?: boolean;
  readonly low_memory?: boolean;
  readonly engine?: string;
}

function listOf<T>(check: Check<T>): Check<readonly T[]> {
  return (value, label) => [value].flat().map((item) => check(item, `${label}, or each of its entries,`));
}

function byColumn<T>(check: Check<T>): Check<ByColumn<T>> {
  return (value, label) => {
    if (!isPlainObject(value)) return { all: check(value, label) };
    return {
      each: new Map(Object.entries(value).map(([key, item]) => [key, check(item, `${label} of ${quote(key)}`)])),
    };
  };
}

const checkCell: Check<string> = (value, label) => {
  if (["string", "number", "boolean"].includes(typeof value)) return String(value).trim();
  throw badValue(label, "a string or a number", value);
};

const checkKey: Check<ColumnKey> = (value, label) => {
  if (typeof value === "string" || (Number.isSafeInteger(value) && (value as number) >= 0)) return value as ColumnKey;
  throw badValue(label, "a column's name or its position from 0", value);
};

const checkCharacter: Check<string> = (value, label) => {
  if (typeof value === "string" && /^[^\d\r\n]$/.test(value)) return value;
  throw badValue(label, "one character that is no digit", value);
};

const checkSeparator: Check<string> = (value, label) => {
  const sep = checkString(value, label);
  // YAML leaves the backslash in, unless it stands in double quotes.
  if (sep === "\\t") return "\t";
  if (sep === BLANKS || (!/["\r\n\ufeff]/.test(sep) && (sep.length === 1 || !/[\\[(*+?]/.test(sep)))) return sep;
  throw badValue(label, `the text between two cells, or ${BLANKS} for any blanks`, value);
};

const CHECKS: Checks<Written> = {
  sep: orNone(checkSeparator),
  delimiter: orNone(checkSeparator),
  delim_whitespace: checkBoolean,
  quotechar: checkCharacter,
  quoting: (value, label) => {
    if ([0, 1, 2, 3].includes(value as number)) return value as number;
    throw badValue(label, "0, 1, 2, or 3 if quotes mean nothing", value);
  },
  comment: orNone(checkString),
  encoding: orNone(checkEncoding),
  header: (value, label) => {
    if (value === "infer") return undefined;
    if (value === null || (Number.isSafeInteger(value) && (value as number) >= 0)) return value as number | null;
    throw badValue(label, "the number of one row from 0, or null if no row has the names", value);
  },
  names: orNone((value, label) => {
    const names = listOf(checkCell)(value, label);
    if (names.length > 0 && new Set(names).size === names.length) return names;
    throw badValue(label, "a list of names that all differ", value);
  }),
  skiprows: orNone((value, label) => (Array.isArray(value) ? listOf(checkWhole) : checkWhole)(value, label)),
  skipfooter: checkWhole,
  nrows: orNone(checkWhole),
  skip_blank_lines: checkBoolean,
  on_bad_lines: oneOf(["error", "skip", "pad"] as const),
  usecols: orNone(listOf(checkKey)),
  index_col: orNone((value, label) =>
    value === false ? false : checkKey(Array.isArray(value) && value.length === 1 ? value[0] : value, label)
  ),
  dtype: orNone(byColumn(checkDtype)),
  decimal: oneOf<Mark>([".", ","]),
  thousands: orNone(checkCharacter),
  na_values: orNone(byColumn(listOf(checkCell))),
  keep_default_na: checkBoolean,
  true_values: orNone(listOf(checkCell)),
  false_values: orNone(listOf(checkCell)),
  parse_dates: orNone((value, label) => typeof value === "boolean" ? value : listOf(checkKey)(value, label)),
  date_format: orNone(byColumn(checkDateFormat)),
  dayfirst: checkBoolean,
  skipinitialspace: checkBoolean,
  low_memory: checkBoolean,
  engine: orNone(oneOf(["c", "python", "pyarrow"])),
};

/** Checks the options of a load entry, and gives each one name. */
export function tableOptions(written: unknown): TableOptions {
  const { delimiter, delim_whitespace, ...options } = checkOptions(written, CHECKS);
  const [sep, other] = [options.sep, delimiter, delim_whitespace ? BLANKS : undefined].filter(Boolean);
  if (other) throw new UsageError('Give only one of the options "sep", "delimiter" and "delim_whitespace"');
  const { thousands, decimal = thousands === "." ? "," : thousands === "," ? "." : undefined } = options;
  if (thousands && thousands === decimal) {
    throw new UsageError(`The options "decimal" and "thousands" must differ, but both are ${quote(thousands)}`);
  }
  return { ...options, sep, decimal, header: options.header === undefined && options.names ? null : options.header };
}
