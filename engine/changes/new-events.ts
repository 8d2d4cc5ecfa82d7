import { list, type Sql, sql } from '../../spark/sql.js';
import { digestOf, type EventShape, eventOf, keyOf, latestRows, noValues, sameKey } from './events.js';
import { type Known, momentOf, type StagedEvents } from './stage-events.js';

/** Which events a load adds to those that are known. These are queries alone. */

const union = (parts: Sql[]): Sql =>
  sql`(${list(
    parts.map((part) => sql`SELECT * FROM (${part})`),
    ' UNION ALL ',
  )})`;

const without = (shape: EventShape, rows: Sql, others: Sql, also = sql`true`): Sql =>
  sql`(SELECT * FROM ${rows} a LEFT ANTI JOIN ${others} b ON ${sameKey(shape, 'a', 'b')} AND ${also})`;

const AT_SAME_PLACE = sql`a.seq = b.seq AND b.op != 'absent'`;

export const validEvents = (events: Sql): Sql => sql`(SELECT * FROM ${events} WHERE op != 'rejected')`;
export const keyedEvents = (events: Sql): Sql => sql`(SELECT * FROM ${events} WHERE op != 'snapshot')`;

/** The keys and sequences at which a load's events differ from each other, or from one that is known. */
export const tiesIn = (shape: EventShape, events: Sql, known: Known): Sql =>
  sql`SELECT ${keyOf(shape)}, seq FROM (SELECT *, true AS isNew FROM ${validEvents(events)} UNION ALL SELECT *, false FROM ${known.events} WHERE op IN ('upsert', 'delete', 'tie'))
    GROUP BY ${keyOf(shape)}, seq HAVING any(isNew) AND min(concat(op, ${digestOf(shape.compared)})) != max(concat(op, ${digestOf(shape.compared)}))`;

/** The ties that are not known yet, as events, so that they hold for what has come before and what comes after. */
export const newTies = ({ shape, time }: StagedEvents, ties: Sql, known: Known): Sql =>
  sql`SELECT ${eventOf(shape, { ...noValues(shape), op: sql`'tie'`, logged: momentOf(time) })}
    FROM ${without(shape, ties, known.events, sql`a.seq = b.seq AND b.op = 'tie'`)}`;

/** The events that would have made the stored rows of keys that have none, as after a plain load. */
function seeds(shape: EventShape, events: Sql, known: Known): Sql {
  const unlogged = without(shape, known.rows, known.events);
  const ends = without(
    shape,
    sql`(SELECT * FROM ${unlogged} WHERE until IS NOT NULL)`,
    known.rows,
    sql`a.until = b.seq`,
  );
  const all = union([
    sql`SELECT ${eventOf(shape, { op: sql`'upsert'` })} FROM ${unlogged}`,
    ...(shape.tracked
      ? [sql`SELECT ${eventOf(shape, { ...noValues(shape), seq: sql`until`, op: sql`'delete'` })} FROM ${ends}`]
      : []),
  ]);
  return without(shape, all, validEvents(events), AT_SAME_PLACE);
}

export interface NewEvents {
  added: Sql;
  /** All that was known before, and the seeds. */
  before: Sql;
  /** Of a snapshot: the keys that it lacks, as events. */
  absent?: Sql;
  /** The sequence of the snapshot after this one, if that has come first. */
  next?: Sql;
}

/**
 * Of a snapshot at a time, only what differs from the state of that time is kept. So one that comes late puts back, at the
 * time of the next, what that had found. With `isDoubtful` its absent keys stay.
 */
export function newEvents(
  { shape, sequence, at, isSnapshot, time }: StagedEvents,
  events: Sql,
  known: Known,
  isDoubtful: boolean,
): NewEvents {
  const seeded = seeds(shape, events, known);
  const before = union([keyedEvents(known.events), seeded]);
  const distinct = sql`(SELECT ${eventOf(shape)} FROM (SELECT *, row_number() OVER (PARTITION BY ${keyOf(shape)}, seq ORDER BY size(kept)) AS nth FROM ${validEvents(events)}) WHERE nth = 1)`;
  const unknown = without(shape, distinct, known.events, AT_SAME_PLACE);
  const isTimed = sequence.length === 0;
  if (!isSnapshot && !isTimed) return { added: union([seeded, unknown]), before };

  const now = isTimed
    ? momentOf(at)
    : sql`coalesce((SELECT max(seq) FROM ${events}), (SELECT max(seq) FROM ${known.events}))`;
  const next = sql`(SELECT min(seq) FROM ${known.events} WHERE op = 'snapshot' AND seq > ${now})`;
  const stateAt = (place: Sql): Sql =>
    latestRows(shape, sql`(SELECT * FROM ${before} WHERE seq IS NULL OR seq <= ${place})`);
  const eventAt = (place: Sql, op: Sql, others = noValues(shape)): Sql =>
    eventOf(shape, { ...others, seq: place, op, logged: momentOf(time) });
  const isSame = sql`a.op = 'upsert' AND ${digestOf(shape.compared, sql`a.`)} = ${digestOf(shape.compared, sql`b.`)}`;
  const differing = isTimed ? without(shape, unknown, stateAt(now), isSame) : unknown;
  const absent = sql`(SELECT ${eventAt(now, sql`'absent'`)} FROM ${without(shape, stateAt(now), events)})`;
  const own = union([differing, ...(isSnapshot && !isDoubtful ? [absent] : [])]);

  const touched = without(
    shape,
    sql`(SELECT DISTINCT ${keyOf(shape)} FROM ${own} WHERE ${next} IS NOT NULL)`,
    sql`(SELECT * FROM ${before} WHERE seq = ${next})`,
  );
  const stillThere = sql`SELECT ${eventAt(next, sql`'upsert'`, { kept: noValues(shape).kept as Sql })} FROM ${stateAt(next)} a LEFT SEMI JOIN ${touched} b ON ${sameKey(shape, 'a', 'b')}`;
  const goneByThen = sql`SELECT ${eventAt(next, sql`'absent'`)} FROM ${without(shape, touched, stateAt(next))}`;
  const mark = sql`SELECT * FROM (SELECT ${eventAt(now, sql`'snapshot'`, noValues(shape, false))}) WHERE seq IS NOT NULL`;
  const added = union([seeded, own, goneByThen, ...(isTimed ? [stillThere] : []), ...(isSnapshot ? [mark] : [])]);
  return { added, before, absent: isSnapshot ? absent : undefined, next };
}
