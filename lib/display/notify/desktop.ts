import process from "node:process";
import { childProcesses, signalTree } from "../../base/runtime/processes/process_tree.ts";
import type { Send } from "./channel.ts";
import { briefText, escapeMarkup, headline } from "./message.ts";

const APPLE_SCRIPT = ["on run argv", "display notification (item 2 of argv) with title (item 1 of argv)", "end run"];

const KEPT_ERROR_OUTPUT = 1000;

/** The command that shows a notification. The texts are arguments of their own, which no shell or script reads. */
export function desktopCommand(platform: string, title: string, body: string): string[] {
  if (platform === "darwin") return ["osascript", ...APPLE_SCRIPT.flatMap((line) => ["-e", line]), "--", title, body];
  // notify-send undoes backslash escapes in the body, and the desktop then reads it as markup. The title is plain.
  return ["notify-send", "--app-name=tdrun", "--", title, escapeMarkup(body).replaceAll("\\", "\\\\")];
}

function run([program, ...args]: string[], signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const child = childProcesses().spawn(program, args, { stdio: ["ignore", "ignore", "pipe"], detached: true });
    let said = "";
    child.on("error", (error: NodeJS.ErrnoException) => {
      reject(error.code === "ENOENT" ? new Error(`${program} is not installed, or not on PATH`) : error);
    });
    child.stderr?.setEncoding("utf8").on("data", (text) => said = (said + text).slice(0, KEPT_ERROR_OUTPUT));
    // A message bus that the program has started may hold the pipe open for good.
    child.on("exit", (status) => {
      if (status !== 0) return;
      child.stderr.destroy();
      resolve();
    });
    child.on("close", (status, killedBy) => {
      reject(new Error(`${program} ended with ${killedBy ?? `status ${status}`}${said && `: ${said}`}`));
    });
    signal.addEventListener("abort", () => {
      if (child.pid !== undefined) signalTree(child.pid, "SIGKILL");
      // With a permission for this program alone, Deno lets it be signalled only through its handle.
      child.kill("SIGKILL");
      child.stderr?.destroy();
    });
  });
}

/**
 * The notifier for this machine's desktop.
 *
 * @throws {Error} on Windows.
 */
export function openDesktop(): Send {
  if (process.platform === "win32") throw new Error("there is none for Windows. Mail and the webhook work there");
  return (ending, signal) => run(desktopCommand(process.platform, headline(ending), briefText(ending)), signal);
}
