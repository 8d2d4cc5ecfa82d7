import { landedEntry, sentEntry } from '../../activities/write-dataset.js';
import { removeScratch } from '../../engine/scratch.js';
import { isText } from '../../engine/sources/snapshot.js';
import { recoverCommit, writerOf } from '../../engine/targets/commit.js';
import { Journal } from '../../governance/journal.js';
import { commitReservations, releaseReservations } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import { forgetRecord, saveRecord } from '../../governance/records.js';
import { expireFolder, forgetFolder } from '../../governance/retention.js';
import type { LoadRow, LoadState } from '../../governance/tables.js';
import { has } from '../../model/formats.js';
import { isIdle, isPublished, type Output, type Result, writtenVersion } from '../../model/result/result.js';
import { truncateResult } from '../../model/result/truncate.js';
import type { Outcome, Stop, StoredOutcome } from '../../model/run/run.js';
import { type Contracts, createContext, type LoadContext, type LoadPlan } from '../context/context.js';
import { preparePublication, publishes } from './publish.js';

/** How long cleanup waits for Spark. */
export const CLEANUP_MS = 20_000;

/** The same job, whose calls to Spark end at the deadline instead of with the activity. */
export const withDeadline = ({ services, db, load }: Pick<LoadContext, 'services' | 'db' | 'load'>): LoadContext =>
  createContext(services, db, load, { signal: AbortSignal.timeout(CLEANUP_MS) });

/** Stops the load's jobs, and finds out which of its writes landed. */
export async function reconcileWrites({ journal, workspace }: LoadContext): Promise<void> {
  await workspace.spark.stop();
  for (const commit of (await journal.get<LoadPlan>('plan'))?.commits ?? []) {
    if (!(await journal.get(sentEntry(commit.role))) || (await journal.get(landedEntry(commit.role)))) continue;
    await writerOf(workspace, commit).stop();
    const output = await recoverCommit(workspace, commit);
    if (output) await journal.put(landedEntry(commit.role), output);
    // A table's history is proof that nothing landed. Elsewhere the doubt stays.
    else if (has(commit.format, 'versioned')) await journal.remove(sentEntry(commit.role));
  }
  await workspace.spark.release();
}

async function outcomeOf({ load, request, journal }: LoadContext, stop?: Stop): Promise<Outcome> {
  const plan = await journal.get<LoadPlan>('plan');
  const landed = await Promise.all((plan?.commits ?? []).map(({ role }) => journal.get<Output>(landedEntry(role))));
  const outputs = request.dryRun ? (plan?.result.outputs ?? []) : landed.filter((output) => output !== undefined);
  const written = outputs.find(isPublished);
  const version = plan?.result.datasetVersion ?? writtenVersion(written)?.version;
  return {
    ...plan?.result,
    loadId: request.loadId ?? load.loadId,
    datasetVersion: written || load.kind === 'read' ? version : undefined,
    outputs,
    pipelineContext: request.pipelineContext,
    dryRun: request.dryRun || undefined,
    ...stop,
  } as Outcome;
}

async function contractHash({ request, journal }: LoadContext): Promise<string | undefined> {
  return (await journal.get<Contracts>('contracts'))?.hashes[request.target ? 'target' : 'source'];
}

/** Records a load that stays open. */
export async function recordOpenLoad(context: LoadContext, stop: Stop): Promise<void> {
  if (publishes(context, 'store'))
    await saveRecord(context.db, context.load, await outcomeOf(context, stop), await contractHash(context));
}

/** A stream's records are its batches. One that was dropped unpublished comes again, and would be counted twice. */
function isWorthRecording({ kind, stream }: LoadRow, outcome: Outcome, state: LoadState): boolean {
  if (kind !== 'stream' || state !== 'free' || outcome.status === 'block') return true;
  return stream !== null && (outcome.status === 'ok' || outcome.status === 'warn') && !isIdle(outcome);
}

/** Records the outcome, lets go of the load id, and removes what no resumption would need. */
export async function closeLoad(context: LoadContext, stop?: Stop): Promise<Outcome> {
  const { db, load, journal } = context;
  const outcome = await outcomeOf(context, stop);
  const hash = await contractHash(context);
  const { rowScan, commits: [first] = [] } = (await journal.get<LoadPlan>('plan')) ?? {};
  const committed = first && (await journal.get(sentEntry(first.role)));
  const state = committed ? (stop ? 'partial' : 'landed') : 'free';
  const restReadsScratch =
    rowScan?.faultyKeys ||
    rowScan?.plan.calls?.rules.some(({ folder }) => folder) ||
    ['staged', 'messages'].includes(rowScan?.plan.snapshot.format ?? '') ||
    (first?.role === 'reject' && !outcome.outputs.length);
  const keepsScratch = state === 'partial' && restReadsScratch;

  const rejectTypes =
    first?.role === 'reject' && rowScan && !isText(rowScan.plan.snapshot)
      ? rowScan.plan.columns.flatMap(({ name, source }) => (source ? { name, type: JSON.stringify(source.type) } : []))
      : undefined;
  const stored = (told: Outcome): StoredOutcome => ({ ...told, rejectTypes });

  const isTold = isWorthRecording(load, outcome, state);
  const publication = isTold ? await preparePublication(context, outcome) : undefined;

  const closed = await db.transaction().execute(async (transaction) => {
    if (
      !(await updateLoad(transaction, load, {
        state,
        outcome: JSON.stringify(stored(stop ? outcome : truncateResult(outcome as Result))),
      }))
    )
      return false;
    if (isTold && publishes(context, 'store')) await saveRecord(transaction, load, stored(outcome), hash);
    else await forgetRecord(transaction, load.key);
    await publication?.post(transaction);
    await new Journal(transaction, load.key).remove('announced');
    if (state !== 'partial') {
      const isDone = state === 'landed' || (!stop && outcome.status !== 'block');
      await (isDone ? commitReservations : releaseReservations)(transaction, load.key);
      await new Journal(transaction, load.key).remove();
    }
    if (!keepsScratch) await expireFolder(transaction, load.scratch);
    return true;
  });
  if (closed && isTold && !context.request.dryRun) context.services.observe(load.kind, load.dataset, outcome);
  // The next batch of a stream waits for neither of these.
  const isWaitedFor = !load.stream || state !== 'landed';
  const sending = closed ? publication?.send() : undefined;
  if (closed && !keepsScratch) {
    // The outcome stands whatever happens here. A folder that stays is swept later.
    const removal = removeScratch(withDeadline(context).workspace.spark, load.scratch)
      .then(() => forgetFolder(db, load.scratch))
      .catch(() => {});
    if (isWaitedFor) await removal;
  }
  const undelivered = isWaitedFor ? await sending : undefined;
  return undelivered?.length ? { ...outcome, undelivered } : outcome;
}
