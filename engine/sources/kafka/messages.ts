import { type Contract, columnKey } from '../../../model/contract/contract.js';
import type { Source } from '../../../model/request/request.js';
import { countIn } from '../../../spark/counts.js';
import { counted, list, literal, read, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import { readScratch, writeFolder } from '../../scratch.js';
import { asText } from '../../types/cast.js';
import type { Workspace } from '../../workspace.js';
import { without } from '../options.js';
import { type MessageSnapshot, sourceColumn } from '../snapshot.js';
import { kafkaOptions } from './bounds.js';
import { byPartition, ofPartition, type Partition, type Position, type Range } from './offsets.js';

/** Keys that the contract lacks become extra columns, up to this many. */
const MOST_EXTRA_KEYS = 200;

const COPIED = [
  { name: 'topic', type: 'string' },
  { name: 'partition', type: 'int' },
  { name: 'offset', type: 'bigint' },
  { name: 'timestamp', type: 'timestamp' },
  { name: 'fields', type: { kind: 'map', key: 'string', value: 'string' } as const },
  { name: 'malformed', type: 'string' },
];

/** Starts the error that a copy raises when a message is not the one that was read at its offset before. */
export const REMADE_CODE = '[WEIR_TOPIC_REMADE] ';

/** Each range is read from the `last` message before it, if there is one, whose time has to be the same. */
function readRanges(workspace: Workspace, source: Source, ranges: readonly Range[], last: Position['last']): Sql {
  const topics = Object.entries(byPartition(ranges, () => true));
  const options = {
    ...(without(kafkaOptions(workspace, source), 'subscribe', 'subscribePattern', 'assign') as TextOptions),
    assign: JSON.stringify(Object.fromEntries(topics.map(([topic, all]) => [topic, Object.keys(all).map(Number)]))),
    startingOffsets: JSON.stringify(byPartition(ranges, (range) => ofPartition(last, range)?.[0] ?? range.from)),
    endingOffsets: JSON.stringify(byPartition(ranges, ({ until }) => until)),
  };
  const messages = read({ format: 'kafka', options });
  const marks = ranges.flatMap((range) => {
    const mark = ofPartition(last, range);
    return mark
      ? sql`${literal(`${range.topic}/${range.partition}`)}, array(${list([range.from, ...mark].map(literal))})`
      : [];
  });
  if (marks.length === 0) return messages;
  return sql`(SELECT * FROM (SELECT *, try_element_at(map(${list(marks)}), concat(topic, '/', partition)) AS mark FROM ${messages})
    WHERE CASE WHEN mark IS NULL OR offset >= mark[0] THEN true WHEN offset = mark[1] AND unix_millis(timestamp) = mark[2] THEN false
      ELSE raise_error(concat(${literal(REMADE_CODE)}, topic)) END)`;
}

/** The members of a JSON object as text, or NULL. The brackets show up whatever follows it, which the parser would ignore. */
export const jsonMembers = (text: Sql): Sql =>
  sql`transform(array(try_cast(try_parse_json(concat('[', ${text}, ']')) AS array<map<string, string>>)), parsed -> IF(size(parsed) = 1, parsed[0], NULL))[0]`;

export interface CopiedPartition extends Partition {
  last: [offset: number, millis: number];
  oldest: number;
  keys: string[];
}

/** Copies the messages, since a topic may not keep them until they are written. */
export async function copyMessages(
  workspace: Workspace,
  source: Source,
  path: string,
  ranges: readonly Range[],
  last: Position['last'],
): Promise<CopiedPartition[]> {
  const rows = sql`SELECT topic, partition, offset, timestamp, fields, IF(fields IS NULL, coalesce(${asText(sql`value`, 'binary')}, ''), NULL) AS malformed
    FROM (SELECT *, ${jsonMembers(sql`try_validate_utf8(CAST(value AS string))`)} AS fields FROM ${readRanges(workspace, source, ranges, last)})`;
  if (!countIn(await writeFolder(workspace, path, sql`SELECT * FROM ${counted('copied', rows)}`), 'copied')) return [];
  const partitions = await workspace.spark.rows<
    Partition & Record<'end' | 'time' | 'oldest', bigint> & { keys: string[] }
  >(
    sql`SELECT topic, string(partition) AS partition, max(offset) AS end, unix_millis(max_by(timestamp, offset)) AS time,
      unix_millis(min(timestamp)) AS oldest, array_distinct(flatten(collect_set(map_keys(fields)))) AS keys
      FROM ${readScratch(path, COPIED)} GROUP BY 1, 2`,
  );
  return partitions.map(({ end, time, oldest, ...rest }) => ({
    ...rest,
    last: [Number(end), Number(time)],
    oldest: Number(oldest),
  }));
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

/** `fields`, `file` and `malformed`. */
export const readMessages = ({ path }: MessageSnapshot): Sql =>
  sql`(SELECT fields, concat_ws('/', 'kafka:/', topic, partition, offset) AS file, malformed FROM ${readScratch(path, COPIED)})`;

export function scanMessages(snapshot: MessageSnapshot): Sql {
  const { columns, expected = [] } = snapshot;
  const values = columns.map(
    ({ keys }, index) =>
      sql`coalesce(${list(keys.map((key) => sql`fields[${literal(key)}]`))}) AS ${sourceColumn(index)}`,
  );
  const isForeign = sql`NOT exists(map_keys(fields), key -> lower(trim(key)) IN (${list(expected.map(literal))}))`;
  const malformed = expected.length ? sql`IF(${isForeign}, to_json(fields), malformed)` : sql`malformed`;
  return sql`(SELECT ${list(values)}, file, ${malformed} AS malformed FROM ${readMessages(snapshot)})`;
}
