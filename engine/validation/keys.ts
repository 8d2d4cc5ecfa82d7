import { findFieldPath } from '../../model/contract/contract.js';
import { type FieldPath, labelOf, type Reference, repeats } from '../../model/contract/rules.js';
import { allOf, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, nullOf, type Table } from '../../spark/types.js';
import { withFunctionColumns } from '../check-functions/columns.js';
import { readScratch, storeAny } from '../scratch.js';
import { asText, cast } from '../types/cast.js';
import type { Workspace } from '../workspace.js';
import type { ValidationPlan } from './plan.js';
import { castRows, keyFlag, operandsOf, rowRules } from './rows.js';

/** Uniqueness and foreign keys. One scan, which shuffles keys alone, finds the faulty keys of all such rules. */

interface Typed {
  value: Sql;
  type: DataType;
}

/** Other rows that keys are compared with. */
export interface Lookup {
  rows: Sql;
  valueAt(field: FieldPath): Typed | undefined;
  find(names: string[]): FieldPath | undefined;
}

export type LookupTables = Map<string, Table>;

/** `stored` has the rows of the target. */
export interface Lookups {
  stored?: Lookup;
  /** What check functions refer to, by name. */
  tables?: LookupTables;
  referenced(reference: Reference): Lookup | undefined;
}

export function lookupOf(workspace: Workspace, plan: ValidationPlan): Lookup {
  const shapes = plan.columns.map(({ name, shape }) => ({ name, ...shape }));
  return {
    rows: sql`${castRows(workspace, plan)} WHERE malformed IS NULL`,
    valueAt: operandsOf(plan),
    find: (names) => findFieldPath(shapes, names),
  };
}

const isScalar = ({ type }: Typed): boolean => typeof type === 'string';
const comparable = (key: Typed): Typed =>
  isScalar(key) ? key : { value: asText(key.value, key.type), type: 'string' };

/** Each field path that some rule has in its key gets a slot, a column of the stored keys. */
function keysOf(plan: ValidationPlan): { keys: { rule: number; slots: number[] }[]; slots: Typed[] } {
  const operandAt = operandsOf(plan);
  const places = new Map<string, number>();
  const slots: Typed[] = [];
  const slotOf = (field: FieldPath): number => {
    if (!places.has(labelOf(field))) places.set(labelOf(field), slots.push(comparable(operandAt(field))) - 1);
    return places.get(labelOf(field)) ?? 0;
  };
  const keys = plan.rules.flatMap(({ check: { kind }, members }, rule) =>
    kind === 'references' || (kind === 'unique' && !members.some(repeats)) ? { rule, slots: members.map(slotOf) } : [],
  );
  return { keys, slots };
}

const keyColumn = (slot: number): Sql => raw(`k${slot}`);

/** Stores the keys that recur or have no match. True if there are any. */
export async function findFaultyKeys(
  workspace: Workspace,
  name: string,
  plan: ValidationPlan,
  lookups?: Lookups,
): Promise<boolean> {
  const { keys, slots } = keysOf(plan);
  if (keys.length === 0) return false;
  const own = lookupOf(workspace, plan);
  const entries = new Map<Lookup, Sql[]>();
  for (const key of keys) {
    const { check, members } = plan.rules[key.rule] as ValidationPlan['rules'][number];
    const enter = (lookup: Lookup | undefined, isOwn: boolean, parts: (FieldPath | undefined)[]): void => {
      const found = parts.flatMap((field) => (field && lookup?.valueAt(field)) ?? []).map(comparable);
      if (!lookup || found.length < parts.length) return;
      const values = slots.map(({ type }, slot) => {
        const given = found[key.slots.indexOf(slot)];
        return given ? cast(given.value, given.type, type).value : nullOf(type);
      });
      // A key with a NULL in it is no duplicate, and needs no match.
      const isWhole = allOf(key.slots.map((slot) => sql`${values[slot] as Sql} IS NOT NULL`));
      const entry = list([sql`IF(${isWhole}, ${literal(key.rule)}, NULL)`, literal(isOwn), ...values]);
      entries.set(lookup, [...(entries.get(lookup) ?? []), entry]);
    };
    enter(own, true, members);
    if (check.kind === 'unique' && check.stored) enter(lookups?.stored, false, members);
    if (check.kind !== 'references') continue;
    const parent = check.object === undefined ? own : lookups?.referenced(check);
    const parts = check.keys.map((names) => parent?.find(names));
    for (const lookup of parent === own ? [own, lookups?.stored] : [parent]) enter(lookup, false, parts);
  }
  const names = list(slots.map((_, slot) => keyColumn(slot)));
  const stacked = [...entries].map(
    ([{ rows }, own]) =>
      sql`SELECT stack(${literal(own.length)}, ${list(own)}) AS (rule, judged, ${names}) FROM ${rows}`,
  );
  const references = keys.filter(({ rule }) => plan.rules[rule]?.check.kind === 'references');
  const isReference = sql`rule IN (${list([-1, ...references.map(({ rule }) => rule)].map(literal))})`;
  const faulty = sql`SELECT rule, ${names} FROM (${list(stacked, ' UNION ALL ')}) WHERE rule IS NOT NULL
    GROUP BY rule, ${names} HAVING IF(${isReference}, every(judged), count(1) > 1 AND any(judged))`;
  return storeAny(workspace, name, faulty);
}

/** How many keys of `own` are among `stored`, under the rules that reject a row for it. */
export async function countStoredKeys(
  { spark }: Workspace,
  plan: ValidationPlan,
  own: Lookup,
  stored: Lookup,
): Promise<number> {
  let total = 0;
  for (const rule of rowRules(plan, 'error')) {
    const { check, members } = plan.rules[rule] as ValidationPlan['rules'][number];
    if (!('stored' in check) || members.some(repeats)) continue;
    const keyIn = (lookup: Lookup): Typed[] => members.flatMap((field) => lookup.valueAt(field) ?? []).map(comparable);
    const [ours, theirs] = [keyIn(own), keyIn(stored)];
    if (ours.length < members.length || theirs.length < members.length) continue;
    const names = list(members.map((_, slot) => keyColumn(slot)));
    const alike = theirs.map(({ value, type }, slot) => cast(value, type, (ours[slot] as Typed).type).value);
    const [found] = await spark.rows<{ n: bigint }>(
      sql`SELECT count(1) AS n FROM (SELECT ${list(ours.map(({ value }) => value))} FROM ${own.rows}) AS ours(${names})
        LEFT SEMI JOIN (SELECT ${list(alike)} FROM ${stored.rows}) AS theirs(${names}) USING (${names})`,
    );
    total += Number(found?.n);
  }
  return total;
}

/** The cast rows, with the flags of check functions, and with a `keyFlag` for each rule of keys if `findFaultyKeys` stored some under `name`. */
export function withKeyFlags(
  workspace: Workspace,
  plan: ValidationPlan,
  name: string | undefined,
  rows = castRows(workspace, plan),
): Sql {
  const flagged = withFunctionColumns(workspace, plan.calls, rows);
  if (!name) return flagged;
  const { keys, slots } = keysOf(plan);
  const fields = [{ name: 'rule', type: 'int' }, ...slots.map(({ type }, slot) => ({ name: `k${slot}`, type }))];
  const faulty = readScratch(`${workspace.scratch}/${name}`, fields);
  const joins = keys.map(({ rule, slots: own }) => {
    const alias = raw(`keys${rule}`);
    return sql`LEFT JOIN (SELECT ${list([...new Set(own)].map(keyColumn))}, true AS ${keyFlag(rule)} FROM ${faulty} WHERE rule = ${literal(rule)}) ${alias}
      ON ${allOf(own.map((slot) => sql`${(slots[slot] as Typed).value} = ${alias}.${keyColumn(slot)}`))}`;
  });
  return sql`(SELECT cast_rows.*, ${list(keys.map(({ rule }) => keyFlag(rule)))} FROM ${flagged} cast_rows ${list(joins, ' ')})`;
}
