import { type ApplicationFailure, isCancellation, rootCause } from '@temporalio/workflow';
import type { SubmissionActivities } from '../activities/types.js';
import { REPEATED_FILE } from '../dve/model/feedback.js';
import type { SweepRequest, SweepResult } from '../dve/model/submission.js';
import { FailureType } from '../model/errors.js';
import { plain } from '../model/run/labels.js';
import { count, shorten } from '../model/text.js';
import { unwrapFailure } from './failures.js';
import { runChild } from './run.js';
import { stepsFor } from './steps.js';
import { showStatus } from './ui.js';
import { validateSubmission } from './validate-submission.js';

/** Only a fault in the pair itself moves it to the dead letters. After any other it stays for the next sweep. */
function isSendersFault({ cause }: Error, reason: string, metadata: string): boolean {
  const { type, details } = (cause ?? {}) as Partial<ApplicationFailure>;
  if (type !== FailureType.badRequest) return false;
  const key = (details?.[0] as { key?: string } | undefined)?.key;
  // The failures of release 0.1.0 have no details, and are in histories that still replay.
  return key ? key === 'file' || key === 'metadata' : reason.startsWith(metadata) || reason.startsWith('file:');
}

/** Validates each pair of a landing folder as a child. A pair moves only once it has a verdict, so none is lost. */
export async function sweepSubmissions(request: SweepRequest): Promise<SweepResult> {
  const { listLanding, shelvePair } = stepsFor<SubmissionActivities>(request);
  const { shared, concurrency, pairs, waiting } = await listLanding(request).catch((error: unknown) => {
    throw unwrapFailure(error);
  });
  const submissions: SweepResult['submissions'] = [];
  let notEnforced: SweepResult['notEnforced'];

  async function submit(
    pair: (typeof pairs)[number],
  ): Promise<Omit<SweepResult['submissions'][number], 'file' | 'loadId'>> {
    const { loadId, file, metadata, out, flaw } = pair;
    const dead = async (reason: string) =>
      ({ status: 'deadletter', reason, folder: await shelvePair(pair, reason) }) as const;
    if (flaw) return dead(flaw);
    try {
      const submission = { ...shared, loadId, file, metadata, out };
      const summary = plain(file.replace(/.*\//, ''));
      const result = await runChild(validateSubmission, submission, `submission/${loadId}`, summary);
      notEnforced ??= result.notEnforced;
      const { status, reason = result.findings?.find(({ rule }) => rule === REPEATED_FILE)?.message } = result;
      return { status, reason: reason && shorten(reason, 500), folder: await shelvePair(pair) };
    } catch (error) {
      if (isCancellation(error)) throw error;
      const reason = shorten(rootCause(error) ?? '', 500);
      return isSendersFault(error as Error, reason, metadata) ? dead(reason) : { status: 'failed', reason };
    }
  }

  const lanes = Array.from({ length: Math.min(concurrency, pairs.length) }, async () => {
    for (let pair = pairs.shift(); pair; pair = pairs.shift())
      submissions.push({ file: pair.file, loadId: pair.loadId, ...(await submit(pair)) });
  });
  // After a cancel, every child gets to stop its jobs.
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
  const status = submissions.every((each) => each.status === 'ok') ? 'ok' : 'warn';
  showStatus({
    status,
    reason: `${count(submissions.length, 'pair')} swept, ${count(waiting.length, 'file')} waiting`,
  });
  return { status, submissions: submissions.sort((a, b) => (a.file < b.file ? -1 : 1)), waiting, notEnforced };
}
