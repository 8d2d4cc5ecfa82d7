/** Decides which offsets a batch reads. */

export type ByPartition<Value> = Record<string, Record<string, Value>>;
export type Offsets = ByPartition<number>;

/** Where a reader stands in its topics. Ledgers keep it. */
export interface Position {
  /** The next offset to read. Spark's -2 stands for the earliest. */
  next: Offsets;
  /** The offset and the time of the last message read, which a topic that is made anew does not have. */
  last: ByPartition<[offset: number, millis: number]>;
}

/** 0.1.0 stored the offsets alone. */
export function parsePosition(stamp: string): Position {
  const stored: Offsets | [Position['next'], Position['last']] = JSON.parse(stamp);
  const [next, last = {}] = Array.isArray(stored) ? stored : [stored];
  return { next, last };
}

export const positionText = ({ next, last }: Position): string => JSON.stringify([next, last]);

/** What the brokers have. `latest` ends before the first open transaction. */
export interface Bounds {
  earliest: Offsets;
  latest: Offsets;
}

export interface Partition {
  topic: string;
  partition: string;
}

export const partitionsOf = (offsets: Offsets): (Partition & { offset: number })[] =>
  Object.entries(offsets).flatMap(([topic, partitions]) =>
    Object.entries(partitions).map(([partition, offset]) => ({ topic, partition, offset })),
  );

export const ofPartition = <Value>(values: ByPartition<Value>, { topic, partition }: Partition): Value | undefined =>
  Object.hasOwn(values, topic) ? values[topic]?.[partition] : undefined;

export function byPartition<Item extends Partition, Value>(
  items: readonly Item[],
  value: (item: Item) => Value,
  base: ByPartition<Value> = {},
): ByPartition<Value> {
  const topics = new Map(Object.entries(structuredClone(base)));
  for (const item of items)
    topics.set(item.topic, Object.assign(topics.get(item.topic) ?? {}, { [item.partition]: value(item) }));
  return Object.fromEntries(topics);
}

export interface Range extends Partition {
  /** Where the reader stood. */
  stood: number;
  /** After `stood` if messages have expired, and before it if the topic was made anew. */
  from: number;
  until: number;
  latest: number;
}

/** A partition that is new to the reader began at 0. Under a limit all get a like share, and none less than one. */
export function rangesOf(next: Offsets, { earliest, latest }: Bounds, limit = Number.POSITIVE_INFINITY): Range[] {
  const ranges = partitionsOf(latest).map(({ offset: end, ...partition }) => {
    const [first, stored] = [ofPartition(earliest, partition) ?? 0, ofPartition(next, partition) ?? 0];
    const stood = stored < 0 ? first : stored;
    return { ...partition, stood, from: stood > end ? first : Math.max(stood, first), until: end, latest: end };
  });
  const lag = ({ from, latest }: Range): number => latest - from;
  let left = limit;
  for (const [at, range] of ranges.toSorted((a, b) => lag(a) - lag(b)).entries()) {
    const share = Math.min(lag(range), Math.max(Math.floor(left / (ranges.length - at)), 1));
    range.until = range.from + share;
    left -= share;
  }
  return ranges;
}
