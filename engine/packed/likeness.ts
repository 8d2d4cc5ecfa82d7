import { columnKey } from '../../model/contract/contract.js';

/** The most of a contract's columns that any one of the rows names. */
export function namesIn(rows: readonly (readonly string[])[], expected: readonly string[]): number {
  const wanted = new Set(expected.map(columnKey));
  const named = rows.map((cells) => new Set(cells.map(columnKey).filter((key) => wanted.has(key))).size);
  return named.reduce((most, each) => Math.max(most, each), 0);
}

/** Those with more than half as many names as the best, which comes first. All of them, if none has any. */
export function likeliest<Table extends { names: number }>(tables: readonly Table[]): Table[] {
  const ranked = tables.toSorted((a, b) => b.names - a.names);
  const best = ranked[0]?.names ?? 0;
  return ranked.filter(({ names }) => best === 0 || names * 2 > best);
}
