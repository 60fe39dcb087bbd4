/** Where everything lies in a store. All that a profile owns is below one prefix. */
export const layout = {
  serverSecret: 'server/secret/',
  removals: 'server/removals/',
  probes: 'server/probes/',
  name: (hash: string): string => `names/${hash}/`,
  profile: (id: string): string => `profiles/${id}/`,
  log: (id: string): string => `profiles/${id}/log/`,
  logEntry: (id: string, index: number): string => `profiles/${id}/log/${String(index).padStart(8, '0')}/`,
  locker: (id: string, slot: string): string => `profiles/${id}/lockers/${slot}`,
  attempts: (id: string): string => `profiles/${id}/attempts/`,
  /** The only part that a profile's devices read and write directly. */
  space: (id: string): string => `profiles/${id}/space/`,
  /** Commits, then snapshots: a listing that misses a folded commit still shows the snapshot that holds it. */
  index: (id: string): string => `profiles/${id}/space/index/`,
  pages: (id: string): string => `profiles/${id}/space/pages/`,
  data: (id: string): string => `profiles/${id}/space/data/`,
};
