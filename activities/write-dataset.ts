import { verify } from '../engine/sources/pin.js';
import { type Commit, recoverCommit, writeCommit } from '../engine/targets/commit.js';
import { outputRows } from '../engine/targets/output-rows.js';
import { type LoadContext, type LoadPlan, requireEntry } from '../load/context/context.js';
import { renewLease } from '../load/context/step.js';
import { stampFor } from '../load/validation/plan-commit.js';
import { BadRequest, IntegrityFailure } from '../model/errors.js';
import { placeName } from '../model/paths.js';
import type { Output, OutputRole } from '../model/result/result.js';
import { count } from '../model/text.js';
import { SparkError } from '../spark/errors.js';

/** The journal's entries for an output: one from just before its write is sent, and one from when it has landed. */
export const sentEntry = (role: OutputRole): string => `sent ${role}`;
export const landedEntry = (role: OutputRole): string => `landed ${role}`;

async function commitOnce(context: LoadContext, { rowScan }: LoadPlan, commit: Commit): Promise<Output> {
  const { services, load, journal, workspace } = context;
  if (!rowScan) throw new TypeError('A plan with outputs has an audit.');
  const sentBefore = await journal.get<true>(sentEntry(commit.role));
  const recovered = sentBefore && (await recoverCommit(workspace, commit));
  if (recovered) return recovered;

  await verify(workspace, rowScan.plan.snapshot);
  await renewLease(services, load);
  await journal.put(sentEntry(commit.role), true);
  const output = await writeCommit(workspace, commit, outputRows(workspace, rowScan, commit, stampFor(context))).catch(
    async (error: unknown) => {
      // Spark refused the write, so nothing of it is there.
      if (!sentBefore && SparkError.isRefusal(error)) await journal.remove(sentEntry(commit.role));
      throw error;
    },
  );
  if (!output)
    throw new IntegrityFailure(
      `${placeName(commit)} skipped the write, and its history no longer shows the commit of the load "${load.loadId}".`,
    );
  return sentBefore && output.delivery ? { ...output, repeated: true } : output;
}

export async function writeDataset(context: LoadContext, role: OutputRole): Promise<Output> {
  const plan = await requireEntry<LoadPlan>(context, 'plan', 'validateDataset');
  const index = plan.commits.findIndex((commit) => commit.role === role);
  const commit = plan.commits[index];
  const before = plan.commits[index - 1];
  if (!commit) throw new BadRequest(`The plan has no output "${role}".`);
  if (before) await requireEntry(context, landedEntry(before.role), `writeDataset for "${before.role}"`);

  const output = await context.journal.once(landedEntry(role), () => commitOnce(context, plan, commit));
  if (output.rows !== commit.rows) {
    throw new IntegrityFailure(
      `${placeName(commit)} has ${count(output.rows, 'row')} of the load "${context.load.loadId}", which judged ${commit.rows} for it.`,
    );
  }
  return output;
}
