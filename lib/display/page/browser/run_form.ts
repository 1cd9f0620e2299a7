import type { Form, Setup } from "../../server/page_messages.ts";
import { ask } from "./ask.ts";
import { h } from "./elements.ts";

/** The fields that say what to run. `onGraph` is called when one that decides the graph has changed. */
export function runForm(
  { taskFiles, stateFiles, form }: Setup,
  onGraph: () => void,
  onError: (error: Error) => void,
): { element: HTMLElement; read(): Form } {
  const options = (paths: Iterable<string>) =>
    [...paths].map((path) => h("option", { value: path, selected: path === form.file }, path));
  const file = h("select", {}, ...options(new Set([...taskFiles, form.file].filter(Boolean))));
  const state = h("textarea", { rows: 6, spellcheck: "false", placeholder: "JSON or YAML" }, form.state);
  const loader = h(
    "select",
    { "aria-label": "Load a state file" },
    h("option", { value: "" }, "Load a state file…"),
    ...options(stateFiles),
  );
  const workers = h("input", { type: "number", min: 1, value: form.workers, placeholder: "default" });
  const [tags, skipTags] = [form.tags, form.skipTags].map((value) => h("input", { value, placeholder: "a,b" }));
  const ways = { "": "default", "skip": "skip its dependents", "continue": "run them anyway", "stop": "stop the run" };
  const onFailure = h(
    "select",
    {},
    ...Object.entries(ways).map(([value, text]) => h("option", { value, selected: value === form.onFailure }, text)),
  );

  for (const field of [file, tags, skipTags]) field.addEventListener("change", onGraph);
  loader.addEventListener("change", () => {
    ask("stateFile", { file: loader.value }).then(({ text }) => state.value = text, onError);
    loader.value = "";
  });

  const field = (name: string, input: HTMLElement) => {
    input.setAttribute("aria-label", name);
    return h("label", {}, h("span", {}, name), input);
  };
  const element = h(
    "div",
    { class: "fields" },
    field("Task file", file),
    field("State", state),
    stateFiles.length > 0 && loader,
    h("div", { class: "three" }, field("Workers", workers), field("Tags", tags), field("Skip tags", skipTags)),
    field("After a failure", onFailure),
  );
  const read = () => ({
    file: file.value,
    state: state.value,
    workers: workers.value,
    tags: tags.value,
    skipTags: skipTags.value,
    onFailure: onFailure.value as Form["onFailure"],
  });
  return { element, read };
}
