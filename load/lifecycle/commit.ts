import type { StagedMerge } from '../../engine/changes/merge.js';
import { restageMerge } from '../../engine/changes/validate-feed.js';
import { verify } from '../../engine/sources/pin.js';
import { tableFormat } from '../../engine/tables/table-format.js';
import { type Commit, recoverCommit, writeCommit, writerOf } from '../../engine/targets/commit.js';
import { outputRows } from '../../engine/targets/output-rows.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import { isPlannedInTurn } from '../../governance/turns.js';
import { BadRequest, IntegrityFailure } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import type { Output } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { LoadContext } from '../context/context.js';
import type { LoadPlan } from '../context/journal.js';
import { renewLease } from '../context/lease.js';
import { resetCommand } from '../decisions/feed.js';
import { stampFor } from '../validation/plan-commit.js';
import { requireNewKeys } from '../validation/stale-keys.js';

/** An incremental load or a batch holds a part of its source, which only a reset settles. */
const remedyFor = ({ load, policy }: LoadContext, plain: string, flags: string): string =>
  policy.pins === 'increment' ? `${resetCommand(load)} ${flags}` : plain;

const findLanded = (context: LoadContext, commit: Commit): Promise<Output | undefined> =>
  recoverCommit(context.workspace, commit, Date.parse(context.load.startedAt)).catch((error: unknown) => {
    if (!(error instanceof IntegrityFailure)) throw error;
    const remedy = remedyFor(context, 'if they are not, load them under another id', '--held loaded, or --held again');
    throw new IntegrityFailure(`${error.message} Look for them, and then: ${remedy}.`);
  });

async function send(
  context: LoadContext,
  rowScan: RowScan,
  commit: Commit,
  isFirst: boolean,
): Promise<Output | undefined> {
  const { services, load, journal, workspace } = context;
  await verify(workspace, rowScan.plan.snapshot);
  const isStale = rowScan.merge && commit.isFeed && !(await isPlannedInTurn(context.db, load));
  const merge = isStale ? await restageMerge(workspace, rowScan.merge as StagedMerge, commit) : rowScan.merge;
  const rows = outputRows(workspace, { ...rowScan, merge }, commit, stampFor(context));
  await requireNewKeys(context, rowScan, { commit, rows, isFirst });
  await renewLease(services, load);
  await journal.put(`sent ${commit.role}`, true);
  return writeCommit(workspace, commit, rows, Date.parse(load.startedAt)).catch(async (error: unknown) => {
    // Spark refused the write, so nothing of it is there.
    if (isFirst && SparkError.isRefusal(error)) await journal.remove(`sent ${commit.role}`);
    throw error;
  });
}

/** `sent` is journalled before the write, so that whoever comes after a crash looks for its commit before writing. */
export async function commitOnce(context: LoadContext, { rowScan }: LoadPlan, commit: Commit): Promise<Output> {
  const { load, journal } = context;
  if (!rowScan) throw new TypeError('A plan with outputs has a row scan.');
  const sentBefore = await journal.get(`sent ${commit.role}`);
  const recovered = sentBefore && (await findLanded(context, commit));
  if (recovered) return recovered;

  const output = await send(context, rowScan, commit, !sentBefore).catch(async (error: unknown) => {
    // A store that was put back may not know of the commit, and the rows that it was made from may be gone by now.
    const isGone = error instanceof IntegrityFailure || SparkError.is(error, /PATH_NOT_FOUND|FILE_NOT_EXIST/);
    const landed = isGone && has(commit.format, 'versioned') && (await findLanded(context, commit));
    if (!landed) throw error;
    await journal.put(`sent ${commit.role}`, true);
    return landed;
  });
  if (!output)
    throw new IntegrityFailure(
      `${placeName(commit)} skipped the write, since it has a commit under the id ${quote(load.stream ?? load.loadId)} from a run that this store does not know. ` +
        'The store is older than the table, or is not the only one that writes to it. ' +
        (context.policy.pins === 'increment'
          ? `Run it again, and it catches up. If it has stored its rejects, first run: ${resetCommand(load)} --held again`
          : 'Unless those are the rows that you meant, load them under another id.'),
    );
  return sentBefore && output.delivery ? { ...output, repeated: true } : output;
}

/** Stops the load's jobs, and finds out which of its writes landed. */
export async function reconcileWrites(context: LoadContext): Promise<void> {
  const { journal, workspace } = context;
  await workspace.spark.stop();
  for (const commit of (await journal.get('plan'))?.commits ?? []) {
    if (!(await journal.get(`sent ${commit.role}`)) || (await journal.get(`landed ${commit.role}`))) continue;
    await writerOf(workspace, commit).stop();
    await tableFormat(commit.format)?.discardStaged?.(workspace.spark, commit);
    try {
      const output = await findLanded(context, commit);
      if (output) await journal.put(`landed ${commit.role}`, output);
      // A table's history is proof that nothing landed. Elsewhere the doubt stays.
      else if (has(commit.format, 'versioned')) await journal.remove(`sent ${commit.role}`);
    } catch (error) {
      // It stays too where the history has expired.
      if (!(error instanceof IntegrityFailure)) throw error;
    }
  }
  await workspace.spark.release();
}

export async function requireLanded({ journal }: LoadContext, commits: readonly Commit[]): Promise<void> {
  for (const { role } of commits)
    if (!(await journal.get(`landed ${role}`)))
      throw new BadRequest(`writeDataset for "${role}" has to run before this step.`);
}
