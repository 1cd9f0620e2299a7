import { spareDescriptors } from "../../../base/runtime/processes/descriptors.ts";

/** What a worker holds, or opens while it loads. A runtime may crash if it cannot give those to a new thread. */
const FOR_A_WORKER = 8;

/** Workers keep their descriptors, so they leave these to commands, to the tasks' own files and to the record. */
const RESERVED = 20;

/** The warning of a pool that has no room to grow. */
export const FEWER_WORKERS: string =
  'Fewer tasks run at a time than could, because file descriptors are running out. Raise the limit with "ulimit -n"';

/** How many more workers this process has descriptors for. */
export function roomForWorkers(): number {
  return Math.floor((spareDescriptors() - RESERVED) / FOR_A_WORKER);
}
