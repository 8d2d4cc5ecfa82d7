import { type LineageDataset, type LineageRun, runEvent } from '../../formats/openlineage.js';
import { Dc43 } from '../../governance/dc43.js';
import { evaluationOf, sendEvaluation } from '../../governance/dc43-records.js';
import { deliver, post, type Senders, sendEvent } from '../../governance/outbox.js';
import { emitSpans } from '../../governance/spans.js';
import type { Db } from '../../governance/store.js';
import { now } from '../../governance/tables.js';
import { STORED_VERDICT } from '../../model/contract/overrides.js';
import { placesOf } from '../../model/request/places.js';
import { isPublished, writtenVersion } from '../../model/result/result.js';
import { isStopped, type Outcome } from '../../model/run/run.js';
import { messageOf } from '../../model/text.js';
import { type Field, typeText } from '../../spark/types.js';
import type { LoadContext, Services } from '../context/context.js';

export const sendersOf = ({ lineage, catalogue }: Services): Senders => ({
  ...(lineage && { openLineage: (event) => sendEvent(lineage, event) }),
  ...(catalogue instanceof Dc43 && { dc43: (evaluation) => sendEvaluation(catalogue, evaluation) }),
});

const lineageFields = (fields?: Field[]): LineageDataset['fields'] =>
  fields?.map(({ name, type }) => ({ name, type: typeText(type) }));

async function readLineage(
  { services, load, request, journal }: LoadContext,
  runId: string,
  outcome?: Outcome,
): Promise<LineageRun> {
  const snapshot = await journal.get('snapshot');
  const plan = await journal.get('plan');
  const { pipelineContext: context = {} } = request;
  const { valid } = placesOf(request);
  const columns = plan?.rowScan?.plan.columns.filter(({ published }) => published);
  const outputs = outcome?.outputs.map((output) => ({
    options: {},
    ...plan?.commits.find(({ role }) => role === output.role),
    ...output,
    version: writtenVersion(output)?.version ?? outcome.datasetVersion,
    fields: isPublished(output) ? lineageFields(columns) : undefined,
  }));
  const { loadId, workflowId } = load;
  return {
    runId,
    namespace: String(context.job_namespace ?? services.lineage?.namespace),
    name: String(context.job_name ?? context.pipeline ?? `${load.kind}.${load.dataset}`),
    isStreaming: load.kind === 'stream',
    input: { ...request.source, version: snapshot?.datasetVersion, fields: lineageFields(snapshot?.columns) },
    outputs: outputs ?? (valid ? [valid] : []),
    details: { loadId, workflowId, workflowRunId: load.runId, contract: outcome?.contract, pipelineContext: context },
  };
}

/** Returns the channels that did not take the run's messages. */
async function send({ services, db }: LoadContext, runId: string): Promise<string[]> {
  const errors = await deliver(db, sendersOf(services), runId).catch((error: unknown) => new Map([['store', error]]));
  for (const [channel, error] of errors) services.warn(`The run was not published to ${channel}: ${messageOf(error)}`);
  return [...errors.keys()];
}

/** Tells OpenLineage that the run has started. A batch may wait for input in vain, so its start is told with its end. */
export async function announceStart(context: LoadContext): Promise<void> {
  const { db, load, journal } = context;
  if (!context.policy.publishes.includes('openLineage') || load.kind === 'stream' || (await journal.get('announced')))
    return;
  await post(db, 'openLineage', load.claim, 0, runEvent(await readLineage(context, load.claim), now()));
  await journal.put('announced', { runId: load.claim });
  await send(context, load.claim);
}

export interface Publication {
  /** Call it in the transaction that closes the load. */
  post(db: Db): Promise<void>;
  /** Never fails. Returns the channels that are left for later. */
  send(): Promise<string[]>;
}

/** What a closing load has to tell, taken from its journal while that is there. */
export async function preparePublication(context: LoadContext, outcome: Outcome): Promise<Publication> {
  const { services, load, journal } = context;
  const announced = await journal.get('announced');
  const runId = announced?.runId ?? load.claim.replace(/^.*:/, '');
  const run = context.policy.publishes.includes('openLineage') && (await readLineage(context, runId, outcome));
  const start = run && !announced && runEvent(await readLineage(context, runId), load.startedAt);
  // dc43 keeps one status for a version, which a read that only echoes it must not replace.
  const isVerdict = !isStopped(outcome) && !outcome.findings?.some(({ rule }) => rule === STORED_VERDICT);
  const evaluation =
    services.catalogue instanceof Dc43 &&
    context.policy.publishes.includes('store') &&
    isVerdict &&
    evaluationOf(load, outcome);
  const timings = context.policy.publishes.includes('openTelemetry') && (await journal.all('timing '));
  return {
    async post(db) {
      if (start) await post(db, 'openLineage', runId, 0, start);
      if (run) await post(db, 'openLineage', runId, 1, runEvent(run, now(), outcome));
      if (evaluation) await post(db, 'dc43', runId, 0, evaluation);
    },
    async send() {
      const warn = (error: unknown): void => services.warn(`The run's spans were not exported: ${messageOf(error)}`);
      const [left] = await Promise.all([
        run || evaluation ? send(context, runId) : [],
        timings && emitSpans(load, outcome, timings).catch(warn),
      ]);
      return left;
    },
  };
}
