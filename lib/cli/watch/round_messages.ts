// What the watching process and the process of a round tell each other. Paths are portable, and tasks go by name.
import type { Secret } from "../../base/secrets/known_secrets.ts";

/** The files to watch. */
export interface WatchList {
  /** Those that are read as the tasks are loaded: code, the config, state and env files. */
  readonly sources: readonly string[];
  /** Lists of patterns, each as in `inputs`. */
  readonly inputs: readonly (readonly string[])[];
  /** Patterns for what tdrun itself writes. */
  readonly ignored: readonly string[];
}

/** A file that is not as it was. */
export interface Change {
  readonly path: string;
  readonly kind: "changed" | "was added" | "was deleted";
}

/** What a round leaves to the next. */
export interface Legacy {
  /** The name of its record. */
  readonly record: string | undefined;
  readonly fingerprints: readonly (readonly [task: string, hash: string])[];
}

/** From the watching process. */
export type ToRound =
  /** The first message. `changes` are those since the round of `earlier`, and `live` the fixtures that are still up. */
  | {
    readonly type: "begin";
    readonly earlier?: Legacy;
    readonly changes: readonly Change[];
    readonly live: readonly string[];
  }
  /** Stop the tasks that these outdate. */
  | { readonly type: "changed"; readonly changes: readonly Change[] }
  /** The answer to a question. That to `done` has all changes since the round began. */
  | { readonly type: "answer"; readonly changes: readonly Change[] }
  /** Tear down all fixtures but these. The process ends when it has none. */
  | { readonly type: "release"; readonly keep: readonly string[] }
  /** As on Ctrl-C. */
  | { readonly type: "stop" };

/** From a round, which waits for an answer. */
export type Question =
  | { readonly type: "loaded"; readonly watch: WatchList }
  /** It prints its error next. That is `isFinal` if no change to a file is likely to mend it. */
  | { readonly type: "refused"; readonly watch: WatchList; readonly isFinal: boolean }
  /** Its tasks are about to start. Of the live fixtures it uses these, and the others must end first. */
  | { readonly type: "ready"; readonly keep: readonly string[] }
  /** It now also knows the files of its maps' items. */
  | { readonly type: "done"; readonly watch: WatchList };

/** From a round. */
export type FromRound =
  | Question
  /** It has got SIGINT. If a prompt has read Ctrl-C as a key, no other process has. */
  | { readonly type: "interrupted" }
  /** The name of a file may hold one. */
  | { readonly type: "secrets"; readonly secrets: readonly Secret[] }
  | { readonly type: "started"; readonly legacy: Legacy }
  /** The last message of the round itself, with the changes that its tasks have not seen. */
  | { readonly type: "ended"; readonly unseen: readonly Change[] }
  /** The fixtures that it keeps up. */
  | { readonly type: "holds"; readonly names: readonly string[] }
  /** The answer to `release`. After the last the process ends. */
  | { readonly type: "released"; readonly isLast: boolean };
