import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Context } from '@temporalio/activity';
import type { Workspace } from '../../engine/workspace.js';
import { findDocument, saveUnclaimedRecord } from '../../governance/records.js';
import { now } from '../../governance/tables.js';
import { looseWorkspace, type Services } from '../../load/context/context.js';
import { withHeartbeat } from '../../load/context/step.js';
import { IntegrityFailure } from '../../model/errors.js';
import type { Outcome } from '../../model/run/run.js';
import { derivedId } from '../../spark/ids.js';
import type { SparkOptions } from '../../spark/spark.js';
import type { Stage } from '../model/feedback.js';
import { SUBMISSION_SETTINGS } from '../sql/session.js';
import { RuleFailure } from '../sql/steps.js';
import { Feedback } from './feedback.js';
import {
  FOLDERS,
  messagesFile,
  readState,
  resultOf,
  type StageOutcome,
  type State,
  type SubmissionPlan,
  saveState,
  WORK,
} from './state.js';

/** A submission, as a stage works on it. */
export interface StageContext extends SubmissionPlan {
  state: State;
  workspace: Workspace;
  feedback: Feedback;
  /** A path in the output folder. */
  at(...parts: string[]): string;
}

export const loadSubmissionPlan = async ({ store }: Services, hash: string): Promise<SubmissionPlan> =>
  JSON.parse(await findDocument(await store.db(), hash));

/** All work on one output folder has the same tag, so a retry or a later run can stop what is left of it. */
export const submissionWorkspace = (
  services: Services,
  { session, request: { out } }: SubmissionPlan,
  options?: Partial<SparkOptions>,
): Workspace =>
  looseWorkspace(services, join(out, WORK), {
    id: session,
    tag: derivedId(out),
    settings: SUBMISSION_SETTINGS,
    ...options,
  });

export async function readOwnedState({ request: { out }, owner }: SubmissionPlan): Promise<State> {
  const state = await readState(out);
  if (state?.owner.runId === owner.runId) return state;
  throw new IntegrityFailure(`The folder ${out} was removed, or taken over by another submission.`);
}

/** A submission has one record, which each stage brings up to date. */
export async function saveSubmissionRecord({ store }: Services, plan: SubmissionPlan, outcome: Outcome): Promise<void> {
  const { loadId, owner, startedAt, request } = plan;
  const run = { ...owner, key: derivedId(loadId, request.out), dataset: outcome.dataset ?? '', startedAt };
  await saveUnclaimedRecord(await store.db(), { ...run, kind: 'submission' }, outcome);
}

export async function clearStage(out: string, stage: Stage): Promise<void> {
  for (const path of [...[...FOLDERS[stage], WORK].map((folder) => join(out, folder)), messagesFile(out, stage)])
    await rm(path, { recursive: true, force: true, maxRetries: 3 });
}

/** A failed rule leaves no verdict and no entities, and says why where DVE does. */
async function writeRuleFailure(out: string, name: Stage, { message }: RuleFailure): Promise<StageOutcome> {
  await clearStage(out, name);
  await mkdir(join(out, 'processing_errors'));
  const origin = { step_name: name, error_location: 'processing', error_level: 'integrity' };
  const line = { ...origin, error_message: message, error_traceback: null };
  await writeFile(join(out, 'processing_errors', 'processing_errors.jsonl'), `${JSON.stringify(line)}\n`);
  return { failure: message };
}

/** Runs one stage from its start, whatever an earlier attempt left. */
export const runStage = (
  services: Services,
  hash: string,
  name: Stage,
  work: (context: StageContext) => Promise<StageOutcome>,
): Promise<void> =>
  withHeartbeat(async (report) => {
    const plan = await loadSubmissionPlan(services, hash);
    const { out } = plan.request;
    const state = await readOwnedState(plan);
    const workspace = submissionWorkspace(services, plan, { onProgress: (done, total) => report({ done, total }) });
    if (state.stages[name]) return;
    if (Context.current().info.attempt > 1) await workspace.spark.stop();
    await clearStage(out, name);
    await mkdir(workspace.scratch);
    const isSkipped = name !== 'error_report' && state.stages.file_transformation?.status === 'rejected';
    const feedback = new Feedback(messagesFile(out, name));
    const context = { ...plan, state, workspace, feedback, at: (...parts: string[]) => join(out, ...parts) };
    const outcome: StageOutcome = isSkipped
      ? {}
      : await work(context).then(
          (done) => ({ ...done, tallies: feedback.tallies }),
          (error: unknown) =>
            error instanceof RuleFailure ? writeRuleFailure(out, name, error) : Promise.reject(error),
        );
    await workspace.spark.release();
    await rm(workspace.scratch, { recursive: true, force: true });
    const isRejected = name === 'file_transformation' && feedback.tallies.length > 0;
    const status = isSkipped ? 'skipped' : outcome.failure ? 'failed' : isRejected ? 'rejected' : 'done';
    const next = await readOwnedState(plan);
    next.stages[name] = { ...outcome, stage: name, status, finishedAt: now() };
    const reason = `The stage ${name} has ended.`;
    await saveSubmissionRecord(services, plan, { ...resultOf(plan, next), status: 'running', reason });
    await saveState(out, next);
  });
