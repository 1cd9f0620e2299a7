// Checked by `deno check`, never run: each line fails if a type lacks an option that another has.
import type { Stage, TaskOptions, TaskSettings } from "tdrun";
import type { Attachments } from "../../lib/engine/define/declaration.ts";

type Checked = keyof TaskSettings | keyof Attachments | "after";
declare const checked: Checked;
declare const given: keyof TaskOptions;

checked satisfies keyof TaskOptions;
given satisfies Checked;
given satisfies keyof Stage;
