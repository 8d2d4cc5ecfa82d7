import { verify } from '../../engine/sources/pin.js';
import { type Commit, recoverCommit, writeCommit, writerOf } from '../../engine/targets/commit.js';
import { outputRows } from '../../engine/targets/output-rows.js';
import { BadRequest, IntegrityFailure } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import type { Output } from '../../model/result/result.js';
import { SparkError } from '../../spark/errors.js';
import type { LoadContext } from '../context/context.js';
import type { LoadPlan } from '../context/journal.js';
import { renewLease } from '../context/lease.js';
import { stampFor } from '../validation/plan-commit.js';

/** `sent` is journalled before the write, so that whoever comes after a crash looks for its commit before writing. */
export async function commitOnce(context: LoadContext, { rowScan }: LoadPlan, commit: Commit): Promise<Output> {
  const { services, load, journal, workspace } = context;
  if (!rowScan) throw new TypeError('A plan with outputs has a row scan.');
  const sentBefore = await journal.get(`sent ${commit.role}`);
  const recovered = sentBefore && (await recoverCommit(workspace, commit));
  if (recovered) return recovered;

  await verify(workspace, rowScan.plan.snapshot);
  await renewLease(services, load);
  await journal.put(`sent ${commit.role}`, true);
  const output = await writeCommit(workspace, commit, outputRows(workspace, rowScan, commit, stampFor(context))).catch(
    async (error: unknown) => {
      // Spark refused the write, so nothing of it is there.
      if (!sentBefore && SparkError.isRefusal(error)) await journal.remove(`sent ${commit.role}`);
      throw error;
    },
  );
  if (!output)
    throw new IntegrityFailure(
      `${placeName(commit)} skipped the write, and its history no longer shows the commit of the load "${load.loadId}".`,
    );
  return sentBefore && output.delivery ? { ...output, repeated: true } : output;
}

/** Stops the load's jobs, and finds out which of its writes landed. */
export async function reconcileWrites({ journal, workspace }: LoadContext): Promise<void> {
  await workspace.spark.stop();
  for (const commit of (await journal.get('plan'))?.commits ?? []) {
    if (!(await journal.get(`sent ${commit.role}`)) || (await journal.get(`landed ${commit.role}`))) continue;
    await writerOf(workspace, commit).stop();
    const output = await recoverCommit(workspace, commit);
    if (output) await journal.put(`landed ${commit.role}`, output);
    // A table's history is proof that nothing landed. Elsewhere the doubt stays.
    else if (has(commit.format, 'versioned')) await journal.remove(`sent ${commit.role}`);
  }
  await workspace.spark.release();
}

export async function requireLanded({ journal }: LoadContext, commits: readonly Commit[]): Promise<void> {
  for (const { role } of commits)
    if (!(await journal.get(`landed ${role}`)))
      throw new BadRequest(`writeDataset for "${role}" has to run before this step.`);
}
