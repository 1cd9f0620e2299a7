import { readdirSync, readFileSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import process from "node:process";
import { deno } from "../platform.ts";
import { startedByShell } from "./git_processes.ts";
import { gitShell, windowsVariable } from "./git_shell.ts";

/** Whether this is Windows, where Git's sh runs commands. */
export const WINDOWS: boolean = process.platform === "win32";

/** The shell outside Windows. What must run there too takes `shellCall`. */
export const SHELL: string = "/bin/sh";

/** Whether a child can lead a process group of its own, which is what `detached` does outside Windows. */
export const HAS_GROUPS: boolean = !WINDOWS;

/** `node:child_process`, which is not loaded before it is needed. */
export function childProcesses(): typeof import("node:child_process") {
  return process.getBuiltinModule("node:child_process");
}

/** Whether any process is left in the group that `leader` led. */
export function isGroupAlive(leader: number): boolean {
  try {
    return HAS_GROUPS && process.kill(-leader, 0);
  } catch {
    return false;
  }
}

/** Whether a process is there, or may be. */
export function isAlive(pid: number): boolean {
  if (pid === process.pid || (deno && deno.permissions.querySync({ name: "run" }).state !== "granted")) return true;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code !== "ESRCH";
  }
}

function mayListProcesses(): boolean {
  return !deno || deno.permissions.querySync({ name: "ffi" }).state === "granted";
}

/** The state, the parent and the group of a process, on Linux. */
function relativesOf(pid: number): { state: string; parent: number; group: number } {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  const [state, parent, group] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return { state, parent: Number(parent), group: Number(group) };
}

/** Whether a process is alive, and more than an exit status that nobody has collected, as happens in containers. */
export function isRunning(pid: number): boolean {
  try {
    return process.platform === "linux" && mayListProcesses() ? relativesOf(pid).state !== "Z" : isAlive(pid);
  } catch {
    return false;
  }
}

function parentOf(pid: number): number {
  try {
    if (!mayListProcesses()) return 0;
    if (process.platform !== "linux") {
      return Number(childProcesses().execSync(`ps -o ppid= -p ${pid}`, { stdio: "pipe" }));
    }
    return relativesOf(pid).parent;
  } catch {
    return 0;
  }
}

let ancestors: Set<number> | undefined;

/** Whether a process has started this one, directly or not. On Windows only the parent is known. */
export function isAncestorProcess(pid: number): boolean {
  if (pid === process.pid) return false;
  if (!ancestors) {
    ancestors = new Set([process.ppid]);
    for (const known of ancestors) if (known > 1 && !WINDOWS) ancestors.add(parentOf(known));
  }
  return ancestors.has(pid);
}

/** The members of the group of `root`, and with them all that are below one. Only Linux tells them. */
function descendants(root: number): { members: number[]; all: number[] } {
  const members: number[] = [];
  if (!mayListProcesses()) return { members, all: [] };
  const children = new Map<number, number[]>();
  const found = new Set([root]);
  try {
    for (const pid of readdirSync("/proc").map(Number).filter(Number.isInteger)) {
      try {
        const { parent, group } = relativesOf(pid);
        if (group === root) found.add(pid), members.push(pid);
        if (!children.get(parent)?.push(pid)) children.set(parent, [pid]);
      } catch {
        // It has ended in the meantime.
      }
    }
  } catch {
    return { members, all: [] };
  }
  for (const pid of found) for (const child of children.get(pid) ?? []) found.add(child);
  return { members, all: [...found] };
}

/** What Git's `ps` prints. Empty if there is none. */
function gitProcessTable(): string {
  try {
    const shell = gitShell();
    const ps = isAbsolute(shell) ? join(dirname(shell), "ps.exe") : "ps";
    return String(childProcesses().spawnSync(ps, ["-l"], { windowsHide: true }).stdout ?? "");
  } catch {
    return "";
  }
}

function killOnWindows(root: number): void {
  const ids = [root, ...startedByShell(gitProcessTable(), root)].flatMap((id) => ["/pid", String(id)]);
  // By its whole path, since PATH may lack it.
  const taskkill = join(windowsVariable(process.env, "SystemRoot") ?? "C:\\Windows", "System32", "taskkill.exe");
  childProcesses().spawnSync(taskkill, [...ids, "/t", "/f"], { windowsHide: true });
}

/**
 * Signals a process that leads a group, and everything below it. Returns the processes that it found, to be given as
 * `known` to a later call: by then their parents may be gone.
 */
export function signalTree(leader: number, signal: "SIGTERM" | "SIGKILL", known?: number[]): number[] {
  if (WINDOWS) {
    // The first call has killed it, and Windows soon gives its id to another process.
    if (!known) killOnWindows(leader);
    return [];
  }
  const send = (pid: number) => {
    try {
      return process.kill(pid, signal);
    } catch {
      // It has ended already.
      return false;
    }
  };
  const { members, all } = descendants(leader);
  const pids = [...new Set([leader, ...all, ...known ?? []])];
  // Each gets the signal once, since many programs take a second SIGTERM as the order to quit at once.
  const reached = new Set(send(-leader) ? [leader, ...members] : []);
  for (const pid of pids) if (!reached.has(pid)) send(pid);
  return pids;
}
