// Checked by `deno check`, never run: each @ts-expect-error fails the check if its line compiles.
import { context, mark, Pipeline, registerType, Scheduler, sh, skip, stage, type State, withLock } from "tdrun";
import { z } from "zod";

const length = stage("length", (text: string) => Promise.resolve(text.length));
const repeat = stage((text: string, options: { times: number; gaps?: number[] }) => text.repeat(options.times));
const three = mark(() => 3);

const long = repeat("a", { times: length("abc"), gaps: [1, three] }).after(three, "other").tags("x").named("long");
length(long);
// @ts-expect-error: a number is no string
length(three);
// @ts-expect-error: nor is it inside an object
repeat("a", { times: long });
// @ts-expect-error: an argument is missing
length();
// @ts-expect-error: a plain function is no task
long.after(() => {});
length(long.readonly().move(false).on("async"));
registerType(URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
// @ts-expect-error: decode must give an instance
registerType(URL, { encode: (url) => url.href, decode: (href) => href.length });
// @ts-expect-error: there is no such place
long.on("gpu");

const saved = length("x").retry({ times: 2, delay: "1s" }).timeout(5).uses("db").cache({ inputs: ["a"] }).fallback(
  null,
);
// @ts-expect-error: the fallback's type is part of the result
repeat("a", { times: saved });
repeat("a", { times: length("x").fallback(three).input(z.tuple([z.string()])).output(z.number()) });
mark(async () => (await sh({ cwd: "." })`ls ${["a", 1]}`).stdout.trim() || skip("empty"));
// @ts-expect-error: undefined is no argument
mark(() => sh`rm ${undefined}`);

class Scale {
  run(n: number): bigint {
    return BigInt(n);
  }
}
const scaled = stage(new Scale())(three);

const summary = await new Pipeline({ long, scaled }).start({ targets: [long, "scaled"] });
summary.result(long) satisfies string;
summary.result(scaled) satisfies bigint;
// @ts-expect-error: the result is typed
summary.result(long) satisfies number;

mark((state) => state.count += state.results.load.length);
mark((state) => {
  // @ts-expect-error: results are read-only
  state.results.load = 1;
});

type Counter = State<{ count: number }, { load: string[] }>;
const typed = mark({ after: three }, async (state: Counter) => {
  // @ts-expect-error: the key is typed
  state.count = "one";
  // @ts-expect-error: and so are the results
  state.results.other;
  return await withLock(() => context<Counter>().state.count + state.results.load.length);
});
summary.result(typed) satisfies number;

export class Deploy {
  @mark
  build() {}

  @mark({ after: [typed] })
  ship(_state: Counter) {}

  @mark()
  static check(_state: State) {}
}

// @ts-expect-error: there is no such option
mark({ aftr: [] }, () => {});

new Scheduler<{ count: number }>({ state: { count: 0 } }).add(Deploy, [long])
  .register(typed)
  .register((state) => state.count.toFixed(), "format")
  .onTaskDone((_name, status) => status satisfies "passed" | "failed" | "skipped" | "cancelled");
