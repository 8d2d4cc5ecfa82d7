import { verify } from '../engine/sources/pin.js';
import { nameOf } from '../engine/tables/delta.js';
import { type Commit, recover, write } from '../engine/targets/commit.js';
import { outputRows } from '../engine/targets/output-rows.js';
import { entry, type Job, type JournalledPlan } from '../load/context/context.js';
import { hold } from '../load/context/step.js';
import { stampOf } from '../load/validation/plan-commit.js';
import { BadRequest, IntegrityFailure } from '../model/errors.js';
import type { Output, Role } from '../model/result/result.js';
import { count } from '../model/text.js';
import { SparkError } from '../spark/errors.js';

/** The journal's entries for an output: one from just before its write is sent, and one from when it has landed. */
export const sentEntry = (role: Role): string => `sent ${role}`;
export const landedEntry = (role: Role): string => `landed ${role}`;

async function land(job: Job, { audit }: JournalledPlan, commit: Commit): Promise<Output> {
  const { services, load, journal, workspace } = job;
  if (!audit) throw new TypeError('A plan with outputs has an audit.');
  const sentBefore = await journal.get<true>(sentEntry(commit.role));
  const recovered = sentBefore && (await recover(workspace, commit));
  if (recovered) return recovered;

  await verify(workspace, audit.gate.snapshot);
  await hold(services, load);
  await journal.put(sentEntry(commit.role), true);
  const output = await write(workspace, commit, outputRows(workspace, audit, commit, stampOf(job))).catch(
    async (error: unknown) => {
      // Spark refused the write, so nothing of it is there.
      if (!sentBefore && SparkError.isRefusal(error)) await journal.remove(sentEntry(commit.role));
      throw error;
    },
  );
  if (!output)
    throw new IntegrityFailure(
      `${nameOf(commit)} skipped the write, and its history no longer shows the commit of the load "${load.loadId}".`,
    );
  return sentBefore && output.delivery ? { ...output, repeated: true } : output;
}

export async function writeDataset(job: Job, role: Role): Promise<Output> {
  const plan = await entry<JournalledPlan>(job, 'plan', 'validateDataset');
  const index = plan.commits.findIndex((commit) => commit.role === role);
  const commit = plan.commits[index];
  const before = plan.commits[index - 1];
  if (!commit) throw new BadRequest(`The plan has no output "${role}".`);
  if (before) await entry(job, landedEntry(before.role), `writeDataset for "${before.role}"`);

  const output = await job.journal.once(landedEntry(role), () => land(job, plan, commit));
  if (output.rows !== commit.rows) {
    throw new IntegrityFailure(
      `${nameOf(commit)} has ${count(output.rows, 'row')} of the load "${job.load.loadId}", which judged ${commit.rows} for it.`,
    );
  }
  return output;
}
