import { columnKey, type Shape } from '../../model/contract/contract.js';
import { allOf, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf } from '../../spark/types.js';
import { toJson } from '../types/reject-text.js';

/**
 * What a table holds is a function of its keys' events, and of nothing else. That is why their order of arrival does not
 * matter. An event is the columns `f0`, `f1`, … of the target, and:
 *
 * - `seq`, which is NULL for a row that the table had before its first event;
 * - `op`: `upsert`, `delete`, `absent` from a snapshot, `tie`, which voids the events of its key and sequence, or
 *   `snapshot`, which has no key and says that there was one;
 * - `kept`, the keys of the columns that it has no value for;
 * - `logged`, when it came.
 */
export interface EventShape {
  fields: (Field & { shape?: Shape })[];
  sequence: DataType;
  /** These three are places among the fields. */
  key: number[];
  /** All but the columns of provenance. */
  compared: number[];
  /** Present with history: those whose change opens a version. */
  tracked?: number[];
}

export const fieldAt = (index: number): Sql => raw(`f${index}`);
export const keyOf = ({ key }: EventShape): Sql => list(key.map(fieldAt));
const valuesOf = ({ fields }: EventShape): Sql => list(fields.map((_, at) => fieldAt(at)));

export const eventFields = ({ fields, sequence }: EventShape): Field[] => [
  ...fields.map(({ type }, at) => ({ name: `f${at}`, type })),
  { name: 'seq', type: sequence },
  { name: 'op', type: 'string' },
  { name: 'kept', type: { kind: 'array', element: 'string' } },
  { name: 'logged', type: 'timestamp' },
];

/** A row of the table, or a version: `seq` and `until` are its bounds. */
export const stateFields = (shape: EventShape): Field[] => [
  ...eventFields(shape).slice(0, -3),
  { name: 'until', type: shape.sequence },
];

/** Selects an event, with other values for some of its columns. */
export const eventOf = (shape: EventShape, others: Partial<Record<string, Sql>> = {}): Sql =>
  list(eventFields(shape).map(({ name }) => (others[name] ? sql`${others[name]} AS ${raw(name)}` : raw(name))));

/** For an event that has nothing but its key or, without `hasKey`, nothing at all. */
export const noValues = ({ fields, key }: EventShape, hasKey = true): Record<string, Sql> => ({
  ...Object.fromEntries(
    fields.flatMap(({ type }, at) => (hasKey && key.includes(at) ? [] : [[`f${at}`, nullOf(type)]])),
  ),
  kept: sql`CAST(array() AS array<string>)`,
});

/** Spark cannot compare maps. A NULL is left out of this text, so it outlasts a new column. */
export const digestOf = (places: readonly number[], of = sql``): Sql =>
  toJson(sql`struct(${list(places.map((at) => sql`${of}${fieldAt(at)}`))})`);

export const sameKey = ({ key }: EventShape, a: string, b: string): Sql =>
  allOf(key.map((at) => raw(`${a}.f${at} = ${b}.f${at}`)));

/** A key's absence from a snapshot comes after its row of the same sequence. */
const inOrder = (shape: EventShape): Sql => sql`PARTITION BY ${keyOf(shape)} ORDER BY seq NULLS FIRST, op = 'absent'`;

/** Each event once, with `isLast`, and with the values that it keeps from those before it, back to a delete. */
function filled(shape: EventShape, events: Sql): Sql {
  const once = sql`SELECT * FROM (SELECT *, lag(struct(seq, op = 'absent' AS after)) OVER (${inOrder(shape)}, logged) <=> struct(seq, op = 'absent' AS after) AS isRepeat,
    any(op = 'tie') OVER (${inOrder(shape)} RANGE BETWEEN CURRENT ROW AND CURRENT ROW) AS isVoid FROM ${events}) WHERE NOT (isRepeat OR isVoid)`;
  // A delete gives NULL for every column, which the next life starts from.
  const values = shape.fields.map(({ name }, at) =>
    shape.key.includes(at)
      ? fieldAt(at)
      : sql`(last(IF(array_contains(kept, ${literal(columnKey(name))}), NULL, struct(${fieldAt(at)} AS value)), true) OVER (${inOrder(shape)} ROWS UNBOUNDED PRECEDING)).value AS ${fieldAt(at)}`,
  );
  return sql`(SELECT ${list(values)}, seq, op, lead(op) OVER (${inOrder(shape)}) IS NULL AS isLast FROM (${once}))`;
}

/** The row of each key that is live after these events. */
export const latestRows = (shape: EventShape, events: Sql): Sql =>
  sql`(SELECT ${valuesOf(shape)}, seq, ${nullOf(shape.sequence)} AS until FROM ${filled(shape, events)} WHERE isLast AND op = 'upsert')`;

/** A version lasts while the tracked columns stay the same, and has the latest values of the others. */
export function versions(shape: EventShape, events: Sql): Sql {
  const state = sql`IF(op = 'upsert', ${digestOf([...shape.key, ...(shape.tracked ?? [])])}, '')`;
  const over = sql`OVER (${inOrder(shape)})`;
  const marked = sql`SELECT *, NOT lag(state) ${over} <=> state AS opens, NOT lead(state) ${over} <=> state AS closes, lead(seq) ${over} AS until
    FROM (SELECT *, ${state} AS state FROM ${filled(shape, events)})`;
  const started = sql`SELECT *, last(IF(opens, seq, NULL), true) OVER (${inOrder(shape)} ROWS UNBOUNDED PRECEDING) AS since FROM (${marked})`;
  return sql`(SELECT ${valuesOf(shape)}, since AS seq, until FROM (${started}) WHERE closes AND op = 'upsert' AND NOT since <=> until)`;
}
