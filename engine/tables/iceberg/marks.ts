import { IntegrityFailure } from '../../../model/errors.js';
import { placeName, type TableLocation } from '../../../model/paths.js';
import type { Transaction } from '../../../model/run/run.js';
import type { Spark } from '../../../spark/spark.js';
import { literal, sql } from '../../../spark/sql.js';
import type { Commit } from '../../targets/commit.js';
import { isSameMark, type Mark, markText, parseMark, SKEW_MS, type StoredMark } from '../marks.js';
import type { Landed, TableFormat } from '../table-format.js';
import { ancestry, type IcebergSnapshot, readSnapshots, type Snapshots, SUMMARY } from './snapshots.js';

/** Weir's commits among a table's snapshots. */

export const transactionIn = ({ summary }: IcebergSnapshot): string | undefined =>
  summary[SUMMARY.staged] ?? summary[SUMMARY.published];

export const findTransaction = ({ main }: Snapshots, transaction: Transaction): IcebergSnapshot | undefined =>
  main.find((snapshot) => transactionIn(snapshot) === markText({ transaction }));

/** With the marks of that transaction. */
export const readSnapshotsOf = (
  spark: Spark,
  table: TableLocation,
  transaction: Transaction,
): Promise<Snapshots | undefined> =>
  readSnapshots(spark, table, sql`startswith(value, ${literal(markText({ transaction }))})`);

/** The snapshot that has the mark of a cherry-picked one: the note on it, or until then its source. */
export const noteOn = ({ all }: Snapshots, source: string): IcebergSnapshot | undefined =>
  [...all.values()].find(({ summary }) => summary[SUMMARY.notes] === source) ?? all.get(source);

const bearerOf = (snapshots: Snapshots, snapshot: IcebergSnapshot): IcebergSnapshot | undefined => {
  const source = snapshot.summary[SUMMARY.source];
  return source ? noteOn(snapshots, source) : snapshot;
};

export function markOn(snapshots: Snapshots, snapshot: IcebergSnapshot): Mark | undefined {
  const transaction = transactionIn(snapshot);
  return transaction ? parseMark(bearerOf(snapshots, snapshot)?.summary[SUMMARY.mark] ?? transaction) : undefined;
}

/** Fails unless the table still has every commit that came after the snapshot `after`, or after the time `since`. */
export function requireEvidence(snapshots: Snapshots, table: TableLocation, after?: string, since = 0): void {
  const oldest = snapshots.main.at(-1);
  if (!oldest?.parent || oldest.parent === after || oldest.time < since - SKEW_MS) return;
  if (ancestry(snapshots, after).includes(oldest)) return;
  throw new IntegrityFailure(
    `The snapshots of ${placeName(table)} before ${oldest.id} have expired, so it cannot tell whether this load's rows are in it.`,
  );
}

export async function findIcebergCommit(spark: Spark, commit: Commit, since?: number): Promise<Landed | undefined> {
  const snapshots = await readSnapshotsOf(spark, commit, commit.transaction);
  if (!snapshots) return undefined;
  const found = findTransaction(snapshots, commit.transaction);
  const mark = found && markOn(snapshots, found);
  if (mark && isSameMark(mark, commit)) {
    // The snapshot of a merge counts the rows that it has only copied, too.
    const rows = commit.mode === 'merge' ? commit.rows : Number(found.summary[SUMMARY.rows] ?? 0);
    return { rows, snapshotId: found.id };
  }
  if (since !== undefined && !found) requireEvidence(snapshots, commit, commit.after, since);
  return undefined;
}

/** Stands for the version of a table that has no snapshot. */
const NONE = 'none';

export const readIcebergChanges: TableFormat['readChanges'] = async (spark, table, { read, written }) => {
  const snapshots = await readSnapshots(spark, table);
  if (!snapshots) return undefined;
  const { main, log } = snapshots;
  const known = [read, written].filter((id): id is string => id !== undefined && id !== NONE);
  const [live, seen] = [new Set(main), new Set(ancestry(snapshots, read))];
  // A line that does not meet main is older than a gap in it, or belongs to a table that was replaced.
  const lineOf = (id: string): IcebergSnapshot[] => {
    const line = ancestry(snapshots, id);
    return line.some((each) => live.has(each)) ? line : [];
  };
  const formerHeads = known.length ? known : log.map(({ id }) => id).filter((id) => !main.some((on) => on.id === id));
  const undone = [...new Set(formerHeads.flatMap(lineOf))].filter((each) => !live.has(each) && transactionIn(each));
  const added = main.filter((each) => !seen.has(each) && transactionIn(each));

  const since = [...added, ...undone].reduce(
    (least, each) => Math.min(least, bearerOf(snapshots, each)?.time ?? least),
    Number.POSITIVE_INFINITY,
  );
  const marked = Number.isFinite(since)
    ? await readSnapshots(spark, table, sql`unix_millis(committed_at) >= ${literal(since)}`)
    : undefined;
  const marks = (some: IcebergSnapshot[], state: StoredMark['state']): StoredMark[] =>
    some.toReversed().flatMap((each) => {
      const mark = markOn(marked ?? snapshots, marked?.all.get(each.id) ?? each);
      return mark ? { ...mark, state } : [];
    });
  return {
    version: main[0]?.id ?? NONE,
    added: marks(added, 'live'),
    takenBack: marks(undone, 'undone'),
    wentBack: !main.at(-1)?.parent && known.some((id) => lineOf(id).length === 0),
  };
};
