import { named } from '../../model/contract/contract.js';
import { columnsOf, type Rule } from '../../model/contract/rules.js';
import { allOf, anyOf, expression, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { DataType, Field } from '../../spark/types.js';
import { readScratch } from '../scratch.js';
import { sourceColumn } from '../sources/snapshot.js';
import { cast } from '../types/cast.js';
import type { PlannedColumn } from '../validation/matching.js';
import type { ValidationPlan } from '../validation/plan.js';
import type { Workspace } from '../workspace.js';

/** How the rows of a change feed are judged. */
export interface FeedRules {
  /** The columns that order a key's events, each with the type in which it does. */
  sequence: Field[];
  deleteWhen?: string;
  /** The scratch data with the keys and sequences that have different values. */
  ties?: { name: string; fields: Field[] };
}

/** Debezium's word for a large value that an update has not touched. */
export const UNAVAILABLE = '__debezium_unavailable_value';

export const isUnavailable = ({ source }: Pick<PlannedColumn, 'source'>): Sql =>
  source?.type === 'string' ? sql`${sourceColumn(source.index)} <=> ${literal(UNAVAILABLE)}` : sql`false`;

function valueIn({ columns }: ValidationPlan, { name, type }: Field): Sql {
  const column = named(columns, name) as PlannedColumn;
  return cast(raw(`c${columns.indexOf(column)}`), column.type, type).value;
}

/** Several columns order as a struct does: by the first, and then by the next. */
export const sequenceType = ([first, ...others]: Field[]): DataType =>
  first && others.length ? { kind: 'struct', fields: [first, ...others] } : (first?.type ?? 'timestamp');

export const sequenceFrom = (sequence: Field[], part: (field: Field) => Sql): Sql =>
  sequence.length > 1
    ? sql`named_struct(${list(sequence.flatMap((field) => [literal(field.name), part(field)]))})`
    : list(sequence.map(part));

export const sequenceOf = (plan: ValidationPlan): Sql =>
  sequenceFrom(plan.feed?.sequence ?? [], (field) => valueIn(plan, field));

/** The cast rows with `deletes` and `tied`. */
export function withFeedColumns({ scratch }: Workspace, plan: ValidationPlan, rows: Sql): Sql {
  if (!plan.feed) return rows;
  const { deleteWhen, ties } = plan.feed;
  const names = plan.columns.flatMap(({ name, shape: { alias } }, index) =>
    [name, ...(alias && !named(plan.columns, alias) ? [alias] : [])].map(
      (each) => sql`${raw(`c${index}`)} AS ${identifier(each)}`,
    ),
  );
  // The engine's own columns go into a struct, where no name of a user's can clash with them.
  const marked = deleteWhen
    ? sql`(SELECT _weir_row.*, coalesce(CAST(${expression(deleteWhen)} AS boolean), false) AS deletes FROM (SELECT struct(*) AS _weir_row, ${list(names)} FROM ${rows}))`
    : sql`(SELECT *, false AS deletes FROM ${rows})`;
  if (!ties) return sql`(SELECT *, false AS tied FROM ${marked})`;
  const own = [
    ...plan.primaryKey.map((name, at) => valueIn(plan, { name, type: ties.fields[at]?.type ?? 'string' })),
    sequenceOf(plan),
  ];
  const isSame = ties.fields.map(({ name }, at) => sql`${own[at] as Sql} = ties.${raw(name)}`);
  return sql`(SELECT marked.*, ties.hit IS NOT NULL AS tied FROM ${marked} marked
    LEFT JOIN (SELECT *, true AS hit FROM ${readScratch(`${scratch}/${ties.name}`, ties.fields)}) ties ON ${allOf(isSame)})`;
}

/** A delete is judged by its key and sequence alone, and no row by a value that it does not have. */
export function inFeed({ feed, primaryKey, columns }: ValidationPlan, rule: Rule, broken: Sql): Sql {
  if (!feed || /^(wellFormed|rerouted|tie)$/.test(rule.check.kind)) return broken;
  const used = columnsOf(rule);
  const isIdentity = (name: string): unknown => primaryKey.includes(name) || named(feed.sequence, name);
  if (used.length && used.every(isIdentity) && rule.check.kind !== 'references') return broken;
  const unknown = used.map((name) => isUnavailable(named(columns, name) ?? {}));
  return sql`IF(${anyOf([sql`deletes`, ...unknown])}, false, ${broken})`;
}
