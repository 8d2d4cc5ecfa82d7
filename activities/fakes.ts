import { ApplicationFailure } from '@temporalio/common';
import { callId } from '../load/context/callers.js';
import { toFailure } from '../load/context/step.js';
import { accepted } from '../model/errors.js';
import { identityOf } from '../model/request/identity.js';
import { type LoadRequest, parseRequestKeys } from '../model/request/request.js';
import { type Finding, hasLanded, type Output, type Result, type RowCounts } from '../model/result/result.js';
import type { Plan, Run } from '../model/run/run.js';
import { count, grouped, messageOf } from '../model/text.js';
import type { WeirActivities } from './types.js';

/** Any fields of a result. The others follow from them. */
export interface ResultParts extends Partial<Omit<Result, 'rows' | 'findings'>> {
  rows?: Partial<RowCounts>;
  findings?: (Partial<Finding> & Pick<Finding, 'rule'>)[];
}

/** A whole result, such as that of a split load from `{ rows: { valid: 9, rejected: 1 } }`. */
export function buildResult({ rows: counts = {}, findings: given = [], ...parts }: ResultParts = {}): Result {
  const { rejected = 0, warned = 0, valid = (counts.read ?? rejected) - rejected } = counts;
  const rows = { read: valid + rejected, valid, rejected, warned };
  const findings = given.map(
    (finding): Finding => ({
      severity: 'error',
      failedRows: rejected,
      message: `${finding.rule} is broken.`,
      samples: [],
      ...finding,
    }),
  );
  const { status = rejected || warned || findings.length ? 'warn' : 'ok' } = parts;
  const outputs: Output[] = [
    ...(rejected ? [{ role: 'reject', rows: rejected } as const] : []),
    { role: 'valid', rows: valid },
  ];
  const blocked = { outputs: [], reason: `${grouped(rejected)} of ${count(rows.read, 'row')} broke the contract.` };
  return {
    loadId: 'load',
    rows,
    findings,
    notEnforced: [],
    outputs,
    ...(status === 'block' && blocked),
    ...parts,
    status,
  };
}

/** What a fake load comes to. If it throws, the load fails. */
export type FakeOutcome = ResultParts | ((request: LoadRequest) => ResultParts | Promise<ResultParts>);

const DAY_MS = 86_400_000;

/**
 * The steps of loads and reads without Spark or a store. As the real ones, they refuse a bad request, wait for a steward
 * under `review`, and return the first result for an id that has landed.
 */
export function fakeActivities(outcome: FakeOutcome = {}): WeirActivities {
  const open = new Map<string, { request: LoadRequest; result?: Result }>();
  const landed = new Map<string, Result>();
  const loadOf = ({ loadId }: Run) => open.get(loadId) as { request: LoadRequest; result: Result };
  const planOf = ({ status, outputs, rows }: Result): Plan => ({
    status,
    rows,
    outputs: outputs.map(({ role }) => role),
  });
  return {
    async resolveContract(kind, request, { caller, defaultLoadId = crypto.randomUUID() } = {}) {
      try {
        if (kind !== 'reprocess') accepted(parseRequestKeys(kind, request));
      } catch (error) {
        throw toFailure(error);
      }
      const loadId = String(
        request.loadId ?? (caller ? callId(caller.workflowId, identityOf(request), caller.nth) : defaultLoadId),
      );
      const first = landed.get(loadId);
      if (first) return { result: { ...first, replayed: true } };
      open.set(loadId, { request: request as LoadRequest });
      return { run: { loadId, claim: 'fake' } };
    },
    locateDataset: async (run) => ({ id: run.loadId, format: loadOf(run).request.source?.format ?? 'csv' }),
    async validateDataset(run) {
      const load = loadOf(run);
      try {
        load.result = buildResult({
          ...(typeof outcome === 'function' ? await outcome(load.request) : outcome),
          loadId: run.loadId,
        });
      } catch (error) {
        throw error instanceof ApplicationFailure
          ? error
          : ApplicationFailure.nonRetryable(messageOf(error), 'SystemFailure');
      }
      const { status, reason = '' } = load.result;
      const review = { loadId: run.loadId, reason, until: new Date(Date.now() + DAY_MS).toISOString() };
      return { ...planOf(load.result), ...(status === 'block' && load.request.review && { review }) };
    },
    async settleReview(run, decision, given) {
      const load = loadOf(run);
      const { rows, findings, loadId } = load.result;
      const review = {
        decision,
        by: given?.by,
        reason: given?.reason ?? 'No steward decided in time.',
        at: new Date().toISOString(),
      };
      load.result = { ...(decision === 'approved' ? buildResult({ rows, findings, loadId }) : load.result), review };
      return planOf(load.result);
    },
    async profileColumns(run) {
      loadOf(run).result = buildResult({ loadId: run.loadId, outputs: [] });
      return {};
    },
    writeDataset: async (run, role) => loadOf(run).result.outputs.find((output) => output.role === role) as Output,
    recordActivity: (async (run: Run, stop?: unknown) => {
      const { result, request } = loadOf(run);
      if (stop) return undefined;
      if (hasLanded(result) && !request.dryRun) landed.set(run.loadId, result);
      return result;
    }) as WeirActivities['recordActivity'],
  };
}
