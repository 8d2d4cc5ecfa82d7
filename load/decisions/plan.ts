import { type Snapshot, summarise } from '../../engine/sources/snapshot.js';
import type { Commit } from '../../engine/targets/commit.js';
import type { LoadRow } from '../../governance/tables.js';
import type { RunRequest } from '../../model/request/request.js';
import { type Draft, datasetFinding, type Result } from '../../model/result/result.js';
import type { Plan } from '../../model/run/run.js';
import type { Contracts, LoadPlan, NewInput } from '../context/journal.js';
import type { LoadValidation, ValidationOptions } from '../validation/run-validation.js';
import { type Policy, policyFor } from './policy.js';
import { isHeld } from './verdict.js';

/** All that has been found out about a run. */
export interface Evidence extends Pick<Result, 'faultyFiles' | 'draft'> {
  load: Pick<LoadRow, 'loadId' | 'key' | 'dataset'>;
  contracts: Pick<Contracts, 'targetVersion' | 'ports'>;
  snapshot: Snapshot;
  input?: NewInput;
  validation: LoadValidation;
  /** One for each of the verdict's outputs. */
  commits: Commit[];
  /** Of products whose ports are new or changed. */
  portDrafts: Draft[];
}

function resultFor(request: RunRequest, policy: Policy, evidence: Evidence): Result {
  const { load, contracts, snapshot, input, validation, faultyFiles, draft, portDrafts } = evidence;
  const { report, status, reason, outputs, source, rerouted, intervention } = validation;
  const warning = intervention && datasetFinding(`intervention.${intervention.action}`, 'warning', intervention.reason);
  const findings = [...report.findings, ...(input?.notices ?? []), ...(warning ? [warning] : [])];
  const arrivedAt = input?.arrived === undefined ? undefined : new Date(input.arrived).toJSON();
  const products = portDrafts.map(({ id, version }) => `${id}@${version}`).join(' and ');
  return {
    status: status === 'ok' && (findings.length || source?.findings.length) ? 'warn' : status,
    loadId: load.loadId,
    dataset: load.dataset,
    datasetVersion: request.target ? contracts.targetVersion : snapshot.datasetVersion,
    sourceVersion: request.target && snapshot.datasetVersion,
    reason,
    ...report,
    findings,
    outputs: policy.persists ? [] : outputs.map(({ role, path, table, rows }) => ({ role, path, table, rows })),
    source,
    input: contracts.ports.input,
    output: contracts.ports.output,
    snapshot: policy.keepsSnapshot ? summarise(load.key, snapshot) : undefined,
    faultyFiles,
    batch: request.kind === 'batch' ? { ...request.batch, arrivedAt, rerouted, intervention } : undefined,
    draft: portDrafts.at(-1) ?? draft,
    ...(products && {
      status: 'block',
      reason: `A port is new or changed. A steward has to make ${products} active first.`,
    }),
  };
}

/** What the run is to do: wait for a steward, or make its commits. `now` is in milliseconds since 1970. */
export function planFor(request: RunRequest, evidence: Evidence, options: ValidationOptions, now: number): LoadPlan {
  const { failures, approved } = options;
  const policy = policyFor(request);
  const { status, reason = '', rowScan, report } = evidence.validation;
  const result = resultFor(request, policy, evidence);
  // No strategy can release a source that could not be read.
  if (status === 'block' && rowScan && policy.reviewMs && !approved && (request.review || isHeld(report))) {
    const review = { loadId: result.loadId, reason, until: new Date(now + policy.reviewMs).toISOString() };
    return { result, rowScan, commits: [], failures, review };
  }
  const isCommitted = policy.persists && (policy.commitsEmpty || report.rows.read > 0);
  return { result, rowScan, commits: isCommitted ? evidence.commits : [] };
}

export const summarisePlan = ({ result, commits, review }: LoadPlan): Plan => ({
  status: result.status,
  rows: result.rows,
  outputs: commits.map(({ role }) => role),
  review,
});
