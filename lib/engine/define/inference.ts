// What the type checker can tell of a composition. It sees the keys of a destructured parameter, but not the names of
// positional ones, so with those any input is let through, and checked when the function is called.
import type { Untyped } from "../state/state.ts";
import type { Stage } from "./stage.ts";

/** A function to compose. Parameters without a type are untyped, as the state is. */
export type Composable = (...args: Untyped[string][]) => unknown;

/** Functions by name. A nested record is a namespace. */
export interface Functions {
  /** A function, or a namespace. */
  readonly [name: string]: Composable | Functions;
}

/** A function whose parameters have been given the names of `Takes`. */
export type NamedFunction<F, Takes> = (ArgumentsOf<F> extends [infer Only] ? IsRecord<Only> : false) extends true
  ? ((values: Takes) => ResultOf<F>) & { readonly "~takes"?: Takes }
  : ((...args: ArgumentsOf<F>) => ResultOf<F>) & { readonly "~takes"?: Takes };

/** What a function or a stage is called with. */
export type ArgumentsOf<F> = F extends Stage<infer A, unknown> ? A
  : F extends (...args: infer A) => unknown ? A
  : never;

/** What a function returns, or a stage results in. */
export type ResultOf<F> = F extends Stage<infer _, infer R> ? R : F extends (...args: never[]) => infer R ? R : never;

/** Whether a parameter of this type is taken to be destructured. */
export type IsRecord<T> = 0 extends 1 & T ? false
  : [T] extends [Iterable<unknown> | Date | ((...args: never[]) => unknown)] ? false
  : [T] extends [object] ? true
  : false;

/** The values that a function takes, by name. */
export type TakesOf<F> = "~takes" extends keyof F ? NonNullable<F["~takes"]>
  : ArgumentsOf<F> extends [] ? Record<never, never>
  : Required<ArgumentsOf<F>> extends [infer Only] ? IsRecord<Only> extends true ? Only : Untyped
  : Untyped;

/** `T` with other keys. */
export type Renamed<T, Names> = { [Key in keyof T as Key extends keyof Names ? Names[Key] & string : Key]: T[Key] };

/** A union with one member for each function, at any depth. */
export type Members<T, Prefix extends string = ""> = string extends keyof T
  ? { name: string; prefix: ""; fn: T[string & keyof T] }
  : {
    [Key in keyof T & string]: T[Key] extends (...args: never[]) => unknown
      ? { name: `${Prefix}${Key}`; prefix: Prefix; fn: T[Key] }
      : Members<T[Key], `${Prefix}${Key}__`>;
  }[keyof T & string];

/** The full name of each function. */
export type NamesOf<T> = Members<T> extends infer M ? M extends { name: infer Name extends string } ? Name : never
  : never;

/** What the functions called `Names` take, each under the full name that it is wired to. */
export type Wanted<T, Names, M = Members<T>> = M extends
  { name: infer Own extends Names; prefix: infer Prefix extends string; fn: infer F } ? {
    [
      Key in keyof TakesOf<F> as `${Prefix}${Key & string}` extends Exclude<NamesOf<T>, Own>
        ? `${Prefix}${Key & string}`
        : Key
    ]: TakesOf<F>[Key];
  }
  : never;

/** The keys of any member of a union, without those of an index signature. */
export type KnownKeys<U> = U extends unknown ? string extends keyof U ? never : keyof U : never;

/** The functions called `Next`, and all that they need. */
export type Needed<T, Next, Seen = never> = [Next] extends [never] ? Seen
  : Needed<T, Exclude<KnownKeys<Wanted<T, Next>> & NamesOf<T>, Seen | Next>, Seen | Next>;

/** One object with the keys of all members of a union. */
export type Merged<U> = (U extends unknown ? (member: U) => void : never) extends (all: infer All) => void
  ? { [Key in keyof All]: All[Key] }
  : never;

/** The inputs that `Targets` need. */
export type InputsOf<T, Targets> = string extends NamesOf<T> ? Untyped : Merged<
  Wanted<T, Needed<T, Targets>> extends infer Each ? Each extends unknown ? Omit<Each, NamesOf<T>> : never : never
>;

/** The inputs that the functions called `Names` inside the namespace `Prefix` take, by their short names. */
export type InputsInside<T, Names, Prefix extends string> = Partial<
  Merged<
    Wanted<T, Names & `${Prefix}${string}`> extends infer Each ? Each extends unknown ? Omit<Each, NamesOf<T>> : never
      : never
  >
>;

/** A union with one member for each way to give a namespace of `Part` inputs of its own: nested, or by full names. */
export type OwnInputs<T, Names, Part = T, Prefix extends string = ""> = string extends keyof Part ? never : {
  [Key in keyof Part & string]: Part[Key] extends (...args: never[]) => unknown ? never
    : [Names & `${Prefix}${Key}__${string}`] extends [never] ? never
    : InputsInside<T, Names, `${Prefix}${Key}__`> & AnyOf<OwnInputs<T, Names, Part[Key], `${Prefix}${Key}__`>> extends
      infer Inside ?
        | { [Own in Key]: Inside }
        | {
          [Name in keyof Inside & string]-?: { [Own in `${Key}__${Name}`]: Required<Inside>[Name] };
        }[keyof Inside & string]
    : never;
}[keyof Part & string];

/** An object with any of the keys of a union's members. */
export type AnyOf<U> = [U] extends [never] ? unknown : Partial<Merged<U>>;

/** The inputs for `Targets`, if a namespace has some of its own. The call checks that none is missing. */
export type OwnInputsOf<T, Targets> = string extends keyof InputsOf<T, Targets> ? never
  : OwnInputs<T, Needed<T, Targets>> extends infer Own ? Own & AnyOf<Own> & Partial<InputsOf<T, Targets>>
  : never;

/** Targets that are nested as the functions are. `true` picks a function, or all those of a namespace. */
export type TargetTree<T> = {
  readonly [Key in keyof T]?: T[Key] extends (...args: never[]) => unknown ? true : true | TargetTree<T[Key]>;
};

/** The full names that a {@link TargetTree} picks. */
export type NamesIn<T, Tree, Prefix extends string = ""> = string extends keyof Tree ? NamesOf<T> : {
  [Key in keyof Tree & string]: Tree[Key] extends true
    ? Extract<NamesOf<T>, `${Prefix}${Key}` | `${Prefix}${Key}__${string}`>
    : NamesIn<T, Tree[Key], `${Prefix}${Key}__`>;
}[keyof Tree & string];

/** What the functions called `Names` return, nested as they are. */
export type ResultTree<T, Names, Prefix extends string = ""> = {
  -readonly [
    Key in keyof T & string as [Extract<Names, `${Prefix}${Key}` | `${Prefix}${Key}__${string}`>] extends [never]
      ? never
      : Key
  ]: T[Key] extends (...args: never[]) => unknown ? Awaited<ResultOf<T[Key]>>
    : ResultTree<T[Key], Names, `${Prefix}${Key}__`>;
};

/** What the functions called `Names` return. */
export type Returned<T, Names, M = Members<T>> = M extends { name: infer Own; fn: infer F }
  ? string extends Own ? [ResultOf<F>] extends [never] ? unknown : ResultOf<F> : Own extends Names ? ResultOf<F> : never
  : never;

/** Whether `R` is known to be a promise. */
export type IsPromise<R> = 0 extends 1 & R ? false : R extends PromiseLike<unknown> ? true : false;

/** Whether one of the functions called `Names` returns a promise. */
export type AnyAsync<T, Names> = true extends (Names extends unknown ? IsPromise<Returned<T, Names>> : never) ? true
  : false;

/**
 * `Value`, as a promise if a function that `Targets` need returns one. Behind positional parameters that cannot be
 * told.
 */
export type Eventually<T, Targets, Value> = AnyAsync<T, Needed<T, Targets>> extends true ? Promise<Value>
  : [AnyAsync<T, NamesOf<T>>, string extends keyof InputsOf<T, Targets> ? true : false] extends [true, true]
    ? Value | Promise<Value>
  : Value;
