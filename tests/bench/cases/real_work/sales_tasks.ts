import { stage } from "tdrun";
import { report } from "./report.mjs";
import * as steps from "./sales_steps.mjs";

const [parse, clean, group] = [stage(steps.parse).move(), stage(steps.clean).move(), stage(steps.group)];
const written = stage(steps.write)(steps.PARTS.map((part) => group(clean(parse(part)))));
export default stage(report)(written).on("main");
