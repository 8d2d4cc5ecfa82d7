import { type LoadContext, requireEntry } from '../load/context/context.js';
import { commitOnce, requireLanded } from '../load/lifecycle/commit.js';
import { BadRequest, IntegrityFailure } from '../model/errors.js';
import { placeName } from '../model/paths.js';
import type { Output, OutputRole } from '../model/result/result.js';
import { count } from '../model/text.js';

/** Commits one output of the plan, once. */
export async function writeDataset(context: LoadContext, role: OutputRole): Promise<Output> {
  const plan = await requireEntry(context, 'plan');
  const index = plan.commits.findIndex((commit) => commit.role === role);
  const commit = plan.commits[index];
  if (!commit) throw new BadRequest(`The plan has no output "${role}".`);
  await requireLanded(context, plan.commits.slice(0, index));

  const output = await context.journal.once(`landed ${role}`, () => commitOnce(context, plan, commit));
  if (output.rows !== commit.rows) {
    throw new IntegrityFailure(
      `${placeName(commit)} has ${count(output.rows, 'row')} of the load "${context.load.loadId}", which validated ${commit.rows} for it.`,
    );
  }
  return output;
}
