import { checkRecord, checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { quote } from "../../base/wording.ts";
import { checkEncoding } from "../../data/formats/netcdf/cf_encode.ts";
import type { Callees } from "../callees.ts";
import { CLIMATE_BODIES } from "../operations/climate/names.ts";
import { type ClimateStage, type ClimateVariable, writesNoFile } from "./climate_file.ts";
import type { ClimatePaths } from "./file_paths.ts";
import type { ClimateTasks, Term } from "./terms.ts";

/** A file of `output_filenames`, and the variables that it gets. */
interface SharedFile {
  readonly at: SourcePosition;
  readonly values: unknown[];
  readonly options: object[];
}

/** Adds the tasks that write variables. */
export class OutputFiles {
  readonly #tasks: ClimateTasks;
  readonly #paths: ClimatePaths;
  readonly #callees: Callees;
  readonly #shared = new Map<string, SharedFile>();

  constructor(tasks: ClimateTasks, paths: ClimatePaths, callees: Callees) {
    this.#tasks = tasks;
    this.#paths = paths;
    this.#callees = callees;
  }

  /** Writes a variable, if it has somewhere to go. */
  add(stage: ClimateStage, variable: ClimateVariable, term: Term): void {
    const { name, keys, rules, at } = variable;
    const [destination, encoding, metadata] = ["destination", "encoding", "metadata"].map((key) =>
      keys.get(key) ?? rules.keys.get(key)
    );
    const options = {
      name,
      encoding: encoding?.given?.check(checkEncoding, '"encoding"'),
      metadata: metadata?.given?.check(checkRecord, '"metadata"'),
      origin: term.origin,
    };
    if (writesNoFile(variable)) return;
    if (stage.sharedFile) {
      const file = stage.sharedFile.check(checkString, "A file name");
      const shared = this.#shared.get(file) ?? { at: stage.sharedFile, values: [], options: [] };
      shared.values.push(term.value);
      shared.options.push(options);
      this.#shared.set(file, shared);
    }
    if (!destination && stage.directory === undefined) return;
    const path = this.#paths.destination(
      stage.directory ?? ".",
      destination?.check(checkString, '"destination"') ?? "{variable}.nc",
      name,
      `${quote(name)} of the stage ${quote(stage.name)}`,
      destination ?? at,
    );
    const place = { name: `${stage.name}/${name}.nc`, at, writes: [path] };
    this.#tasks.add(place, this.#callees.builtIn(CLIMATE_BODIES.write), [term.value, path, options], true);
  }

  /** Writes the files that hold several variables, once all have been added. */
  finish(): void {
    for (const [file, { at, values, options }] of this.#shared) {
      const path = this.#paths.destination(".", file, "all", `${quote(file)} of "output_filenames"`, at);
      const place = { name: `merge/${file}`, at, writes: [path] };
      this.#tasks.add(place, this.#callees.builtIn(CLIMATE_BODIES.writeTogether), [values, path, options], true);
    }
  }
}
