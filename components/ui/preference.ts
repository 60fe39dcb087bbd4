/** A setting of this browser. It is stored in the clear, so it must say nothing about the user's files. */
export function preference<T extends string | number | boolean>(
  name: string,
  usual: T,
): { get(): T; set(value: T): void } {
  const key = `coffer-${name}`;
  let fallback = usual;
  return {
    get() {
      try {
        const value: unknown = JSON.parse(localStorage.getItem(key) ?? 'null');
        return typeof value === typeof usual ? (value as T) : fallback;
      } catch {
        return fallback;
      }
    },
    set(value) {
      fallback = value;
      try {
        localStorage.setItem(key, JSON.stringify(value));
      } catch {
        // The setting then lasts as long as the tab.
      }
    },
  };
}
