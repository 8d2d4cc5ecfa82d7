import { BOUNDS } from '../../model/request/changes.js';
import type { ChangeCounts } from '../../model/result/result.js';
import { countIn } from '../../spark/counts.js';
import { anyOf, counted, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { readScratch, writeScratch } from '../scratch.js';
import type { LoadStamp, OutputRows } from '../targets/output-rows.js';
import type { Workspace } from '../workspace.js';
import { digestOf, eventFields, fieldAt, keyOf, latestRows, sameKey, stateFields, versions } from './events.js';
import { keyedEvents, newEvents, newTies, validEvents } from './new-events.js';
import { type FeedTables, type Known, LOGGED, readEvents, readKnown, type StagedEvents } from './stage-events.js';

/** What a load's events do to its two tables, in its scratch folder. */
export interface StagedMerge {
  events: StagedEvents;
  /** Starts the names of its scratch data. */
  name: string;
  known: string;
  added: number;
  counts: ChangeCounts;
  /** Of a snapshot with a reject whose key cannot be read: the absent keys, which are not deleted. */
  spared?: number;
  /** Of the target, where a limit is a share of them. */
  liveRows?: number;
  /** Which of the two tables existed. */
  found: Record<keyof FeedTables, boolean>;
}

const readState = ({ scratch }: Workspace, { name, events }: Pick<StagedMerge, 'name' | 'events'>): Sql =>
  readScratch(`${scratch}/${name}-state`, stateFields(events.shape));

async function countRows({ spark }: Workspace, rows: Sql, where = sql`true`): Promise<number> {
  return Number((await spark.rows<{ n: bigint }>(sql`SELECT count(1) AS n FROM ${rows} WHERE ${where}`))[0]?.n);
}

export const countLive = (
  workspace: Workspace,
  { shape }: StagedEvents,
  { target }: FeedTables,
): Promise<number> | number =>
  target ? countRows(workspace, target.rows, shape.tracked && sql`${identifier(BOUNDS.to)} IS NULL`) : 0;

/** Works out the events to add, and the rows that their keys then have. Each key counts once. */
export async function stageMerge(
  workspace: Workspace,
  name: string,
  staged: StagedEvents,
  knownName: string,
): Promise<Omit<StagedMerge, 'found'>> {
  const { shape, isSnapshot, ties } = staged;
  const events = readEvents(workspace, staged.name, shape);
  const known = readKnown(workspace, knownName, shape);
  const isDoubtful =
    isSnapshot && (await countRows(workspace, events, anyOf(shape.key.map((at) => sql`${fieldAt(at)} IS NULL`)))) > 0;
  const { before, absent, next, ...fresh } = newEvents(staged, events, known, isDoubtful);
  const tied = ties && newTies(staged, readScratch(`${workspace.scratch}/${ties.name}`, ties.fields), known);
  const written = await writeScratch(
    workspace,
    `${name}-added`,
    sql`SELECT * FROM ${counted('added', sql`SELECT * FROM ${fresh.added}${tied ? sql` UNION ALL ${tied}` : sql``}`)}`,
  );
  const added = readEvents(workspace, `${name}-added`, shape);
  const all = keyedEvents(sql`(SELECT * FROM ${known.events} UNION ALL SELECT * FROM ${added})`);
  await writeScratch(
    workspace,
    `${name}-state`,
    sql`SELECT * FROM ${(shape.tracked ? versions : latestRows)(shape, all)}`,
  );

  const key = keyOf(shape);
  const digest = digestOf(shape.compared);
  const parts = [
    sql`SELECT ${key}, 'own' AS side, seq, NULL AS digest FROM ${validEvents(events)}`,
    sql`SELECT ${key}, 'known', seq, NULL FROM ${before}`,
    sql`SELECT ${key}, 'was', seq, ${digest} FROM ${known.rows} WHERE until IS NULL`,
    sql`SELECT ${key}, 'is', seq, ${digest} FROM ${readState(workspace, { name, events: staged })} WHERE until IS NULL`,
  ];
  const of = (side: string, column: string): Sql => sql`max(IF(side = ${literal(side)}, ${raw(column)}, NULL))`;
  const [was, is, own] = [of('was', 'digest'), of('is', 'digest'), of('own', 'seq')];
  const rows = await workspace.spark.rows<{ kind: keyof ChangeCounts; n: bigint }>(
    sql`SELECT IF(kind = 'unchanged' AND ${next ? sql`${next} IS NOT NULL` : sql`false`}, 'late', kind) AS kind, n FROM (SELECT kind, count(1) AS n FROM (
      SELECT CASE WHEN NOT ${was} <=> ${is} THEN IF(${was} IS NULL, 'inserted', IF(${is} IS NULL, 'deleted', 'updated'))
        WHEN ${own} < ${of('known', 'seq')} THEN 'late' WHEN ${own} IS NOT NULL THEN 'unchanged' END AS kind
      FROM (${list(parts, ' UNION ALL ')}) GROUP BY ${key}) WHERE kind IS NOT NULL GROUP BY kind)`,
  );
  const counts = { inserted: 0, updated: 0, deleted: 0, unchanged: 0, late: 0 };
  for (const { kind, n } of rows) counts[kind] += Number(n);
  const spared = isDoubtful && absent ? await countRows(workspace, absent) : undefined;
  return { events: staged, name, known: knownName, added: countIn(written, 'added'), counts, spared };
}

/** The events to append to their table. */
export function loggedRows(
  workspace: Workspace,
  { name, events: { shape } }: StagedMerge,
  { loadId }: LoadStamp,
): OutputRows {
  const own = eventFields(shape).slice(shape.fields.length);
  return {
    columns: [
      ...shape.fields.map((field, at) => ({ ...field, value: fieldAt(at) })),
      ...own.map(({ name, type }) => ({ name: LOGGED[name as keyof typeof LOGGED], type, value: raw(name) })),
      { name: LOGGED.load, type: 'string', value: literal(loadId) },
    ],
    from: readEvents(workspace, `${name}-added`, shape),
  };
}

/** The rows in which the target differs from what its events make. One that is to go has its stored values. */
export function mergedRows(workspace: Workspace, merge: StagedMerge): OutputRows {
  const { shape } = merge.events;
  const { rows: stored }: Known = readKnown(workspace, merge.known, shape);
  const pick = (column: Sql): Sql => sql`IF(wanted.isThere, wanted.${column}, stored.${column})`;
  const bounds = [
    { name: BOUNDS.from, type: shape.sequence, value: pick(sql`seq`) },
    { name: BOUNDS.to, type: shape.sequence, value: pick(sql`until`) },
  ];
  const state = (side: string): Sql =>
    sql`struct(${raw(side)}.isThere, ${raw(side)}.until, ${digestOf(shape.compared, raw(`${side}.`))} AS digest)`;
  return {
    columns: [
      ...shape.fields.map((field, at) => ({ ...field, value: pick(fieldAt(at)) })),
      ...(shape.tracked ? bounds : []),
    ],
    from: sql`(SELECT *, true AS isThere FROM ${readState(workspace, merge)}) wanted FULL JOIN (SELECT *, true AS isThere FROM ${stored}) stored
      ON ${sameKey(shape, 'wanted', 'stored')} ${shape.tracked ? sql`AND wanted.seq = stored.seq` : sql``} WHERE NOT ${state('wanted')} <=> ${state('stored')}`,
    isGone: sql`wanted.isThere IS NULL`,
  };
}
