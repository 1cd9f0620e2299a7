import { button, h, replace } from "./elements.ts";

/** A browser's list of suggestions grows slow beyond this. Other names can still be typed. */
const MOST_SUGGESTED = 2000;

/** A field in which names and patterns of tasks are gathered. */
export class TargetPicker {
  readonly input: HTMLInputElement = h("input", { list: "task-names", placeholder: "all tasks", autocomplete: "off" });
  /** What has been picked, and the suggestions. */
  readonly lists: readonly HTMLElement[];
  readonly #rows = h("div", { id: "targets" });
  readonly #suggestions = h("datalist", { id: "task-names" });
  readonly #onChange: () => void;
  #picked: readonly string[] = [];

  /** `onChange` is for what the user does in the field. */
  constructor(picked: readonly string[], onChange: () => void) {
    this.lists = [this.#rows, this.#suggestions];
    this.#onChange = onChange;
    this.picked = picked;
    const take = () => this.input.value.trim() && this.add(this.input.value.trim());
    this.input.addEventListener("keydown", ({ key }) => key === "Enter" && take());
    // A suggestion arrives whole, and not as typing.
    this.input.addEventListener("input", (event) => {
      if (!(event instanceof InputEvent) || event.inputType === "insertReplacementText") take();
    });
  }

  /** With what is typed and not yet entered. */
  get picked(): readonly string[] {
    return [...new Set([...this.#picked, this.input.value.trim()])].filter(Boolean);
  }

  set picked(names: readonly string[]) {
    this.#picked = names;
    this.input.value = "";
    this.input.placeholder = names.length > 0 ? "another name or pattern" : "all tasks";
    replace(
      this.#rows,
      names.map((name) => {
        const row = button(undefined, () => this.#change(names.filter((other) => other !== name)), `Remove ${name}`);
        row.className = "row";
        return replace(row, [h("span", { class: "tail" }, h("bdi", {}, name)), h("small", {}, "×")]);
      }),
    );
  }

  #change(names: readonly string[]): void {
    this.picked = names;
    this.#onChange();
  }

  /** Picks one more. */
  add(name: string): void {
    this.#change([...new Set([...this.#picked, name])]);
  }

  /** Offers the tasks of a file. */
  suggest(names: readonly string[]): void {
    replace(this.#suggestions, names.slice(0, MOST_SUGGESTED).map((value) => h("option", { value })));
  }
}
