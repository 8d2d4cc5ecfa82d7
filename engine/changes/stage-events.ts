import { type Contract, columnKey, named } from '../../model/contract/contract.js';
import { BOUNDS, type Changes } from '../../model/request/changes.js';
import { PROVENANCE } from '../../model/request/target.js';
import { identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf, type Table } from '../../spark/types.js';
import { readScratch, writeScratch } from '../scratch.js';
import { type LoadStamp, outputRows } from '../targets/output-rows.js';
import { cast } from '../types/cast.js';
import { commonType, converted } from '../types/common.js';
import { withKeyFlags } from '../validation/keys.js';
import { hasError, masks } from '../validation/mask.js';
import type { RowScan } from '../validation/row-scan.js';
import { rowRules, violations } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import { type EventShape, eventFields, eventOf, fieldAt, keyOf, sameKey, stateFields } from './events.js';
import { requireColumn } from './feed-contract.js';
import { type FeedRules, isUnavailable, sequenceFrom, sequenceOf, sequenceType } from './feed-rules.js';

/** The columns that the table of events has beside the target's. */
export const LOGGED = {
  seq: '_sequence',
  op: '_change',
  kept: '_kept',
  logged: '_changed_at',
  load: '_changed_by',
} as const;

/** The target and its table of events, where they exist. */
export interface FeedTables {
  target?: Table;
  log?: Table;
}

/** A load's events in its scratch folder. */
export interface StagedEvents {
  name: string;
  shape: EventShape;
  /** The sequence's columns. Without any, all events are at the time `at`. */
  sequence: Field[];
  at: number;
  isSnapshot: boolean;
  /** When the load started. */
  time: number;
  ties?: FeedRules['ties'];
}

export const momentOf = (time: number): Sql => sql`timestamp_millis(${literal(time)})`;

function shapeOf(
  columns: EventShape['fields'],
  rules: FeedRules,
  contract: Contract,
  { history }: Changes,
  { target, log }: FeedTables,
): EventShape {
  const stored = (name: string): DataType[] => [target, log].flatMap((table) => named(table?.fields, name)?.type ?? []);
  const fields = columns.map(({ name, type, shape }) => ({ name, shape, type: commonType([type, ...stored(name)]) }));
  const placeOf = (name: string): number => fields.findIndex((field) => field.name === name);
  const compared = fields.flatMap(({ name }, at) => (PROVENANCE.some((each) => each === name) ? [] : at));
  const listed = (key: string, names: string[]): number[] =>
    names.map((name) => placeOf(requireColumn(contract, `history.${key}`, name)));
  const tracked =
    typeof history !== 'object'
      ? compared
      : 'track' in history
        ? listed('track', history.track)
        : compared.filter((at) => !listed('ignore', history.ignore).includes(at));
  return {
    fields,
    sequence: sequenceType(rules.sequence),
    key: contract.primaryKey.map(placeOf),
    compared,
    tracked: history ? tracked : undefined,
  };
}

/** Stores the valid rows as events. Of a snapshot it stores the rejects too, as `rejected`, since they are not absent. */
export async function stageEvents(
  workspace: Workspace,
  name: string,
  rowScan: RowScan,
  { contract, changes, tables, stamp }: { contract: Contract; changes: Changes; tables: FeedTables; stamp: LoadStamp },
): Promise<StagedEvents> {
  const { plan, faultyKeys } = rowScan;
  const rules = plan.feed as FeedRules;
  const { columns } = outputRows(workspace, rowScan, { role: 'all' }, stamp);
  const shape = shapeOf(columns, rules, contract, changes, tables);
  const at = changes.at === undefined ? stamp.time : Date.parse(changes.at);
  const unavailable = columns.map((column) => isUnavailable(named(plan.columns, column.name) ?? {}));
  const values = columns.map(({ value, type }, index) => {
    const own = converted(value, type, shape.fields[index]?.type ?? type);
    return [
      `f${index}`,
      shape.key.includes(index) ? own : sql`IF(deletes OR ${unavailable[index] as Sql}, NULL, ${own})`,
    ];
  });
  const kept = columns.map(({ name, value, isLacking = sql`false` }, index) => {
    const isKept = sql`${unavailable[index] as Sql} OR (${value} IS NULL AND ${changes.ignoreNulls ? sql`true` : isLacking})`;
    return sql`IF(NOT deletes AND (${isKept}), ${literal(columnKey(name))}, NULL)`;
  });
  const event = eventOf(shape, {
    ...Object.fromEntries(values),
    seq: rules.sequence.length ? sequenceOf(plan) : momentOf(at),
    op: sql`CASE WHEN ${hasError(plan)} THEN 'rejected' WHEN deletes THEN 'delete' ELSE 'upsert' END`,
    kept: sql`array_compact(array(${list(kept)}))`,
    logged: momentOf(stamp.time),
  });
  const mask = masks(plan, violations(plan, faultyKeys !== undefined), rowRules(plan, 'error'));
  const rows = sql`SELECT ${event} FROM (SELECT *, ${mask} FROM ${withKeyFlags(workspace, plan, faultyKeys)}) WHERE position >= 0 AND (${literal(Boolean(changes.snapshot))} OR NOT (${hasError(plan)}))`;
  await writeScratch(workspace, name, rows);
  const isSnapshot = Boolean(changes.snapshot);
  // Rows that have no sequence of their own are mended by loading their time again.
  const ties = rules.sequence.length && !isSnapshot ? rules.ties : undefined;
  return { name, shape, sequence: rules.sequence, at, isSnapshot, time: stamp.time, ties };
}

export const readEvents = ({ scratch }: Workspace, name: string, shape: EventShape): Sql =>
  readScratch(`${scratch}/${name}`, eventFields(shape));

/** What the tables hold of the events' keys or, for a snapshot, of all keys. */
export interface Known {
  events: Sql;
  rows: Sql;
}

export function readKnown({ scratch }: Workspace, name: string, shape: EventShape): Known {
  const all = readScratch(`${scratch}/${name}`, [...eventFields(shape), ...stateFields(shape).slice(-1)]);
  return {
    events: sql`(SELECT ${eventOf(shape)} FROM ${all} WHERE op != 'stored')`,
    rows: sql`(SELECT * FROM ${all} WHERE op = 'stored')`,
  };
}

/** Copies it, so that each table is scanned once, and all that follows sees one state of them. */
export async function stageKnown(
  workspace: Workspace,
  name: string,
  staged: StagedEvents,
  { target, log }: FeedTables,
): Promise<Known> {
  const { shape, sequence, isSnapshot } = staged;
  const events = readEvents(workspace, staged.name, shape);
  const columnIn = ({ fields }: Table, { name, type }: Field): Sql => {
    const own = named(fields, name);
    return own ? converted(identifier(own.name), own.type, type) : nullOf(type);
  };
  const select = (table: Table, others: Record<string, Sql>, until: Sql): Sql => {
    const values = Object.fromEntries(shape.fields.map((field, at) => [`f${at}`, columnIn(table, field)]));
    const rows = sql`SELECT ${eventOf(shape, { ...values, ...others })}, ${until} AS until FROM ${table.rows}`;
    return isSnapshot
      ? rows
      : sql`SELECT /*+ BROADCAST(own) */ * FROM (${rows}) known LEFT SEMI JOIN (SELECT ${keyOf(shape)} FROM ${events}) own ON ${sameKey(shape, 'known', 'own')}`;
  };
  const never = nullOf(shape.sequence);
  const ofLog = Object.fromEntries(Object.entries(LOGGED).map(([column, logged]) => [column, identifier(logged)]));
  // A row that has no events yet is as old as its own sequence says, if it has one.
  const isOrdered = sequence.length > 0 && sequence.every((field) => named(target?.fields, field.name));
  const ownSequence = (table: Table): Sql =>
    sequenceFrom(
      sequence,
      (field) => cast(identifier(field.name), named(table.fields, field.name)?.type ?? field.type, field.type).value,
    );
  const parts = [
    sql`SELECT *, ${never} AS until FROM ${events} WHERE false`,
    ...(log ? [select(log, ofLog, never)] : []),
    ...(log && !isSnapshot && sequence.length === 0 ? [sql`SELECT * FROM (${snapshotsIn(log, shape)})`] : []),
    ...(target
      ? [
          select(
            target,
            {
              seq: shape.tracked ? identifier(BOUNDS.from) : isOrdered ? ownSequence(target) : never,
              op: sql`'stored'`,
              kept: sql`CAST(array() AS array<string>)`,
              logged: momentOf(0),
            },
            shape.tracked ? identifier(BOUNDS.to) : never,
          ),
        ]
      : []),
  ];
  await writeScratch(
    workspace,
    name,
    list(
      parts.map((part) => sql`(${part})`),
      ' UNION ALL ',
    ),
  );
  return readKnown(workspace, name, shape);
}

const snapshotsIn = (log: Table, shape: EventShape): Sql =>
  sql`SELECT ${list(shape.fields.map(({ type }, at) => sql`${nullOf(type)} AS ${fieldAt(at)}`))}, ${list([LOGGED.seq, LOGGED.op, LOGGED.kept, LOGGED.logged].map(identifier))}, ${nullOf(shape.sequence)}
    FROM ${log.rows} WHERE ${identifier(LOGGED.op)} = 'snapshot'`;
