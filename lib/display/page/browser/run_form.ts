import type { Form, Setup } from "../../server/page_messages.ts";
import { ask } from "./ask.ts";
import { h } from "./elements.ts";
import { TargetPicker } from "./target_picker.ts";

/** The fields that say what to run. `onGraph` is called when one that decides the graph has changed. */
export function runForm(
  { taskFiles, stateFiles, form }: Setup,
  onGraph: () => void,
  onError: (error: Error) => void,
): { element: HTMLElement; targets: TargetPicker; read(): Form } {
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

  const targets = new TargetPicker(form.targets ?? [], onGraph);
  const force = h("input", { type: "checkbox", checked: form.force });

  file.addEventListener("change", () => targets.picked = []);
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
    field("Targets", targets.input),
    ...targets.lists,
    field("State", state),
    stateFiles.length > 0 && loader,
    h("div", { class: "three" }, field("Workers", workers), field("Tags", tags), field("Skip tags", skipTags)),
    field("After a failure", onFailure),
    h("label", { class: "switch" }, force, "Force: run cached tasks too"),
  );
  const read = () => ({
    file: file.value,
    targets: targets.picked,
    force: force.checked,
    state: state.value,
    workers: workers.value,
    tags: tags.value,
    skipTags: skipTags.value,
    onFailure: onFailure.value as Form["onFailure"],
  });
  return { element, targets, read };
}
