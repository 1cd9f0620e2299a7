/** What each key asks for, by the text that terminals send for it. */
const BINDINGS = {
  nextTask: ["j"],
  previousTask: ["k"],
  nextTasks: ["J"],
  previousTasks: ["K"],
  firstTask: ["g"],
  lastTask: ["G"],
  nextFailure: ["n"],
  previousFailure: ["N"],
  nextRunning: ["r"],
  search: ["/"],
  toggleMap: ["\r", "\n", " "],
  switchTab: ["\t", "\x1b[Z"],
  lineUp: ["\x1b[A", "\x1bOA"],
  lineDown: ["\x1b[B", "\x1bOB"],
  pageUp: ["h", "\x1b[D", "\x1bOD", "\x1b[5~"],
  pageDown: ["l", "\x1b[C", "\x1bOC", "\x1b[6~"],
  top: ["\x1b[H", "\x1bOH", "\x1b[1~", "\x1b[7~"],
  bottom: ["\x1b[F", "\x1bOF", "\x1b[4~", "\x1b[8~"],
  follow: ["t"],
  copy: ["y"],
  help: ["?"],
  back: ["\x1b"],
  repaint: ["\x0c"],
  suspend: ["\x1a"],
  quit: ["q", "\x03"],
};

/** What a key asks for. */
export type Action = keyof typeof BINDINGS;

/** The keys and their meanings, as `?` lists them. */
export const HELP: readonly (readonly [keys: string, meaning: string])[] = [
  ["j k", "next, previous task"],
  ["J K", "a page of tasks down, up"],
  ["g G", "first, last task"],
  ["n N", "next, previous failure"],
  ["r", "next running task, and follow the run"],
  ["/", "search the names; Esc lists all again"],
  ["enter", "open or close a map; also space"],
  ["tab", "output or log"],
  ["↑ ↓", "scroll a line"],
  ["h l", "scroll a page; also ← → PgUp PgDn"],
  ["Home End", "start, end of the text"],
  ["t", "follow new lines, or stop"],
  ["y", "copy the text"],
  ["Ctrl-L", "draw the screen again"],
  ["Ctrl-Z", "suspend"],
  ["q Ctrl-C", "stop the run, or leave after it"],
];

const ACTIONS = new Map(
  Object.entries(BINDINGS).flatMap(([action, keys]) => keys.map((key) => [key, action as Action])),
);

// deno-lint-ignore no-control-regex
const KEY = /\x1b\[[0-?]*[ -/]*[@-~]|\x1bO[@-~]|[^]/gu;
// deno-lint-ignore no-control-regex
const UNFINISHED = /\x1b(\[[0-?]{0,16}|O)?$/;
const [PASTE_START, PASTE_END] = ["\x1b[200~", "\x1b[201~"];

/** A key as the terminal has sent it. A character that was pasted asks for nothing. */
export interface Key {
  readonly text: string;
  readonly action: Action | undefined;
}

/** Makes a function that turns input into keys. A key may span two chunks. */
export function keyReader(): (chunk: string) => Key[] {
  let unfinished = "";
  let pasting = false;
  return (chunk) => {
    const input = unfinished + chunk;
    unfinished = UNFINISHED.exec(input)?.[0] ?? "";
    // A lone escape is the Esc key, and may yet turn out to start another.
    const keys = chunk === "\x1b" ? [chunk] : input.slice(0, input.length - unfinished.length).match(KEY) ?? [];
    return keys.map((text) => {
      if (text === PASTE_START || text === PASTE_END) pasting = text === PASTE_START;
      return { text, action: pasting ? undefined : ACTIONS.get(text) };
    });
  };
}

/** What is left of typed text after a key. Undefined for a key that does not edit. */
export function edited(typed: string, { text }: Key): string | undefined {
  if (text === "\x7f" || text === "\b") return typed.replace(/.$/su, "");
  if (text === "\x15") return "";
  return /^\P{Cc}$/u.test(text) ? typed + text : undefined;
}
