import { type Contract, columnKey, matching, named } from '../../model/contract/contract.js';
import { EVENT_COLUMNS } from '../../model/request/changes.js';
import { list, literal, numeral, type Sql, sql } from '../../spark/sql.js';
import { BadKey } from '../errors.js';
import { readScratch, writeScratch } from '../scratch.js';
import { jsonMembers, messageColumns, readMessages } from '../sources/kafka/messages.js';
import { WHOLE_SOURCE } from '../sources/origins.js';
import { snapshotRows } from '../sources/pin.js';
import {
  isTable,
  isText,
  type Snapshot,
  type StagedSnapshot,
  sourceColumn,
  sourceColumns,
} from '../sources/snapshot.js';
import { jsonRecords } from '../text/json.js';
import type { Workspace } from '../workspace.js';
import { plainValue } from './debezium-values.js';

/** Sources of change events as rows, each with its kind of change and its position in two more columns. */

/** `fields`, `file` and `malformed`. */
function recordsOf(workspace: Workspace, snapshot: Snapshot): Sql {
  if (snapshot.format === 'messages') return readMessages(snapshot);
  if (!isText(snapshot) || snapshot.format !== 'json')
    throw new BadKey('source.envelope', 'needs JSON, in files or in Kafka.');
  const lines = snapshot.groups.map(
    (group) => sql`SELECT line, flawed, file FROM ${jsonRecords({ workspace, snapshot, ...group })}`,
  );
  return sql`(SELECT fields, file, IF(fields IS NULL, line, NULL) AS malformed
    FROM (SELECT *, IF(flawed, NULL, ${jsonMembers(sql`line`)}) AS fields FROM (${list(lines, ' UNION ALL ')})))`;
}

/** Each connector's place in its log, as one number: PostgreSQL's, Oracle's, MySQL's and SQL Server's. */
function positionOf(source: Sql): Sql {
  const at = (key: string, type = 'decimal(38,0)'): Sql =>
    sql`try_variant_get(${source}, ${literal(`$.${key}`)}, ${literal(type)})`;
  const number = (text: Sql): Sql => sql`try_cast(${text} AS decimal(38,0))`;
  // A snapshot of MySQL has the position at which the next change starts.
  const binlog = sql`${number(sql`regexp_extract(${at('file', 'string')}, '[0-9]+$', 0)`)} * ${numeral(`1${'0'.repeat(20)}`)} + ${at('pos')} * 100000000 + IF(op = 'r', 0, ${at('row')} + 1)`;
  const parts = sql`transform(split(coalesce(${at('change_lsn', 'string')}, ${at('commit_lsn', 'string')}), ':'), part -> ${number(sql`conv(part, 16, 10)`)})`;
  const changeTable = sql`((get(${parts}, 0) * 4294967296 + get(${parts}, 1)) * 65536 + get(${parts}, 2)) * 10 + coalesce(${at('event_serial_no')}, 0)`;
  return sql`string(coalesce(${at('lsn')}, ${at('scn')}, ${binlog}, ${changeTable}))`;
}

const DESCRIBED = 'array<struct<field: string, name: string, parameters: map<string, string>>>';

const OPENED = [
  { name: 'cells', type: 'string' },
  { name: 'described', type: DESCRIBED },
  ...['op', 'place', 'file', 'malformed'].map((name) => ({ name, type: 'string' })),
];

export async function unwrapDebezium(
  workspace: Workspace,
  snapshot: Snapshot,
  contract?: Contract,
): Promise<StagedSnapshot> {
  const payloads = sql`SELECT file, malformed, fields, IF(map_contains_key(fields, 'payload'), ${jsonMembers(sql`fields['payload']`)}, fields) AS payload FROM ${recordsOf(workspace, snapshot)}`;
  // A tombstone serves Kafka's compaction, and a logical message is no change of a row.
  const isNothing = sql`malformed IN ('', 'null') OR (map_contains_key(fields, 'payload') AND fields['payload'] IS NULL) OR payload['op'] = 'm'`;
  const events = sql`SELECT *, payload['op'] AS op FROM (${payloads}) WHERE NOT coalesce(${isNothing}, false)`;
  const described = sql`get(filter(from_json(fields['schema'], ${literal(`fields array<struct<field: string, fields: ${DESCRIBED}>>`)}).fields, part -> part.field = 'after'), 0).fields`;
  const cells = sql`IF(op IN ('c', 'r', 'u', 'd'), payload[IF(op = 'd', 'before', 'after')], NULL)`;
  await writeScratch(
    workspace,
    'envelopes',
    sql`SELECT ${cells} AS cells, ${described} AS described, op, ${positionOf(sql`try_parse_json(payload['source'])`)} AS place, file,
      IF(json_object_keys(${cells}) IS NULL, coalesce(malformed, to_json(fields)), NULL) AS malformed FROM (${events})`,
  );
  const opened = readScratch(`${workspace.scratch}/envelopes`, OPENED);
  const seen = await workspace.spark.rows<{ key: string }>(
    sql`SELECT DISTINCT explode(json_object_keys(cells)) AS key FROM ${opened}`,
  );
  const keys = seen.map(({ key }) => key);
  const columns = messageColumns(contract, keys);
  const values = columns.map(({ name, keys }, index) => {
    const field = sql`get(filter(described, part -> part.field IN (${list(keys.map(literal))})), 0)`;
    const value = sql`coalesce(${list(keys.map((key) => sql`members[${literal(key)}]`))})`;
    const shape = contract?.columns.find((column) => matching([{ name }], column));
    return sql`transform(array(struct(${value} AS value, ${field} AS field)), cell -> ${plainValue(sql`cell.value`, sql`cell.field`, shape)})[0] AS ${sourceColumn(index)}`;
  });
  const own = [sql`op`, sql`place`].map((value, at) => sql`${value} AS ${sourceColumn(columns.length + at)}`);
  await writeScratch(
    workspace,
    'events',
    sql`SELECT ${list([...values, ...own])}, file, malformed FROM (SELECT *, try_cast(try_parse_json(cells) AS map<string, variant>) AS members FROM ${opened})`,
  );
  const { operation, position } = EVENT_COLUMNS.debezium;
  const isSeen = new Set(keys.map(columnKey));
  return {
    format: 'staged',
    path: `${workspace.scratch}/events`,
    columns: [...columns.map(({ name }) => name), operation, position].map((name) => ({ name, type: 'string' })),
    lacking: columns.flatMap(({ name }) => (isSeen.has(columnKey(name)) ? [] : { name, files: [WHOLE_SOURCE] })),
  };
}

/** A whole table is its rows, inserted. An overwrite deletes and inserts a key in one version, of which the insert stands. */
export async function unwrapChangeFeed(
  workspace: Workspace,
  snapshot: Snapshot,
  contract?: Contract,
): Promise<StagedSnapshot> {
  const { operation, position, deleted } = EVENT_COLUMNS.changeFeed;
  const rows = snapshotRows(workspace, snapshot);
  const width = snapshot.columns.length;
  const path = `${workspace.scratch}/events`;
  if (isTable(snapshot)) {
    await writeScratch(
      workspace,
      'events',
      sql`SELECT *, 'insert' AS ${sourceColumn(width)}, bigint(${numeral(snapshot.version)}) AS ${sourceColumn(width + 1)} FROM ${rows}`,
    );
    return {
      format: 'staged',
      path,
      columns: [...snapshot.columns, { name: operation, type: 'string' }, { name: position, type: 'bigint' }],
    };
  }
  const placeOf = (field: unknown): Sql[] =>
    snapshot.columns.flatMap((each, at) => (each === field ? sourceColumn(at) : []));
  const key = (contract?.columns ?? [])
    .filter(({ name }) => contract?.primaryKey.includes(name))
    .flatMap((column) => placeOf(matching(snapshot.columns, column)));
  const isDelete = sql`${list(placeOf(named(snapshot.columns, operation)))} = ${literal(deleted)}`;
  const isReplaced = key.length
    ? sql`NOT every(${isDelete}) OVER (PARTITION BY ${list([...key, ...placeOf(named(snapshot.columns, position))])})`
    : sql`false`;
  await writeScratch(
    workspace,
    'events',
    sql`SELECT ${sourceColumns(snapshot.columns)}, file, malformed FROM (SELECT *, ${isReplaced} AS isReplaced FROM ${rows}) WHERE NOT (${isDelete} AND isReplaced)`,
  );
  return { format: 'staged', path, columns: snapshot.columns };
}
