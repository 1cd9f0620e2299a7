/** A row of Git's `ps -l`: perhaps a letter for the state, then PID, PPID, PGID and WINPID. */
const ROW = /^[A-Z]? *(\d+) +(\d+) +(\d+) +(\d+) /gm;

/**
 * The Windows ids of all that a shell has started, from the output of Git's `ps -l`. Windows itself cannot tell: each
 * of Git's programs is started by a copy of the shell that then ends.
 */
export function startedByShell(table: string, windowsId: number): number[] {
  const rows = [...table.matchAll(ROW)].map((row) => {
    const [pid, parent, group, id] = row.slice(1).map(Number);
    return { pid, parent, group, id };
  });
  const found = new Set(rows.filter(({ id }) => id === windowsId));
  for (const { pid } of found) for (const row of rows) if (row.parent === pid || row.group === pid) found.add(row);
  return [...found].map(({ id }) => id).filter((id) => id !== windowsId);
}
