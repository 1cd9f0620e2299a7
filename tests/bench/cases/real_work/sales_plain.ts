import { report } from "./report.mjs";
import { clean, group, parse, PARTS, write } from "./sales_steps.mjs";

report(write(PARTS.map((part) => group(clean(parse(part))))));
