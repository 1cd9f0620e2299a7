// Checked by `deno check`, never run.
import { mark, optional, service, stage, type State, type Task } from "tdrun";

const files = stage(() => Promise.resolve(["a.csv"]));
const parse = stage((file: string, strict: boolean) => Promise.resolve({ file, strict }));
const size = stage((table: { file: string }, factor: number = 1) => table.file.length * factor);
const total = stage((sizes: number[]) => sizes.length);

total(size.map(parse.map(files, true)));
size.map(parse.map(["a.csv", stage(() => "b.csv")], stage(() => false)), 2) satisfies Task<number[]>;
stage(() => 1).map([1, "a"]) satisfies Task<number[]>;
size.fallback(null).map([]) satisfies Task<(number | null)[]>;
// @ts-expect-error: the second argument is missing
parse.map(files);
// @ts-expect-error: the items are of another type
parse.map([1], true);
// @ts-expect-error: the task gives no list
parse.map(stage(() => "a.csv"), true);
// @ts-expect-error: the map gives tables
total(parse.map(files, true));

const count = total([]).when(files).when((state: State<{ on: boolean }>) => state.on);
stage((n: number | undefined) => n)(optional(count)).after(optional(count), optional("name"));
// @ts-expect-error: it may be undefined
stage((n: number) => n)(optional(count));

parse.teardown(({ file }) => file.length).map(files, true).teardown((tables) => tables[0].strict);
// @ts-expect-error: a teardown gets the result
files.teardown((list: number) => list);
mark({ when: (state) => state.on, teardown: (token: string) => token }, () => Promise.resolve("token"));
// @ts-expect-error: the same for a marked function
mark({ teardown: (token: number) => token }, () => "token");

const port = stage(() => 8080);
service("api", ["node", "server.js", port], { ready: port, env: { PORT: port } }) satisfies Task<{ pid: number }>;
// @ts-expect-error: no such readiness
service("api", "node server.js", { ready: true });
