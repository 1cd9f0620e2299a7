/** How a worker finds a function: it imports `module`, and looks for what is described here. */
export type Address =
  & {
    /** Unique in a run, so that an address is sent to each worker once. */
    readonly id: number;
    readonly module: string;
    /** The fingerprint that the function or object must have. */
    readonly source: string;
  }
  & (
    | {
      /** Among the definitions that the import makes. */
      readonly by: "site";
      readonly key: string;
      /** How many definitions that site must make. Any other number means that it ran differently there. */
      readonly count: number;
      readonly label: string | undefined;
      readonly alias: string | undefined;
      /** For a method: the fingerprint of its class or instance. */
      readonly owner: string | undefined;
    }
    | {
      /** In the long series of functions with this source text that the import makes. */
      readonly by: "name";
      readonly name: string;
      /** How many members that must have. */
      readonly count: number;
    }
    | {
      /** Among the module's exports. */
      readonly by: "export";
      readonly name: string;
    }
  );

/** Why a worker cannot have a function, and the way out. It completes "The task runs on the main thread because". */
export interface Unreachable {
  readonly reason: string;
  /** Set if an import never ended, so that its code may still be running. */
  readonly abandoned?: boolean;
}

/** The reason for a function that importing its module does not define. */
export const NOT_AT_TOP_LEVEL: Unreachable = {
  reason: "it is made inside a function or under a condition, where a Worker does not come. " +
    "Call mark(), stage() or register() at the top level of a module, or export the function",
};
