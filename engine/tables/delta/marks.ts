import { IntegrityFailure } from '../../../model/errors.js';
import { placeName, type TableLocation } from '../../../model/paths.js';
import { OWN_PREFIX } from '../../../model/run/run.js';
import type { Spark } from '../../../spark/spark.js';
import type { Commit } from '../../targets/commit.js';
import {
  isSameMark,
  type Mark,
  markText,
  parseMark,
  SKEW_MS,
  type StoredMark,
  type TableChanges,
  type Watermark,
} from '../marks.js';
import type { Landed } from '../table-format.js';
import { commitsBackTo, type DeltaCommit } from './history.js';

/** Weir's commits in a table's history. */

/** The mark of a merge whose session takes no settings. It stands in the condition, which has no room for checkpoints. */
export const conditionMark = ({ transaction, receipt }: Mark): string =>
  `${OWN_PREFIX}${Buffer.from(markText({ transaction, receipt: receipt && { ...receipt, loaded: undefined } })).toString('base64url')}`;

const IN_CONDITION = new RegExp(`${OWN_PREFIX}([\\w-]+)`);

function markInCondition({ operation, operationParameters }: DeltaCommit): Mark | undefined {
  const [, encoded] = (operation === 'MERGE' && IN_CONDITION.exec(operationParameters.predicate ?? '')) || [];
  return encoded ? parseMark(Buffer.from(encoded, 'base64url').toString()) : undefined;
}

/** A compaction that follows a merge carries the mark of its session too. */
export const markOf = (commit: DeltaCommit): Mark | undefined =>
  commit.operation === 'OPTIMIZE' ? undefined : (parseMark(commit.userMetadata ?? '') ?? markInCondition(commit));

function landedAs(found: DeltaCommit, { rows, isFeed }: Commit): Landed {
  const { numSourceRows, numOutputRows, numCopiedRows = 0 } = found.operationMetrics ?? {};
  // A merge counts its source rows again whenever Spark repeats a stage, so only too few say something.
  const merged = numSourceRows && Math.min(Number(numSourceRows), rows);
  const counted = merged ?? (numOutputRows && Number(numOutputRows) - Number(numCopiedRows));
  return {
    // A cluster can turn these metrics off. The row scan has counted the same rows.
    rows: isFeed ? rows : Number(counted ?? rows),
    version: Number(found.version),
    // A retry looks before it merges. Only the table could stop an attempt that was given up for dead, and is not.
    ...(markInCondition(found) && { delivery: 'at-least-once' }),
  };
}

export async function findDeltaCommit(spark: Spark, commit: Commit, since?: number): Promise<Landed | undefined> {
  const isOwn = (each: DeltaCommit): boolean => {
    const mark = markOf(each);
    return mark !== undefined && isSameMark(mark, commit);
  };
  // A plan of 0.1.0 does not say at which version it found the table.
  const isBefore = ({ version, timestamp }: DeltaCommit): boolean =>
    since !== undefined && (commit.receipt ? String(version) === commit.after : timestamp.getTime() < since - SKEW_MS);
  const commits = await commitsBackTo(spark, commit, (each) => isOwn(each) || isBefore(each));
  const found = commits.find(isOwn);
  // A restore leaves a table its transaction ids, so it skips the rows that it has taken back.
  const isOlderThanPlan = found && found.version <= BigInt(commit.after ?? -1);
  if (isOlderThanPlan && statesOf(commits).get(found.version) !== 'live') return undefined;
  if (found) return landedAs(found, commit);
  const oldest = commits.at(-1);
  const hasExpired = oldest && oldest.version > BigInt(commit.after ?? -1) + 1n && !isBefore(oldest);
  if (since === undefined || !hasExpired) return undefined;
  throw new IntegrityFailure(
    `The history of ${placeName(commit)} has expired up to version ${oldest.version}, so it cannot tell whether this load's rows are in it.`,
  );
}

/** By version, for commits that are given newest first. */
export function statesOf(commits: readonly DeltaCommit[]): Map<bigint, StoredMark['state']> {
  const states = new Map<bigint, StoredMark['state']>();
  let restoredTo: bigint | undefined;
  let isUnknown = false;
  for (const { version, operation, operationParameters } of commits) {
    const isUndone = restoredTo !== undefined && version > restoredTo;
    states.set(version, isUndone ? 'undone' : isUnknown ? 'unknown' : 'live');
    if (isUndone || isUnknown || operation !== 'RESTORE') continue;
    // Of a restore to a time, Delta keeps the text as it was typed, without its zone.
    if (/^\d+$/.test(operationParameters.version ?? '')) restoredTo = BigInt(operationParameters.version ?? '');
    else isUnknown = true;
  }
  return states;
}

/** How far back a table is read where nothing says how far it has to be. */
const MOST_COMMITS = 10_000;

export async function readDeltaChanges(
  spark: Spark,
  table: TableLocation,
  { read, written }: Watermark,
): Promise<TableChanges | undefined> {
  const isRead = ({ version }: DeltaCommit): boolean => String(version) === read;
  const recent = await commitsBackTo(spark, table, isRead, read === undefined ? MOST_COMMITS : undefined);
  const [latest] = recent;
  if (!latest) return undefined;
  const wentBack = [read, written].some((version) => latest.version < BigInt(version ?? 0));
  const isNew = ({ version }: DeltaCommit): boolean => read === undefined || wentBack || version > BigInt(read);
  const isRestored = recent.some((commit) => isNew(commit) && commit.operation === 'RESTORE');
  const most = Math.max(recent.length + 50, MOST_COMMITS);
  const further = isRestored && read !== undefined ? await commitsBackTo(spark, table, () => false, most) : recent;
  const commits = further.filter(({ version }) => version <= latest.version);
  const [now, before] = [statesOf(commits), statesOf(commits.filter((commit) => !isNew(commit)))];
  const marks = (wanted: (commit: DeltaCommit) => boolean): StoredMark[] =>
    commits.toReversed().flatMap((commit) => {
      const mark = wanted(commit) && markOf(commit);
      return mark ? { ...mark, state: now.get(commit.version) ?? 'unknown' } : [];
    });
  return {
    version: String(latest.version),
    added: marks(isNew),
    takenBack: marks(({ version }) => now.get(version) !== 'live' && now.get(version) !== before.get(version)),
    wentBack,
  };
}
