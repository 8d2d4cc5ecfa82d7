import { isPublished, type Result } from '../model/result/result.js';
import { type Dc43, routeOf } from './dc43.js';
import { Undeliverable } from './outbox.js';
import type { RunRecord, StoredVerdict } from './records.js';
import type { LoadRow } from './tables.js';

interface Ids {
  contract_id: string;
  contract_version: string;
  dataset_id: string;
  dataset_version: string;
}

/** The body of its `evaluate`. */
interface Evaluation extends Ids {
  operation: 'read' | 'write';
  validation: object;
  observations: object;
  pipeline_context: Context;
}

interface Context extends Record<string, unknown> {
  weir?: { claim: string; loadId: string; place?: string };
}

interface Activity extends Ids {
  events: (Pick<Ids, 'contract_id' | 'contract_version'> & {
    operation: string;
    pipeline_context?: Context;
    dq_status: Result['status'];
    dq_reason?: string;
    recorded_at: string;
  })[];
}

const query = (keys: object): string => `?${new URLSearchParams({ ...keys })}`;

const fetchActivity = async (dc43: Dc43, keys: Partial<Ids>): Promise<Activity[]> =>
  (await dc43.ask<Activity[]>(`/governance/activity${query(keys)}`)) ?? [];

/** Undefined for a run without a contract, which dc43 has no record for. */
export function evaluationOf(load: LoadRow, result: Result): Evaluation | undefined {
  const { contract, status, reason, rows, findings, outputs, datasetVersion, pipelineContext } = result;
  if (!contract) return undefined;
  const { claim, loadId, namespace, workflowId, runId } = load;
  // dc43 derives the verdict anew, and blocks a write that has any metric `violations.*`.
  const counts = findings.map(({ rule, failedRows }) => [
    `${status === 'block' ? 'violations' : 'tolerated'}.${rule}`,
    failedRows,
  ]);
  const totals = { row_count: rows.read, valid_rows: rows.valid, rejected_rows: rows.rejected };
  const metrics = { ...totals, ...Object.fromEntries(counts) };
  const messages = [...findings, ...(result.source?.findings ?? [])].map(({ message }) => message);
  const written = outputs.find(isPublished);
  return {
    contract_id: contract.id,
    contract_version: contract.version,
    dataset_id: load.dataset,
    dataset_version: datasetVersion ?? loadId,
    operation: load.kind === 'read' ? 'read' : 'write',
    validation: { ok: status !== 'block', errors: status === 'block' ? [reason] : [], warnings: messages, metrics },
    observations: { metrics, schema: {} },
    pipeline_context: {
      ...pipelineContext,
      weir: { claim, loadId, namespace, workflowId, runId, place: written?.path ?? written?.table } as Context['weir'],
    },
  };
}

/** Each `evaluate` adds an event, so it is sent only if the service has none of this run. */
export async function sendEvaluation(dc43: Dc43, payload: unknown): Promise<void> {
  const { validation: _validation, observations: _observations, ...rest } = payload as Evaluation;
  const { operation, pipeline_context: context, ...ids } = rest;
  if (!(await dc43.ask(routeOf('contract', ids.contract_id, ids.contract_version))))
    throw new Undeliverable(
      `${dc43.name} has no contract ${ids.contract_id}@${ids.contract_version}, and so takes no record of it`,
    );
  const events = (
    await fetchActivity(dc43, { dataset_id: ids.dataset_id, dataset_version: ids.dataset_version })
  ).flatMap(({ events }) => events);
  if (!events.some((event) => event.pipeline_context?.weir?.claim === context.weir?.claim))
    await dc43.ask('/governance/evaluate', payload);
  if (operation === 'write' && context.weir?.place) await dc43.ask('/governance/link', ids);
}

/** The last word on a version. A read of Weir's own has none, since the next one validates for itself. */
export async function verdictIn(dc43: Dc43, ids: Ids): Promise<StoredVerdict | undefined> {
  const events = (
    await fetchActivity(dc43, { dataset_id: ids.dataset_id, dataset_version: ids.dataset_version })
  ).flatMap(({ events }) => events);
  const event = events.findLast(({ operation, pipeline_context }) => operation !== 'read' || !pipeline_context?.weir);
  if (events.length)
    return event && { status: event.dq_status, reason: event.dq_reason, ...event.pipeline_context?.weir };
  return dc43.ask<StoredVerdict>(`/governance/status${query(ids)}`);
}

/** The runs that the service has of a dataset. */
export async function runsIn(dc43: Dc43, dataset: string): Promise<RunRecord[]> {
  const activities = await fetchActivity(dc43, { dataset_id: dataset });
  return activities.flatMap(({ dataset_version, events }) =>
    events.map(
      ({
        operation,
        contract_id,
        contract_version,
        dq_status,
        dq_reason,
        recorded_at,
        pipeline_context: { weir, ...pipelineContext } = {},
      }) =>
        ({
          kind: operation === 'read' ? 'read' : 'load',
          dataset,
          datasetVersion: dataset_version,
          contract: { id: contract_id, version: contract_version },
          status: dq_status,
          reason: dq_reason,
          loadId: weir?.loadId ?? '',
          startedAt: recorded_at,
          finishedAt: recorded_at,
          outputs: [] as Result['outputs'],
          pipelineContext,
        }) as RunRecord,
    ),
  );
}
