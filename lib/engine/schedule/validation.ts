import type { Schema } from "../graph/task_options.ts";
import { memberLabel } from "../values/obstacles.ts";

interface Verdict {
  readonly value?: unknown;
  readonly issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

const ISSUES_SHOWN = 5;

/**
 * What `schema` makes of `value`, which the user knows as `label`.
 *
 * @throws {Error} named ValidationError, with the path of each issue.
 */
export async function validate(schema: Schema, value: unknown, label: string): Promise<unknown> {
  const { issues, value: checked } = await schema["~standard"].validate(value) as Verdict;
  if (!issues) return checked;
  const lines = issues.slice(0, ISSUES_SHOWN).map(({ message, path = [] }) => {
    const keys = path.map((step) => typeof step === "object" ? step.key : step);
    return `${
      keys.reduce<string>((owner, key) =>
        typeof key === "number" ? `${owner}[${key}]` : memberLabel(owner, String(key)), label)
    }: ${message}`;
  });
  if (issues.length > ISSUES_SHOWN) lines.push(`and ${issues.length - ISSUES_SHOWN} more`);
  throw Object.assign(new Error(lines.join("\n")), { name: "ValidationError" });
}
