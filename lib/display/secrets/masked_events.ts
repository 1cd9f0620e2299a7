import { knownSecrets, secretNames } from "../../base/secrets/known_secrets.ts";
import { mask } from "../../base/secrets/mask.ts";
import { noteSecretVariables } from "../../base/secrets/secret.ts";
import { type Listener, type OutputEvent, type RunEvent, type RunMeta, runMeta } from "../../engine/schedule/events.ts";
import type { Summary } from "../../engine/schedule/summary.ts";
import { getKept, setKept } from "../../engine/values/lazy_record.ts";
import { maskedError, maskedReport, renamedSummary } from "./masked_reports.ts";
import { MaskedStream } from "./masked_stream.ts";
import { ShownNames } from "./shown_names.ts";

const shownSummaries = new WeakMap<Summary, Summary>();

/** A run's Summary with the names that its listeners know. */
export function shownSummary(summary: Summary): Summary {
  return shownSummaries.get(summary) ?? summary;
}

/** Takes the secrets out of the events of one run. */
class EventMasker {
  readonly #next: Listener;
  readonly #names = new ShownNames();
  /** By task and stream: the unfinished lines. The schedule ends each before the run ends. */
  readonly #open = new Map<string, MaskedStream>();

  constructor(next: Listener) {
    this.#next = next;
  }

  take(event: RunEvent): void {
    const names = this.#names;
    const next = this.#next;
    switch (event.type) {
      case "runStart":
        names.addFixed(event.meta.tasks);
        return next(names.differ ? { ...event, meta: this.#meta(event.meta) } : event);
      case "tasksAdded": {
        const { owner, source } = event;
        names.addGrown(event.names, owner);
        const renamed = { owner: names.of(owner), names: event.names.map(names.of) };
        return next({ ...event, ...renamed, ...source !== undefined && { source: names.of(source) } });
      }
      case "taskStart":
      case "taskRun":
        return next({ ...event, name: names.of(event.name) });
      case "taskOutput":
        return this.#output(event);
      case "taskRetry":
        return next({ ...event, name: names.of(event.name), error: maskedError(event.error, names.of) });
      case "taskDone": {
        const { type, name, status, count, report } = event;
        const masked = { type, name: names.of(name), status, count, report: maskedReport(report, names.of), result: 0 };
        setKept(masked, "result", getKept(event, "result"));
        return next(masked);
      }
      case "notice":
      case "warning":
      case "hint":
        return next({ ...event, message: mask(event.message) });
      case "runAbort":
        return next({ ...event, reason: mask(event.reason) });
      case "runDone":
        if (names.differ) shownSummaries.set(event.summary, renamedSummary(event.summary, names.of));
        return next({ ...event, summary: shownSummary(event.summary) });
      default:
        return event satisfies never;
    }
  }

  #meta(meta: RunMeta): RunMeta {
    const renamed = { ...meta, tasks: meta.tasks.map(this.#names.of) };
    return runMeta(renamed, () => this.#names.graph(meta.dag), meta.pastDurations);
  }

  #output(event: OutputEvent): void {
    const name = this.#names.of(event.name);
    const key = `${event.kind} ${name}`;
    const open = this.#open.get(key);
    if (event.partial) {
      const stream = open ?? new MaskedStream();
      this.#open.set(key, stream);
      const text = stream.continue(event.text, event.interactive ?? false);
      if (text) this.#next({ ...event, name, text });
    } else {
      this.#open.delete(key);
      // A withdrawn line comes again, with the tail that was held back.
      this.#next({ ...event, name, text: open && !event.withdrawn ? open.end(event.text) : mask(event.text) });
    }
  }
}

/** A listener for one run, which hands each event to `next` without its secrets. Results stay as they are. */
export function maskingListener(next: Listener): Listener {
  const masker = new EventMasker(next);
  return (event) => {
    if (secretNames.length > 0) noteSecretVariables();
    if (knownSecrets.length > 0) masker.take(event);
    else next(event);
  };
}
