import { randomUUID } from 'node:crypto';
import { type Contract, columnKey } from '../../model/contract/contract.js';
import type { Source } from '../../model/request/request.js';
import { countIn } from '../../spark/counts.js';
import { drain } from '../../spark/drain.js';
import { SparkError } from '../../spark/errors.js';
import { counted, list, literal, read, type Sql, sql, type TextOptions } from '../../spark/sql.js';
import { BadKey } from '../errors.js';
import { readScratch, writeFolder } from '../scratch.js';
import { asText } from '../types/cast.js';
import type { Workspace } from '../workspace.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from './increment.js';
import { option } from './options.js';
import { type MessageSnapshot, sourceColumn } from './snapshot.js';

/** The next offset to read, by topic and partition. */
type Offsets = Record<string, Record<string, number>>;

const EARLIEST = -2;
/** Keys that the contract lacks become extra columns, up to this many. */
const MOST_EXTRA_KEYS = 200;

/** Without the options that would move the range, or split a partition so that a limit leaves a hole in it. */
const readerOptions = ({ reveal }: Workspace, { options }: Source, startingOffsets: string): TextOptions => ({
  ...Object.fromEntries(
    Object.entries(reveal(options)).filter(([key]) => !/^(starting|ending|minPartitions|maxRecordsPer)/i.test(key)),
  ),
  startingOffsets,
});

/** Spark's batch reader does not tell a topic's partitions, but its streaming reader does. */
export async function latestOffsets(workspace: Workspace, source: Source): Promise<Offsets> {
  const messages = read({ format: 'kafka', options: readerOptions(workspace, source, 'latest'), isStreaming: true });
  const folder = `${workspace.scratch}/offsets-${randomUUID()}`;
  return (await drain(workspace.spark, sql`SELECT offset FROM ${messages}`, folder)).endOffset as Offsets;
}

/** The partitions that there are now, each from where it stood or else from its beginning. */
async function everyPartition(workspace: Workspace, source: Source, known: Offsets): Promise<Offsets> {
  const offsets = await latestOffsets(workspace, source);
  for (const [topic, partitions] of Object.entries(offsets))
    for (const partition of Object.keys(partitions)) partitions[partition] = known[topic]?.[partition] ?? EARLIEST;
  return offsets;
}

const startsAtLatest = ({ options }: Source): boolean => /^latest$/i.test(option(options, 'startingOffsets') ?? '');

function firstOffsets(workspace: Workspace, source: Source): Promise<Offsets> {
  const start = option(source.options, 'startingOffsets') ?? 'earliest';
  const isExplicit = /^\s*\{.*\}\s*$/s.test(start) && !/-1\b(?!")/.test(start.replace(/"[^"]*"/g, ''));
  if (option(source.options, 'startingTimestamp', 'startingOffsetsByTimestamp') === undefined) {
    if (startsAtLatest(source)) return latestOffsets(workspace, source);
    if (/^earliest$/i.test(start) || isExplicit)
      return everyPartition(workspace, source, isExplicit ? JSON.parse(start) : {});
  }
  throw new BadKey(
    'source.options',
    'start with startingOffsets, as earliest, latest or offsets such as {"orders":{"0":42}}.',
  );
}

const COPIED = [
  { name: 'topic', type: 'string' },
  { name: 'partition', type: 'int' },
  { name: 'offset', type: 'bigint' },
  { name: 'timestamp', type: 'timestamp' },
  { name: 'fields', type: { kind: 'map', key: 'string', value: 'string' } as const },
  { name: 'malformed', type: 'string' },
];

/** Copies the messages after `start`, since a topic may not keep them until they are written. Returns their number. */
async function copyMessages(workspace: Workspace, source: Source, start: Offsets, path: string): Promise<number> {
  const limit = Number(option(source.options, 'maxOffsetsPerTrigger'));
  const messages = read({ format: 'kafka', options: readerOptions(workspace, source, JSON.stringify(start)) });
  // The brackets show up whatever follows the first value, which the parser would ignore.
  const parsed = sql`try_cast(try_parse_json(concat('[', try_validate_utf8(CAST(value AS string)), ']')) AS array<map<string, string>>)`;
  const rows = sql`SELECT topic, partition, offset, timestamp, fields, IF(fields IS NULL, coalesce(${asText(sql`value`, 'binary')}, ''), NULL) AS malformed
    FROM (SELECT *, IF(size(parsed) = 1, parsed[0], NULL) AS fields
      FROM (SELECT *, ${parsed} AS parsed FROM (SELECT * FROM ${messages} ${limit > 0 ? sql`LIMIT ${literal(limit)}` : sql``})))`;
  const copied = sql`SELECT * FROM ${counted('copied', rows)}`;
  return countIn(await writeFolder(workspace, path, copied), 'copied');
}

/** The contract's columns, which are there even if no message has them, and then the other keys. */
export function messageColumns(contract: Contract | undefined, seen: readonly string[]): MessageSnapshot['columns'] {
  const declared = contract?.columns.map(({ name }) => name) ?? [];
  const columns = new Map<string, MessageSnapshot['columns'][number]>();
  for (const key of new Set([...declared, ...seen.toSorted()])) {
    const column = columns.get(columnKey(key));
    if (column) column.keys.push(key);
    else if (key.trim()) columns.set(columnKey(key), { name: key, type: 'string', keys: [key] });
  }
  return [...columns.values()].slice(0, declared.length + MOST_EXTRA_KEYS);
}

export async function newMessages(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
  contract?: Contract,
): Promise<Increment> {
  const name = `kafka ${option(source.options, 'subscribe', 'subscribePattern', 'assign')}`;
  if (known.reserved.has(name)) return NO_INCREMENT;
  const loaded = known.loaded.get(name);
  let offsets: Offsets = loaded ? JSON.parse(loaded) : await firstOffsets(workspace, source);
  // "latest" moves on, so it is stored before a batch that might be given back.
  if (!loaded && startsAtLatest(source)) return { checkpoints: [[name, JSON.stringify(offsets)]], more: true };
  const path = `${workspace.scratch}/messages`;
  const copied = await copyMessages(workspace, source, offsets, path).catch(async (error: unknown) => {
    if (!SparkError.is(error, /OFFSET_DOES_NOT_MATCH_ASSIGNED/)) throw error;
    offsets = await everyPartition(workspace, source, offsets);
    return copyMessages(workspace, source, offsets, path);
  });
  if (!copied)
    return JSON.stringify(offsets) === loaded ? NO_INCREMENT : { checkpoints: [[name, JSON.stringify(offsets)]] };

  const partitions = await workspace.spark.rows<{
    topic: string;
    partition: number;
    last: bigint;
    oldest: Date;
    keys: string[];
  }>(
    sql`SELECT topic, partition, max(offset) AS last, min(timestamp) AS oldest, array_distinct(flatten(collect_set(map_keys(fields)))) AS keys
      FROM ${readScratch(path, COPIED)} GROUP BY topic, partition`,
  );
  for (const { topic, partition, last } of partitions)
    offsets[topic] = { ...offsets[topic], [partition]: Number(last) + 1 };
  return {
    checkpoints: [[name, JSON.stringify(offsets)]],
    snapshot: {
      format: 'messages',
      path,
      columns: messageColumns(
        contract,
        partitions.flatMap(({ keys }) => keys),
      ),
    },
    arrived: Math.min(...partitions.map(({ oldest }) => oldest.getTime())),
    more: copied === Number(option(source.options, 'maxOffsetsPerTrigger')),
  };
}

export function scanMessages({ path, columns }: MessageSnapshot): Sql {
  const values = columns.map(
    ({ keys }, index) =>
      sql`coalesce(${list(keys.map((key) => sql`fields[${literal(key)}]`))}) AS ${sourceColumn(index)}`,
  );
  return sql`(SELECT ${list(values)}, concat_ws('/', 'kafka:/', topic, partition, offset) AS file, malformed FROM ${readScratch(path, COPIED)})`;
}
