// What matplotlib calls colours and colour maps.
import { badValue, type Check } from "../../../base/checks.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { didYouMean, quote } from "../../../base/wording.ts";

/** The colours that lines get in turn. */
export const CYCLE: readonly string[] =
  "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #8c564b #e377c2 #7f7f7f #bcbd22 #17becf".split(" ");

const SHORT = new Map([
  ...CYCLE.map((colour, at) => [`C${at}`, colour] as const),
  ..."blue orange green red purple brown pink gray olive cyan".split(" ").map((name, at) =>
    [`tab:${name}`, CYCLE[at]] as const
  ),
  ...Object.entries({ b: "blue", g: "green", r: "red", c: "#00bfbf", m: "#bf00bf", y: "#bfbf00" }),
  ...Object.entries({ k: "black", w: "white" }),
]);

/** Accepts a colour, and returns it as CSS. Whether CSS knows a name shows when it is drawn. */
export const checkColour: Check<string> = (value, label) => {
  if (typeof value === "string") {
    if (SHORT.has(value)) return SHORT.get(value)!;
    if (/^(#[\da-f]{3}|#[\da-f]{6}|[a-z]{3,})$/i.test(value)) return value.toLowerCase();
    if (/^(0?\.\d+|0|1(\.0*)?)$/.test(value)) {
      return `#${Math.round(255 * Number(value)).toString(16).padStart(2, "0").repeat(3)}`;
    }
  }
  throw badValue(label, 'a colour such as "red", "k", "C1" or "#1f77b4"', value);
};

/** The colour maps that Observable Plot does not have, by some of their colours. */
export const RAMPS: Readonly<Record<string, readonly string[]>> = {
  gray: ["black", "white"],
  binary: ["white", "black"],
  bwr: ["blue", "white", "red"],
  seismic: ["#00004c", "blue", "white", "red", "#800000"],
  coolwarm: ["#3b4cc0", "#6282ea", "#8db0fe", "#b8d0f9", "#dddddd", "#f5c4ad", "#f49a7b", "#de604d", "#b40426"],
};

const MAPS = [
  ..."viridis plasma inferno magma cividis turbo cubehelix Blues Greens Greys Oranges Purples Reds".split(" "),
  ..."BuGn BuPu GnBu OrRd PuBu PuBuGn PuRd RdPu YlGn YlGnBu YlOrBr YlOrRd".split(" "),
  ..."BrBG PRGn PiYG PuOr RdBu RdGy RdYlBu RdYlGn Spectral".split(" "),
  ...Object.keys(RAMPS),
];

/** Accepts the name of a colour map, which `_r` reverses. */
export const checkColourMap: Check<string> = (value, label) => {
  if (typeof value !== "string") throw badValue(label, "the name of a colour map", value);
  const name = value.replace(/_r$/, "");
  if (MAPS.includes(name)) return value;
  throw new UsageError(
    `There is no colour map ${quote(value)}${didYouMean(name, MAPS) || `, only ${MAPS.join(", ")}`}`,
  );
};
