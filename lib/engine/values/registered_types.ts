import { badValue } from "../../base/checks.ts";
import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { captureTrace, type Trace, userPosition } from "../../base/runtime/stack.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";

/** How the instances of a class become data, and come back. */
export interface TypeOptions<T, Data = unknown> {
  /** Gives data that can cross threads. It may hold instances of registered classes. */
  encode(instance: T): Data;
  /** Makes an instance of a copy of that data. */
  decode(data: Data): T;
  /** What the class is stored under. By default its own name. */
  readonly name?: string;
}

/** A class as it was registered. */
export interface RegisteredType extends TypeOptions<object> {
  readonly name: string;
  readonly source: string;
  /** Where it was registered. */
  readonly trace: Trace;
}

/** An instance that is only passed on, so that this thread needs neither its class nor its `decode`. */
export class Unopened {
  readonly name: string;
  readonly data: unknown;

  constructor(name: string, data: unknown) {
    this.name = name;
    this.data = data;
  }
}

const registry = sharedAcrossCopies("registeredTypes", () => ({
  byName: new Map<string, RegisteredType>(),
  byPrototype: new WeakMap<object, RegisteredType>(),
}));

/** What tdrun copies by itself, and looks for before it asks the registry. */
const RESERVED: readonly unknown[] = [Object, Array, ArrayBuffer, Uint8Array];

/**
 * Lets the instances of a class cross threads, and be stored, with their methods. Call it at the top level of a module.
 * A subclass needs a call of its own.
 *
 * ```ts
 * import { registerType } from "tdrun";
 *
 * registerType(URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
 * ```
 *
 * @throws {UsageError} if another class has the same name.
 */
export function registerType<T extends object, Data>(
  type: { readonly prototype: T; readonly name: string },
  options: TypeOptions<T, Data>,
): void {
  const trace = captureTrace();
  const refuse = (message: string) => new UsageError(message, userPosition(trace));
  if (!type?.prototype || !(type instanceof Function) || RESERVED.includes(type)) {
    throw refuse(badValue("The first argument of registerType", "a class of your own or of a library", type).message);
  }
  if (typeof options?.encode !== "function" || typeof options.decode !== "function") {
    throw refuse(badValue("The second argument of registerType", "{ encode, decode }", options).message);
  }
  const { name = type.name } = options;
  if (typeof name !== "string" || name === "") {
    throw refuse("This class has no name. Give it one: registerType(Class, { name, encode, decode })");
  }
  // A module that is loaded afresh makes its class again.
  const source = Function.prototype.toString.call(type);
  const known = registry.byName.get(name);
  if (known && known.source !== source) {
    throw refuse(
      `Another class is registered as ${quote(name)}. Give one of them another name: ` +
        "registerType(Class, { name, encode, decode })",
    );
  }
  const registered: RegisteredType = {
    name,
    source,
    trace,
    encode: (instance) => options.encode(instance as T),
    decode: (data) => options.decode(data as Data),
  };
  registry.byName.set(name, registered);
  registry.byPrototype.set(type.prototype, registered);
}

/** The registered class whose instances have this prototype. */
export function typeOfPrototype(prototype: object | null): RegisteredType | undefined {
  return prototype ? registry.byPrototype.get(prototype) : undefined;
}

/** The class that this thread has registered under `name`. */
export function typeNamed(name: string): RegisteredType | undefined {
  return registry.byName.get(name);
}

/** The classes that this thread has registered. */
export function registeredTypes(): RegisteredType[] {
  return [...registry.byName.values()];
}
