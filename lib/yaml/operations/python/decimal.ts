// `toFixed` and its kin round a tie away from zero and stop at 100 digits. Python rounds the exact value to even.

/** `|value| * 10 ** places`, rounded to a whole number. `value` must be finite. */
export function scaled(value: number | bigint, places: number): bigint {
  let denominator = 1n;
  for (; typeof value === "number" && !Number.isInteger(value); value *= 2) denominator *= 2n;
  let numerator = BigInt(value < 0 ? -value : value);
  if (places >= 0) numerator *= 10n ** BigInt(places);
  else denominator *= 10n ** BigInt(-places);
  const quotient = numerator / denominator;
  const twiceTheRest = numerator % denominator * 2n;
  return twiceTheRest > denominator || (twiceTheRest === denominator && quotient % 2n === 1n)
    ? quotient + 1n
    : quotient;
}

/** Digits, and the power of ten of the first. */
export interface Digits {
  readonly digits: string;
  readonly exponent: number;
}

/** The first `count` significant digits of a finite `value`, or else the fewest that tell it from its neighbours. */
export function significant(value: number, count?: number): Digits {
  const [mantissa, power] = Math.abs(value).toExponential().split("e");
  let exponent = Number(power);
  if (count === undefined) return { digits: mantissa.replace(".", ""), exponent };
  if (value === 0) return { digits: "0".repeat(count), exponent };
  // The double nearest to a power of ten may lie just below it.
  if (mantissa === "1") exponent--;
  const digits = String(scaled(value, count - 1 - exponent));
  return digits.length > count
    ? { digits: String(scaled(value, count - 2 - exponent)), exponent: exponent + 1 }
    : { digits, exponent };
}

/** `1.5e-07`. */
export function scientific({ digits, exponent }: Digits): string {
  const power = `${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
  return `${digits[0]}${digits.length > 1 ? "." : ""}${digits.slice(1)}e${power}`;
}

/** `0.00000015`. */
export function positional({ digits, exponent }: Digits): string {
  if (exponent < 0) return `0.${"0".repeat(-exponent - 1)}${digits}`;
  const fraction = digits.slice(exponent + 1);
  return digits.slice(0, exponent + 1).padEnd(exponent + 1, "0") + (fraction && `.${fraction}`);
}
