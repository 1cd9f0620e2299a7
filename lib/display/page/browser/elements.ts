import type { LiveStatus, TaskView } from "../../run_view.ts";

type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  return replace(element, children);
}

/** Gives an element these children. A string is always text, never markup. */
export function replace<E extends Element>(element: E, children: readonly Child[]): E {
  const fragment = document.createDocumentFragment();
  for (const child of children) if (child) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

/** Makes an HTML element. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

/** Makes an SVG element. */
export function s(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A button. `label` names one that shows only a sign. */
export function button(content: Child, onClick: () => void, label?: string): HTMLButtonElement {
  const element = h("button", { "type": "button", "title": label, "aria-label": label }, content);
  element.addEventListener("click", onClick);
  return element;
}

/** How a task is drawn: by its status, unless it has passed without running. */
export type Look = LiveStatus | "reused";

/** The look of a task. */
export function lookOf({ status, reused }: TaskView): Look {
  return reused && status === "passed" ? "reused" : status;
}

/** The shape of each look, around the origin, so that colour is never the only sign. */
export const SIGNS: Record<Look, string> = {
  passed: "M-4 .5l2.8 2.8 5.2-6.3",
  reused: "M-4-2h8m-8 4h8",
  failed: "M-3.5-3.5l7 7m0-7l-7 7",
  skipped: "M-4.5-3.5l3.5 3.5-3.5 3.5m5.5-7l3.5 3.5-3.5 3.5",
  cancelled: "M-3-3h6v6h-6z",
  running: "M-2.5-3.5l6 3.5-6 3.5z",
  waiting: "M0 0h.01",
};

/** The sign of a status, for running text. */
export function sign(status: Look): SVGElement {
  const attributes = { "class": `sign ${status}`, "viewBox": "-7 -7 14 14", "role": "img", "aria-label": status };
  return s("svg", attributes, s("path", { d: SIGNS[status] }));
}

/** The task that an event is about: that of the nearest element with `data-task`. */
export function taskOf({ target }: Event): number | undefined {
  const index = (target as Element).closest("[data-task]")?.getAttribute("data-task");
  return index ? Number(index) : undefined;
}

/**
 * Replaces an element's children only if `key` has changed, so that a live page does not swallow clicks. The keyboard
 * stays with the task that had it.
 */
export function renderOnce(element: HTMLElement, key: unknown, children: () => Child[]): void {
  const text = JSON.stringify(key);
  if (keys.get(element) === text) return;
  keys.set(element, text);
  const focused = element.contains(document.activeElement) && document.activeElement!.getAttribute("data-task");
  replace(element, children());
  if (focused) element.querySelector<HTMLElement>(`[data-task="${focused}"]`)?.focus({ preventScroll: true });
}

const keys = new WeakMap<Element, string>();
