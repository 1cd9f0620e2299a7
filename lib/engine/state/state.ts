/**
 * Keys of any name and type. This is the one `any` in the API: with `unknown`, `state.count += 1` would not compile
 * until its author had typed the state.
 */
// deno-lint-ignore no-explicit-any
export type Untyped = Record<string, any>;

/**
 * The state that the tasks of a run share. `State<{ count: number }>` types its keys, and a second argument types
 * `results`, which holds the result of each finished task by name.
 */
export type State<Keys extends object = Untyped, Results extends object = Untyped> = Keys & {
  readonly results: Readonly<Results>;
};
