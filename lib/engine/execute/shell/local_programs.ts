import { delimiter, dirname, join, resolve } from "node:path";
import process from "node:process";

/** Where a shell looks if there is no PATH. */
const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

/** Like npm, this names them whether they are there or not: an earlier task may be installing them. */
function binFolders(folder: string): string[] {
  const parent = dirname(folder);
  return [join(folder, "node_modules", ".bin"), ...parent === folder ? [] : binFolders(parent)];
}

/** The variable PATH, with the `node_modules/.bin` of a command's folder, of the working folder and above in front. */
export function withLocalPrograms(cwd = "."): Record<string, string> {
  // Windows spells it `Path`.
  const name = process.platform === "win32" && Object.keys(process.env).find((name) => /^path$/i.test(name)) || "PATH";
  const folders = new Set([resolve(cwd), process.cwd()].flatMap(binFolders));
  const inherited = process.env[name] ?? DEFAULT_PATH;
  return {
    [name]: [...folders.values().filter((folder) => !folder.includes(delimiter)), inherited].filter(Boolean).join(
      delimiter,
    ),
  };
}
