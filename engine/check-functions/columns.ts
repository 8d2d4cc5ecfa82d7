import { allOf, identifier, list, literalPath, raw, read, type Sql, sql } from '../../spark/sql.js';
import type { Workspace } from '../workspace.js';

/** The check functions of a plan as SQL, which both of its scans evaluate. */
export interface FunctionColumns {
  /** The indexes of the plan's columns that they use, by the names that they use. */
  names: [name: string, index: number][];
  rules: {
    index: number;
    /** Never NULL. */
    broken: Sql;
    message?: Sql;
    /** With these, only the rows break it whose keys are in that scratch folder. */
    keys?: Sql[];
    folder?: string;
  }[];
}

export const functionFlag = (rule: number): Sql => raw(`x${rule}`);
export const functionMessage = (rule: number): Sql => raw(`w${rule}`);

/** The cast rows, with a `functionFlag` and perhaps a `functionMessage` for each rule. */
export function withFunctionColumns({ scratch }: Workspace, calls: FunctionColumns | undefined, rows: Sql): Sql {
  if (!calls) return rows;
  // The engine's own columns go into a struct, where no name of a user's can clash with them.
  const named = sql`SELECT struct(*) AS _weir_row, ${list(calls.names.map(([name, index]) => sql`${raw(`c${index}`)} AS ${identifier(name)}`))} FROM ${rows}`;
  // Spark would compute what two rules share ahead of both, where an error is not caught, unless it is in a branch.
  // The condition is always true, but the optimiser cannot know that of `position`.
  const branch = (value: Sql, otherwise: Sql): Sql => sql`IF(_weir_row.position >= 0, ${value}, ${otherwise})`;
  const key = (index: number, at: number): Sql => raw(`x${index}k${at}`);
  const columns = calls.rules.flatMap(({ index, broken, message, keys = [] }) => [
    sql`${branch(broken, sql`false`)} AS ${keys.length ? raw(`x${index}in`) : functionFlag(index)}`,
    ...(message ? [sql`${branch(message, sql`NULL`)} AS ${functionMessage(index)}`] : []),
    ...keys.map((value, at) => sql`IF(${broken}, ${value}, NULL) AS ${key(index, at)}`),
  ]);
  const flagged = sql`(SELECT _weir_row.*, ${list(columns)} FROM (${named}))`;
  const keyed = calls.rules.filter(({ keys }) => keys);
  const joins = keyed.map(({ index, keys = [], folder }) => {
    const alias = raw(`faulty${index}`);
    const faulty = read({ format: 'parquet', paths: [literalPath(`${scratch}/${folder}`)] });
    return sql`LEFT JOIN (SELECT *, true AS hit FROM ${faulty}) ${alias} ON ${allOf(keys.map((_, at) => sql`${key(index, at)} <=> ${alias}.${raw(`k${at}`)}`))}`;
  });
  const flags = keyed.map(
    ({ index }) => sql`${raw(`x${index}in AND faulty${index}.hit`)} IS NOT NULL AS ${functionFlag(index)}`,
  );
  return keyed.length ? sql`(SELECT judged.*, ${list(flags)} FROM ${flagged} judged ${list(joins, ' ')})` : flagged;
}
