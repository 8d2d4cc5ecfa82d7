import type { FunctionCall } from '../../model/contract/rules.js';
import { anyOf, type Sql, sql } from '../../spark/sql.js';
import { DATASET_FUNCTIONS } from './datasets.js';
import type { Grouped } from './groups.js';
import { ROW_FUNCTIONS } from './rows.js';
import { attempted, FunctionScope, type Setting } from './scope.js';

/** A call as SQL over the columns' own names. */
export interface Compiled extends Partial<Omit<Grouped, 'flags'>> {
  /** True for the rows that break it or, if it has keys, that can. It may be NULL, and may fail on some value. */
  broken: Sql;
  message?: Sql;
  scope: FunctionScope;
}

/** The name under which the queries of dataset functions see the rows. */
export const INPUT = sql`weir_input`;

/** Never NULL. A row on which the SQL fails is at fault, and the job goes on. */
export const neverNull = (test: Sql, canFail: boolean): Sql =>
  canFail ? sql`coalesce(${attempted(sql`IF(${test}, '1', '0')`)} = X'31', true)` : sql`coalesce(${test}, false)`;

export function compile(call: FunctionCall, setting: Setting): Compiled {
  const scope = new FunctionScope(setting);
  const filterOf = (text: unknown): Sql | undefined => (typeof text === 'string' ? scope.sql(text) : undefined);
  const filter = filterOf(call.filter);
  const message =
    call.message === undefined
      ? undefined
      : sql`left(CAST(${new FunctionScope(setting).sql(call.message)} AS string), 500)`;
  if (Object.hasOwn(ROW_FUNCTIONS, call.function)) {
    const own = ROW_FUNCTIONS[call.function as 'is_null'](scope, call.args as never);
    const doubts = [...new Map(scope.incomparable.map((test) => [test.parts.join(''), test])).values()];
    const broken = anyOf([own, ...doubts]);
    return { broken: filter ? sql`${filter} AND (${broken})` : broken, message, scope };
  }
  const narrowing = filter ?? filterOf(call.args.row_filter);
  const rows = narrowing ? sql`(SELECT * FROM ${INPUT} WHERE ${neverNull(narrowing, true)})` : INPUT;
  const { keys, faulty, flags } = DATASET_FUNCTIONS[call.function as 'is_unique'](scope, call.args as never, rows);
  return { broken: filter ?? flags ?? narrowing ?? sql`true`, keys, faulty, message, scope };
}
