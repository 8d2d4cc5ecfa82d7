import { randomUUID } from 'node:crypto';
import { type Contract, columnKey, columnNames } from '../../../model/contract/contract.js';
import { DeadEnd } from '../../../model/errors.js';
import type { Source } from '../../../model/request/request.js';
import { datasetFinding, type Finding } from '../../../model/result/result.js';
import { messageOf, quote, some } from '../../../model/text.js';
import { SparkError } from '../../../spark/errors.js';
import { BadKey } from '../../errors.js';
import type { Workspace } from '../../workspace.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from '../increment.js';
import { booleanOption, option } from '../options.js';
import { findBounds, MissingTopic, topicsOf } from './bounds.js';
import { copyMessages, messageColumns, REMADE_CODE } from './messages.js';
import {
  type Bounds,
  byPartition,
  type Offsets,
  ofPartition,
  type Position,
  parsePosition,
  partitionsOf,
  positionText,
  type Range,
  rangesOf,
} from './offsets.js';

const startsAtLatest = ({ options }: Source): boolean => /^latest$/i.test(option(options, 'startingOffsets') ?? '');

function firstOffsets(source: Source, { earliest, latest }: Bounds): Offsets {
  const start = option(source.options, 'startingOffsets') ?? 'earliest';
  const isExplicit = /^\s*\{.*\}\s*$/s.test(start) && !/-1\b(?!")/.test(start.replace(/"[^"]*"/g, ''));
  if (option(source.options, 'startingTimestamp', 'startingOffsetsByTimestamp') === undefined) {
    if (startsAtLatest(source)) return latest;
    const given: Offsets = isExplicit ? JSON.parse(start) : {};
    const beyond = partitionsOf(latest).find((end) => (ofPartition(given, end) ?? 0) > end.offset);
    if (beyond)
      throw new BadKey(
        'source.options.startingOffsets',
        `partition ${beyond.partition} of ${quote(beyond.topic)} ends at the offset ${beyond.offset}.`,
      );
    if (/^earliest$/i.test(start) || isExplicit)
      return byPartition(partitionsOf(earliest), (first) => ofPartition(given, first) ?? first.offset);
  }
  throw new BadKey(
    'source.options',
    'start with startingOffsets, as earliest, latest or offsets such as {"orders":{"0":42}}.',
  );
}

const madeAnew = (topic: string, sign: string): DeadEnd =>
  new DeadEnd(
    `The topic ${quote(topic)} was deleted, made anew or cut back after it was read: ${sign}.`,
    '--from start, which reads all topics from startingOffsets, or --from now, which skips what they have.',
  );

/** Fails unless the topics go on from where the reader stood. Returns the warning of a loss that the request accepts. */
function checkContinuity(source: Source, next: Offsets, ranges: readonly Range[], { latest }: Bounds): Finding[] {
  const overrun = ranges.find(({ stood, latest }) => stood > latest);
  if (overrun)
    throw madeAnew(
      overrun.topic,
      `partition ${overrun.partition} ends at the offset ${overrun.latest}, and was read up to ${overrun.stood}`,
    );
  // A whole topic may leave a pattern.
  const gone = partitionsOf(next).find(
    (each) => Object.hasOwn(latest, each.topic) && ofPartition(latest, each) === undefined,
  );
  if (gone) throw madeAnew(gone.topic, `it has no partition ${gone.partition} any more`);
  const expired = ranges
    .filter(({ stood, from }) => from > stood)
    .map(({ topic, partition, stood, from }) => `${stood} to ${from - 1} in partition ${partition} of ${quote(topic)}`);
  if (expired.length === 0) return [];
  const loss = `Kafka has removed offsets before they were read: ${some(expired)}.`;
  if (booleanOption(source.options, 'failOnDataLoss') === false)
    return [datasetFinding('source.lost', 'warning', loss)];
  throw new DeadEnd(
    `${loss} With source.options.failOnDataLoss set to false, a run warns of this and reads all that is left.`,
    '--from now, which skips that too.',
  );
}

async function readOn(
  workspace: Workspace,
  source: Source,
  stored: Position | undefined,
  bounds: Bounds,
  contract?: Contract,
): Promise<Omit<Increment, 'checkpoints'> & { position: Position }> {
  const { next, last } = stored ?? { next: firstOffsets(source, bounds), last: {} };
  // "latest" moves on, so it is stored before a batch that might be given back.
  if (!stored && startsAtLatest(source)) return { position: { next, last }, more: true };
  const ranges = rangesOf(next, bounds, Number(option(source.options, 'maxOffsetsPerTrigger')) || undefined);
  const notices = checkContinuity(source, next, ranges, bounds);
  const filled = ranges.filter(({ from, until }) => until > from);
  const kept = filled.filter(
    (range) => (ofPartition(last, range)?.[0] ?? -1) >= (ofPartition(bounds.earliest, range) ?? 0),
  );
  const marks = byPartition(kept, (range) => ofPartition(last, range) as [number, number]);
  // An attempt that was given up for dead may still be writing its own copy.
  const path = `${workspace.scratch}/messages-${randomUUID()}`;
  const copied = filled.length ? await copyMessages(workspace, source, path, filled, marks) : [];
  const columns = messageColumns(
    contract,
    copied.flatMap(({ keys }) => keys),
  );
  return {
    // The end of a range, unlike its last message, is past the markers of transactions, which may expire unread.
    position: {
      next: byPartition(ranges, ({ until }) => until, next),
      last: byPartition(copied, (each) => each.last, last),
    },
    ...(copied.length && {
      snapshot: { format: 'messages', path, columns, expected: columnNames(contract).map(columnKey) },
      arrived: Math.min(...copied.map(({ oldest }) => oldest)),
    }),
    notices,
    more: ranges.some(({ until, latest }) => until < latest),
  };
}

export async function newMessages(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
  contract?: Contract,
): Promise<Increment> {
  const name = `kafka ${topicsOf(source)}`;
  if (known.reserved.has(name)) return NO_INCREMENT;
  const loaded = known.loaded.get(name);
  const stored = loaded === undefined ? undefined : parsePosition(loaded);
  const attempt = async (folder?: string): ReturnType<typeof readOn> =>
    readOn(workspace, source, stored, await findBounds(workspace, source, folder), contract);
  const { position, ...increment } = await attempt()
    // An idle stream asks in one folder, whose earliest offsets grow stale.
    .catch((error: unknown) =>
      error instanceof SparkError && error.isFinal ? attempt(`offsets-${randomUUID()}`) : Promise.reject(error),
    )
    .catch((error: unknown) => {
      const [, remade] = messageOf(error).split(REMADE_CODE);
      if (remade)
        throw madeAnew(/^[\w.-]+/.exec(remade)?.[0] ?? '', 'it has other messages at the offsets that were loaded');
      throw stored && error instanceof MissingTopic ? madeAnew(topicsOf(source), 'the brokers do not know it') : error;
    });
  const stamp = positionText(position);
  return stamp === loaded ? NO_INCREMENT : { ...increment, checkpoints: [[name, stamp]] };
}
