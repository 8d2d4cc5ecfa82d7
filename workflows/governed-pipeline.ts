import {
  type ApplicationFailure,
  condition,
  isCancellation,
  patched,
  rootCause,
  workflowInfo,
} from '@temporalio/workflow';
import type { PipelineActivities } from '../activities/types.js';
import { FailureType } from '../model/errors.js';
import { blockedMessage } from '../model/result/blocked.js';
import { emptyResult, hasLanded, isPublished } from '../model/result/result.js';
import { plain } from '../model/run/labels.js';
import type { Start } from '../model/run/run.js';
import { count, quote } from '../model/text.js';
import type { AssetResult, PipelineRequest, PipelineResult, Schedule } from '../pipeline/model/pipeline.js';
import { assetLoadId, pipelineResult, pipelineSummary } from '../pipeline/model/result.js';
import { governedLoad } from './batch.js';
import { failure, unwrapFailure } from './failures.js';
import { runChild } from './run.js';
import { withStart } from './start.js';
import { stepsFor } from './steps.js';
import { introduce, showDetails, showStatus } from './ui.js';

/** Temporal terminates a workflow whose history reaches 50 MiB. The rest is for the assets that still run. */
const MOST_HISTORY_MIB = 40;

const isHistoryFull = (): boolean =>
  workflowInfo().historySize > MOST_HISTORY_MIB * 2 ** 20 && patched('history-limit');

async function runAsset(
  { steps }: PipelineRequest,
  { name: pipeline, plan, dryRun }: Schedule,
  name: string,
): Promise<AssetResult> {
  const {
    request,
    result: known,
    binding,
    isStored,
  } = await stepsFor<PipelineActivities>({ steps }).openAsset(plan, name);
  const workflowId = `${pipeline}/${workflowInfo().firstExecutionRunId}/${name}`;
  const result = known ?? (await runChild(governedLoad, { ...request, steps }, workflowId, plain(name)));
  const outputs = result.outputs.map((output) =>
    isStored || !(dryRun || isPublished(output)) ? output : { role: output.role, rows: output.rows },
  );
  return { name, ...result, outputs, binding };
}

/** Runs each asset as a child load, after its inputs. One that does not land stops only what depends on it. */
export function governedPipeline(request: PipelineRequest): Promise<PipelineResult> {
  return withStart(request, (start) => runPipeline(request, start));
}

/** With the broken rules of the first few assets that are blocked. */
function failureMessage({ reason, assets }: PipelineResult): string {
  const blocked = assets.filter(({ status }) => status === 'block').slice(0, 3);
  return [reason, ...blocked.map((asset) => `${asset.name}: ${blockedMessage(asset)}`)].join('\n');
}

async function runPipeline(request: PipelineRequest, start: Start): Promise<PipelineResult> {
  const { checkPipeline, closePipeline } = stepsFor<PipelineActivities>(request);
  const checked = await checkPipeline(request, start).catch((error: unknown) => {
    throw unwrapFailure(error);
  });
  if (checked.message !== undefined) throw failure(checked.message, FailureType.badRequest, checked.errors);
  const { schedule } = checked;
  introduce(schedule.subject);
  const ends = new Map<string, Promise<AssetResult>>();
  let running = 0;
  let started = 0;
  let failureType: string | undefined;

  async function inTurn({ name, after, parents }: Schedule['assets'][0]): Promise<AssetResult> {
    const without = { name, ...emptyResult(assetLoadId(schedule.loadId, schedule.name, name)) };
    const lacking = (await Promise.all(after.map((input) => ends.get(input) as Promise<AssetResult>))).find(
      (input) => !hasLanded(input),
    );
    if (lacking) {
      const what = parents?.includes(lacking.name) ? 'parent' : 'input';
      return { ...without, status: 'skipped', reason: `Its ${what} ${quote(lacking.name)} has not landed.` };
    }
    while (running >= schedule.concurrency) await condition(() => running < schedule.concurrency);
    if (isHistoryFull()) {
      failureType ??= FailureType.badRequest;
      const reason = `The results so far fill ${MOST_HISTORY_MIB} MiB of the workflow's history. Run the rest with select, or split the pipeline.`;
      return { ...without, status: 'failed', reason };
    }
    running++;
    showDetails({ totals: `${++started} of ${count(schedule.assets.length, 'asset')} started` });
    try {
      return await runAsset(request, schedule, name);
    } catch (error) {
      if (isCancellation(error)) throw error;
      failureType ??= ((error as Error).cause as ApplicationFailure | undefined)?.type ?? 'SystemFailure';
      return { ...without, status: 'failed', reason: rootCause(error) };
    } finally {
      running--;
    }
  }

  for (const asset of schedule.assets) ends.set(asset.name, inTurn(asset));
  // After a cancel, every load gets to stop its jobs.
  await Promise.allSettled(ends.values());
  const assets = await Promise.all(ends.values());
  const previews = await closePipeline(schedule.plan, pipelineSummary(schedule, assets));
  const result = pipelineResult(
    schedule,
    assets.map((asset) => ({ ...asset, ...previews[asset.name] })),
  );
  showStatus(result);
  if (result.reason)
    throw failure(failureMessage(result), failureType ?? FailureType.violation, { ...result, failure: failureType });
  return result;
}
