const held = new Set<string>();

/** Holds `name` against this process and, in a browser, the other tabs. Gives the way to let go, or nothing if it is taken. */
export async function tryHold(name: string): Promise<(() => void) | undefined> {
  const locks = globalThis.navigator?.locks as LockManager | undefined;
  if (!locks) return held.has(name) ? undefined : (held.add(name), () => void held.delete(name));
  return new Promise((resolve) => {
    void locks.request(name, { ifAvailable: true }, (lock) =>
      lock ? new Promise<void>((letGo) => resolve(letGo)) : resolve(undefined),
    );
  });
}

/** Runs `task` while no other tab runs an exclusive one under `name`. Outside a browser it simply runs it. */
export function acrossTabs<T>(name: string, mode: LockMode, task: () => Promise<T>): Promise<T> {
  const locks = globalThis.navigator?.locks as LockManager | undefined;
  return locks ? (locks.request(name, { mode }, task) as Promise<T>) : task();
}

export const processId = (): number | undefined => globalThis.process?.pid;

export function isOtherProcessRunning(pid: number | undefined): boolean {
  try {
    return pid !== undefined && pid !== processId() && process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code === 'EPERM';
  }
}
