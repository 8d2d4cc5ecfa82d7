import type { ArgumentsOf } from '../../model/check-functions/arguments.js';
import type { DATASET_SIGNATURES } from '../../model/check-functions/datasets.js';
import { allOf, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { Table } from '../../spark/types.js';
import { FunctionScope, type Term } from './scope.js';

/** What the functions of whole datasets share: their keys, and the tables that they refer to. */

type Signatures = typeof DATASET_SIGNATURES;
export type Args<Name extends keyof Signatures> = ArgumentsOf<Signatures[Name]>;

/**
 * `faulty` gives the keys of the rows that break a rule, as `k0`, `k1`, …. For a rule on the whole table it gives a
 * row with a `detail`, or none.
 */
export interface Grouped {
  keys: Sql[];
  faulty: Sql;
  /** Which rows can be flagged, where that is not all that it looks at. */
  flags?: Sql;
}

export const keyName = (at: number): Sql => raw(`k${at}`);
export const as = (keys: Sql[], prefix = 'k'): Sql[] => keys.map((key, at) => sql`${key} AS ${raw(prefix + at)}`);
export const names = (keys: unknown[]): Sql[] => keys.map((_, at) => keyName(at));
export const groupBy = (keys: unknown[]): Sql =>
  keys.length ? sql`GROUP BY ${list(keys.map((_, at) => literal(at + 1)))}` : sql``;
export const termValues = (terms: Term[]): Sql[] => terms.map(({ value }) => value);
export const termsOf = (scope: FunctionScope, texts: string[] = []): Term[] => texts.map((text) => scope.term(text));
export const allPresent = (keys: Sql[]): Sql => allOf(keys.map((key) => sql`${key} IS NOT NULL`));

/** The other table, and a scope for its columns. */
export function referenceOf(
  scope: FunctionScope,
  args: { ref_table?: string; ref_df_name?: string },
): Table & { scope: FunctionScope } {
  const table = scope.setting.table(args.ref_table ?? args.ref_df_name ?? '');
  return { ...table, scope: new FunctionScope({ ...scope.setting, fields: table.fields, types: new Map() }) };
}

/** The columns `k…` of one side against the `r…` of the other. Text is read in the other side's type. */
export function pairsOf(own: Term[], other: Term[], [left, right] = ['k', 'r']): [Sql, Sql][] {
  const read = (name: string, { type }: Term, { type: wanted }: Term = { value: sql`` }): Sql =>
    type === 'string' && typeof wanted === 'string' && wanted !== 'string'
      ? sql`try_cast(${raw(name)} AS ${raw(wanted)})`
      : raw(name);
  return own.map((term, at) => [read(left + at, term, other[at]), read(right + at, other[at] ?? term, term)]);
}

export const equalKeys = (pairs: [Sql, Sql][], isNullSafe: boolean): Sql =>
  allOf(pairs.map(([a, b]) => sql`${a} ${raw(isNullSafe ? '<=>' : '=')} ${b}`));

/** `rows` are those that a function looks at. */
export type Functions = {
  [Name in keyof Signatures]: (scope: FunctionScope, args: Args<Name>, rows: Sql) => Grouped;
};
