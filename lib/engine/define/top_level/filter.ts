// A quick look at a text, which spares most small programs the rest of this folder.

/** What can differ between threads, with the functions that give it. */
export const UNSTABLE: readonly (readonly [source: string, pattern: RegExp])[] = [
  ["the clock", /\b(?:Date\.now|performance\.now|hrtime|Temporal\.Now)\b/],
  [
    "random numbers",
    /\b(?:Math\.random|random(?:UUID(?:v7)?|Bytes|Int)|getRandomValues|nanoid|ulid|cuid|uuid(?:v[147])?|v[147])\b/,
  ],
  ["a new temporary path", /\b(?:mkdtemp(?:Disposable)?|makeTemp(?:Dir|File))(?:Sync)?\b/],
  ["a folder's listing", /\b(?:(?:read[dD]ir|opendir|glob|globby|expandGlob)(?:Sync)?|(?:walk|scan)Sync)\b/],
];

const DATE = /\bDate\(\s*\)|\bnew Date\b(?!\()/;

/** An assignment other than a declaration's, a count, or a call that changes a collection. */
const WRITE =
  /(?:[^\s=!<>]|[<>]{2}|\s)=(?![=>])|\+\+|--[\w\s;)]|\bdelete\b|\.(?:push|unshift|fill|set|add|append|clear|pop|shift|splice|sort|reverse|copyWithin|assign|de\w+Propert\w+)\(/;
const HARMLESS =
  /\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\b(?:const|let|var|type)\s+(?:\w+|\{[^{}=]*\}|\[[^[\]=]*\])\s*(?::[^=;\n]*)?=|\bstate\.[\w.]+\s*[-+?|]*=/g;

/** Whether a module may have a variable that is not the same on each thread. */
export function mayDifferBetweenThreads(text: string): boolean {
  return DATE.test(text) || UNSTABLE.some(([, pattern]) => pattern.test(text)) ||
    /(?<!if \()import\.meta\.main/.test(text) ||
    WRITE.test(text.replace(HARMLESS, (part) => /[`]/.test(part) ? part : " "));
}
