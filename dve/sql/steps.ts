import { isNumeric } from '../../engine/check-functions/scope.js';
import { count, quote } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import { expression, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { Field, Table } from '../../spark/types.js';
import { RECORD_INDEX, type SelectItem, type Step } from '../model/dischema.js';
import { hasField, namesOf, recordsBeyond, same, visible, withoutStars } from './columns.js';
import { FAULTS } from './contract.js';

/** The data breaks what a step or filter takes for granted, so there is no verdict on it. */
export class RuleFailure extends Error {}

export interface StepInput {
  spark: Spark;
  source: Table;
  target: Table;
  /** False while the steps are only checked. */
  hasRows: boolean;
}

export interface StepQuery {
  query: Sql;
  /** The rows that the step leaves out. */
  dropped?: Sql;
}

const selectList = (items: SelectItem[]): Sql[] =>
  items.map(({ sql: text, names }) => {
    const aliases = list(names.map(identifier));
    if (names.length === 0 || text.trim().endsWith('*')) return raw(`${text}\n`);
    return sql`${expression(text)} AS ${names.length > 1 ? sql`(${aliases})` : aliases}`;
  });

const describeSelect = (spark: Spark, items: Sql[], from: Sql): Promise<Field[]> =>
  items.length ? spark.fields(sql`(SELECT ${list(items)} FROM ${from})`) : Promise.resolve([]);

async function countRows(spark: Spark, from: Sql): Promise<number> {
  return Number((await spark.rows(sql`SELECT count(1) AS n FROM ${from}`))[0]?.n);
}

const groupByPositions = (n: number): Sql =>
  n ? sql`GROUP BY ${list(Array.from({ length: n }, (_, at) => literal(at + 1)))}` : sql``;

const MOST_PIVOTS = 10_000;

type StepOf<Operation> = Extract<Step, { operation: Operation }>;

async function compileGroupBy(step: StepOf<'group_by'>, { spark, source }: StepInput, from: Sql): Promise<Sql> {
  const keys = selectList(step.keys);
  const aggregates = selectList(step.aggregates);
  const keyFields = await describeSelect(spark, keys, from);
  if (!step.pivot) {
    // A group of one record keeps that record's faults.
    const faults =
      hasField(keyFields, RECORD_INDEX) && hasField(source.fields, FAULTS)
        ? [sql`any_value(${identifier(FAULTS)}) AS ${identifier(FAULTS)}`]
        : [];
    return sql`SELECT ${list([...keys, ...aggregates, ...faults])} FROM ${from} ${groupByPositions(keyFields.length)}`;
  }
  const pivot = hasField(source.fields, step.pivot) ? identifier(step.pivot) : expression(step.pivot);
  const long = sql`(SELECT ${list([...keys, sql`${pivot} AS __pivot__`, ...aggregates])} FROM ${from} ${groupByPositions(keyFields.length + 1)})`;
  const figures = (await spark.fields(long)).slice(keyFields.length + 1);
  const distinct = sql`SELECT string(p) AS value FROM (SELECT DISTINCT ${pivot} AS p FROM ${from}) ORDER BY p LIMIT ${literal(MOST_PIVOTS + 1)}`;
  const values = step.values ?? (await spark.rows<{ value: string | null }>(distinct)).map(({ value }) => value);
  if (values.length > MOST_PIVOTS)
    throw new RuleFailure(`the pivot column has more than ${count(MOST_PIVOTS, 'value')}`);
  // Spark leaves a cell without rows NULL only if all figures are numbers. Else it has the aggregate of no rows.
  const isFilled = !figures.every(({ type }) => isNumeric(type) || type === 'boolean');
  const none = figures.map((_, at) => raw(`__none${at}__`));
  const rows = isFilled
    ? sql`${long} CROSS JOIN (SELECT ${list(aggregates)} FROM ${from} WHERE false) AS __none__(${list(none)})`
    : long;
  const cells = values.flatMap((value) =>
    figures.map(({ name }, at) => {
      const column = identifier(figures.length > 1 ? `${value}_${name}` : String(value));
      const isOwn = sql`__pivot__ <=> ${literal(value)}`;
      const cell = sql`any_value(${identifier(name)}) FILTER (WHERE ${isOwn})`;
      return sql`${isFilled ? sql`IF(any(${isOwn}), ${cell}, any_value(${none[at] as Sql}))` : cell} AS ${column}`;
    }),
  );
  return sql`SELECT ${list([...keyFields.map(({ name }) => identifier(name)), ...cells])} FROM ${rows} ${groupByPositions(keyFields.length)}`;
}

async function compileSelect(step: StepOf<'select'>, { spark, source }: StepInput, from: Sql): Promise<Sql> {
  const query = (more: Sql[]): Sql =>
    sql`SELECT ${raw(step.distinct ? 'DISTINCT' : '')} ${list([...selectList(step.columns), ...more])} FROM ${from}`;
  const fields = await spark.fields(sql`(${query([])})`);
  if (
    !hasField(source.fields, FAULTS) ||
    hasField(fields, FAULTS) ||
    (step.distinct && !hasField(fields, RECORD_INDEX))
  )
    return query([]);
  // A list of aggregates has no place for the faults of a row.
  const carrying = query([identifier(FAULTS)]);
  return spark.fields(sql`(${carrying})`).then(
    () => carrying,
    (error: unknown) => (SparkError.is(error, /^MISSING_GROUP_BY/) ? query([]) : Promise.reject(error)),
  );
}

/** One operation as a query, in which each side has its entity's name. */
export async function compileStep(given: Step, input: StepInput): Promise<StepQuery> {
  const { spark, source, target, hasRows } = input;
  const expand = withoutStars(given.entity, source.fields, 'target' in given);
  const step: Step = JSON.parse(JSON.stringify(given), (_, value) =>
    typeof value === 'string' ? expand(value) : value,
  );
  const own = identifier(step.entity);
  const from = sql`${source.rows} AS ${own}`;
  const other = sql`(SELECT ${namesOf(visible(target.fields))} FROM ${target.rows}) AS ${identifier('target' in step ? step.target : '')}`;
  const on = 'condition' in step ? sql`${other} ON ${expression(step.condition)}` : sql``;
  const withColumn = (column: string, value: Sql, rows = from): StepQuery => {
    const added = sql`${value} AS ${identifier(column)}`;
    const columns = source.fields.map(({ name }) => (same(name, column) ? added : sql`${own}.${identifier(name)}`));
    return { query: sql`SELECT ${list(hasField(source.fields, column) ? columns : [...columns, added])} FROM ${rows}` };
  };
  const matching = (kind: 'SEMI' | 'ANTI'): Sql => sql`SELECT * FROM ${from} LEFT ${raw(kind)} JOIN ${on}`;

  switch (step.operation) {
    case 'add':
      return withColumn(step.column, expression(step.expression));
    case 'remove':
      return {
        query: sql`SELECT ${namesOf(source.fields.filter(({ name }) => !same(name, step.column)))} FROM ${from}`,
      };
    case 'select': {
      const query = await compileSelect(step, input, from);
      // A generator gives no row for an empty list.
      const generates = step.columns.some((item) => /\b((pos)?explode|inline)\s*\(/i.test(item.sql));
      const shows =
        generates &&
        hasField(source.fields, RECORD_INDEX) &&
        hasField(await spark.fields(sql`(${query})`), RECORD_INDEX);
      return { query, dropped: shows ? recordsBeyond(source.rows, [sql`(${query})`]) : undefined };
    }
    case 'group_by':
      return { query: await compileGroupBy(step, input, from) };
    case 'filter': {
      const where = (test: string): Sql =>
        sql`SELECT * FROM ${from} WHERE ${expression(step.expression)} IS ${raw(test)}`;
      return { query: where('TRUE'), dropped: where('NOT TRUE') };
    }
    case 'left_join':
    case 'inner_join': {
      const joined = sql`${from} ${raw(step.operation === 'left_join' ? 'LEFT' : '')} JOIN ${on}`;
      const added = selectList(step.columns);
      const all = [...source.fields, ...(await describeSelect(spark, added, joined))];
      // Of columns with one name, the last wins, in the place of the first.
      const last = new Map(
        all.map(({ name }, at) => [name.toLowerCase(), sql`${raw(`c${at}`)} AS ${identifier(name)}`]),
      );
      const query = sql`SELECT ${list([...last.values()])}
        FROM (SELECT ${list([sql`${own}.*`, ...added])} FROM ${joined}) AS ${own}(${list(all.map((_, at) => raw(`c${at}`)))})`;
      if (step.isOneToOne && hasRows && (await countRows(spark, joined)) !== (await countRows(spark, from)))
        throw new RuleFailure(`some rows have several matches in ${quote(step.target)}`);
      return { query, dropped: step.operation === 'inner_join' ? matching('ANTI') : undefined };
    }
    case 'semi_join':
      return { query: matching('SEMI'), dropped: matching('ANTI') };
    case 'anti_join':
      return { query: matching('ANTI'), dropped: matching('SEMI') };
    case 'has_match':
      return withColumn(step.column, sql`EXISTS (SELECT 1 FROM ${other} WHERE ${expression(step.condition)})`);
    case 'join_header': {
      const headers = hasRows ? await countRows(spark, other) : 1;
      if (headers !== 1)
        throw new RuleFailure(`the header ${quote(step.target)} has ${count(headers, 'row')}, and needs one`);
      return withColumn(
        step.column,
        sql`__header__.value`,
        sql`${from} CROSS JOIN (SELECT struct(*) AS value FROM ${other}) AS __header__`,
      );
    }
    case 'union': {
      const all = [...source.fields, ...target.fields.filter(({ name }) => !hasField(source.fields, name))];
      const side = ({ rows, fields }: Table): Sql =>
        sql`SELECT ${list(all.map(({ name }) => sql`${hasField(fields, name) ? identifier(name) : sql`NULL`} AS ${identifier(name)}`))} FROM ${rows}`;
      return { query: sql`${side(source)} UNION ALL ${side(target)}` };
    }
    default:
      return { query: sql`SELECT * FROM ${from}` };
  }
}
