import { stage } from "../../../mod.ts";

export const echo = stage("echo", (index) => index);

/** `count` tasks, each after the last or side by side. */
export function tasksOf(shape, count) {
  const tasks = [];
  for (let index = 0; index < count; index++) tasks.push(echo(index).after(shape === "chain" ? tasks.slice(-1) : []));
  return tasks;
}

export default tasksOf("chain", 1);
