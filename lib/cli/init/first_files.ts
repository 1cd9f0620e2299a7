import { posix } from "node:path";
import { DECLARATIONS } from "./declarations.ts";

export const TYPES_FILE = "tdrun.d.ts";

/** The line by which a task file finds its types under any config. Runtimes ignore it, unlike `paths` or `imports`. */
export const referenceIn = (file: string): string =>
  `/// <reference types="${posix.relative(posix.dirname(file), ".") || "."}/${TYPES_FILE}" />`;

/** The types. The project's own checks pass over them, since its `lib` and its rules may be any. */
export const TYPES: string = `// deno-fmt-ignore-file
// deno-lint-ignore-file
/* eslint-disable */
// @ts-nocheck
// The types of tdrun, written by \`tdrun init\`. To renew them, delete this file and run that again.
${DECLARATIONS}`;

export const FIRST_TASKS = `import { log, sh, stage } from "tdrun";

export const build = stage("build", async () => {
  await sh\`echo Building\`;
  return { files: 3 };
}).description("Build the project");

// A task that is an argument runs first, and its result arrives with its type.
const report = stage("report", (built: { files: number }) => {
  log.info(\`Built \${built.files} files\`);
}).description("Say what was built");

export default report(build);
`;

/** A tsconfig.json that checks `file` and what it imports, and nothing else of the folder. */
export const tsconfigFor = (file: string): string =>
  `{
  "compilerOptions": {
    "target": "esnext",
    "module": "esnext",
    "moduleResolution": "bundler",
    "allowImportingTsExtensions": true,${/\.m?jsx?$/.test(file) ? '\n    "allowJs": true,' : ""}
    "strict": true,
    "skipLibCheck": true,
    "noEmit": true
  },
  "files": [${JSON.stringify(file)}, "${TYPES_FILE}"]
}
`;

/** A deno.json for a task file that lacks the line of {@link referenceIn}. */
export const DENO_CONFIG: string = `{
  "compilerOptions": {
    "types": ["./${TYPES_FILE}"]
  }
}
`;
