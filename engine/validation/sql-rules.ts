import { columnKey } from '../../model/contract/contract.js';
import type { Measured, Measurements } from '../../model/contract/measures.js';
import type { Measure, Query } from '../../model/contract/rules.js';
import { SparkError } from '../../spark/errors.js';
import { skeleton } from '../../spark/lexer.js';
import { identifier, list, raw, render, type Sql, sql, subquery } from '../../spark/sql.js';
import { noRows } from '../../spark/types.js';
import { asBadRule } from '../errors.js';
import { readScratch, writeScratch } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import type { ValidationPlan } from './plan.js';
import { castColumn, castRows } from './rows.js';

/** A contract's SQL rules, which run on the cast rows. */

interface Queries {
  plan: ValidationPlan;
  /** Each gives one row and column. */
  cells: Map<Measure, Sql>;
  /** The indexes of the plan's columns that they use, by the names that they use. */
  columns: [name: string, index: number][];
  tables: string[];
}

export const queryText = (query: Query): string =>
  query.map((part) => (typeof part === 'string' ? part : render(identifier(part.name)))).join('');

const FILTERED_COUNT =
  /^\s*select\s+count\(\s*[*1]\s*\)(?:\s+(?:as\s+)?\w+)?\s+(from\s+(?:`+|\w+))\s+where\b(.*?)[\s;]*$/di;
const CLAUSE =
  /\b(select|group|having|order|sort|limit|offset|union|intersect|except|minus|qualify|window|cluster|distribute)\b/i;

/** Spark answers aggregates of the same rows in one scan, but not if each has its own filter. */
function unfiltered(text: string): string {
  const [, from, filter] =
    FILTERED_COUNT.exec(skeleton(text))?.indices?.map((span = [0, 0]) => text.slice(...span)) ?? [];
  return filter && !CLAUSE.test(skeleton(filter)) ? `SELECT count(CASE WHEN (\n${filter}\n) THEN 1 END) ${from}` : text;
}

const withTables = ({ tables, columns }: Omit<Queries, 'cells'>, rows: Sql, query: Sql): Sql => {
  const view = list(
    [sql`1 AS _weir_row`, ...columns.map(([name, index]) => sql`${castColumn(index)} AS ${identifier(name)}`)].slice(
      Number(columns.length > 0),
    ),
  );
  return sql`(WITH ${list(tables.map((table) => sql`${identifier(table)} AS (SELECT ${view} FROM ${rows})`))} ${query})`;
};

const usedColumns = ({ plan, columns }: Omit<Queries, 'cells'>) =>
  [...new Set([0, ...columns.map(([, index]) => index)])].map((index) => ({
    name: `c${index}`,
    type: plan.columns[index]?.type ?? 'string',
  }));

/** Has Spark analyse each query, so that one which cannot run fails the request before any scan. */
export async function prepareQueries({ spark }: Workspace, plan: ValidationPlan): Promise<Queries> {
  const texts = new Map<Measure, string>();
  const tables = new Map<string, string>();
  for (const measure of plan.measures) {
    const { quantity } = measure;
    if (quantity.kind !== 'query') continue;
    texts.set(measure, queryText(quantity.query));
    for (const table of quantity.tables) tables.set(columnKey(table), table);
  }
  // A column too many only costs time, so a name counts wherever it stands.
  const all = [...texts.values()].join('\n').toLowerCase().replaceAll('``', '`');
  const takesAll = [...texts.values()].some((text) =>
    /(select|distinct|[,.]|(?<!count\s*)\()\s*\*/i.test(skeleton(text)),
  );
  const columns = plan.columns.flatMap(({ name, shape }, index) =>
    [name, shape.alias].flatMap((each): Queries['columns'] =>
      each !== undefined && (all.includes(each.toLowerCase()) || (takesAll && each === name)) ? [[each, index]] : [],
    ),
  );
  const about = { plan, columns: [...new Map(columns.toReversed())].reverse(), tables: [...tables.values()] };
  const empty = sql`(${noRows(usedColumns(about))})`;
  const cells = new Map<Measure, Sql>();
  for (const [measure, text] of texts) {
    const fields = await spark
      .fields(withTables(about, empty, sql`SELECT * FROM ${subquery(text)}`))
      .catch(asBadRule(measure.name));
    const names = list(fields.map((_, at) => raw(`cell${at}`)));
    cells.set(
      measure,
      sql`(SELECT CAST(cell0 AS string) FROM ${subquery(unfiltered(text))} AS answer(${names}) LIMIT 1)`,
    );
  }
  return { ...about, cells };
}

/** The source is scanned once, for the columns that the queries use. They run together on that copy. */
export async function runQueries(workspace: Workspace, name: string, queries: Queries): Promise<Measurements> {
  const { plan, cells } = queries;
  if (cells.size === 0) return new Map();
  const fields = usedColumns(queries);
  await writeScratch(
    workspace,
    name,
    sql`SELECT ${list(fields.map(({ name }) => raw(name)))} FROM ${castRows(workspace, plan)} WHERE malformed IS NULL`,
  );
  const rows = readScratch(`${workspace.scratch}/${name}`, fields);
  const ask = async (measures: Measure[]): Promise<[Measure, Measured][]> => {
    const answers = sql`SELECT array(${list(measures.map((measure) => cells.get(measure) as Sql))}) AS answers`;
    try {
      const [row] = await workspace.spark.rows<{ answers: (string | null)[] }>(
        sql`SELECT * FROM ${withTables(queries, rows, answers)}`,
      );
      return measures.map((measure, at) => [measure, { value: row?.answers[at] ?? null }]);
    } catch (error) {
      // The data made some query fail, as by a division by zero.
      if (!SparkError.isRefusal(error)) throw error;
      if (measures.length > 1) return (await Promise.all(measures.map((measure) => ask([measure])))).flat();
      return measures.map((measure) => [measure, { failure: error.message }]);
    }
  };
  return new Map(await ask([...cells.keys()]));
}
