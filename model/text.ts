export const shorten = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text;

export const quote = (text: string): string => `"${shorten(text, 100)}"`;

export const grouped = (n: number): string => String(n).replace(/\B(?=(\d{3})+$)/g, ',');

export const count = (n: number, noun: string, plural = `${noun}s`): string =>
  `${grouped(n)} ${n === 1 ? noun : plural}`;

/** The first few, and how many more there are. */
export function some(items: readonly string[], most = 8): string {
  const more = items.length - most;
  return `${items.slice(0, most).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Looks up users' names, which may be those of a prototype's members. */
export const valuesOf =
  <Value>(record: Readonly<Record<string, Value>> = {}) =>
  (name: string): Value | undefined =>
    Object.hasOwn(record, name) ? record[name] : undefined;

/** For a command that a message suggests. */
export const shellWord = (text: string): string =>
  /^\w[\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
