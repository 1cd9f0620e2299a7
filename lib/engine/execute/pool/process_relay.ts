import process from "node:process";
import { HAS_GROUPS } from "../../../base/runtime/processes/process_tree.ts";
import { fromText, toText } from "../../values/message_text.ts";
import { describeThrown } from "../task_error.ts";
import type { FromChild, ToChild } from "./process_transport.ts";
import type { WorkerConnection } from "./protocol.ts";
import { connectThread } from "./thread_transport.ts";

const ORPHAN_CHECK_MS = 500;

/**
 * The main thread of a child process. Tasks run on its one Worker, and it only passes messages on. So it stays awake
 * whatever a task does: output gets through, and it notices when its parent is gone.
 */
export function relay(): void {
  let worker: WorkerConnection;
  const send = (message: FromChild) => void process.send!(toText(message), () => {});
  process.on("message", (text) => {
    const message = fromText(text as string) as ToChild;
    switch (message.type) {
      case "greeting":
        process.chdir(message.cwd);
        worker = connectThread(message.greeting, {
          report(report) {
            try {
              send({ type: "report", report });
            } catch (thrown) {
              send({ type: "ended", error: describeThrown(thrown) });
            }
          },
          ended: (error) => send({ type: "ended", error }),
        });
        return;
      case "orders":
        return worker.send(message.orders);
      case "answer":
        return worker.answer(message.answer);
    }
  });
  const end = () => HAS_GROUPS ? process.kill(-process.pid, "SIGKILL") : process.exit(1);
  process.on("disconnect", end);
  // The parent may have died while this process was starting.
  if (!process.connected) end();
  // Deno tells of no disconnect if the parent dies with a message unread.
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || end(), ORPHAN_CHECK_MS);
}
