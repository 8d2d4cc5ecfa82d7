import type { Snapshot } from '../engine/sources/snapshot.js';
import { findFaultyFiles } from '../engine/validation/findings.js';
import { updateLoad } from '../governance/loads.js';
import { now } from '../governance/tables.js';
import {
  type Contracts,
  type LoadContext,
  type LoadPlan,
  type NewInput,
  requireEntry,
} from '../load/context/context.js';
import { recordOpenLoad } from '../load/lifecycle/finish.js';
import { prepareMetrics } from '../load/lifecycle/metrics.js';
import { draftContract } from '../load/validation/draft-contract.js';
import { planCommit } from '../load/validation/plan-commit.js';
import { runValidation, type ValidationOptions } from '../load/validation/run-validation.js';
import { reviewMs } from '../model/request/governance-keys.js';
import { datasetFinding, type Result } from '../model/result/result.js';
import { type FailureCounts, hasFailed } from '../model/run/interventions.js';
import type { Plan } from '../model/run/run.js';
import { summarise } from './locate-dataset.js';

/** Stores the drafts of products whose ports are new or changed, and says why the run stops. */
async function proposePorts({ services, request }: LoadContext, { ports }: Contracts): Promise<Partial<Result>> {
  const drafts = [];
  for (const { draft, document } of ports.proposals)
    drafts.push({
      ...draft,
      location: request.dryRun ? undefined : await services.catalogue.save('product', document),
    });
  const names = drafts.map(({ id, version }) => `${id}@${version}`).join(' and ');
  return drafts.length
    ? {
        status: 'block',
        reason: `A port is new or changed. A steward has to make ${names} active first.`,
        draft: drafts.at(-1),
      }
    : {};
}

export async function planLoad(context: LoadContext, circumstances: ValidationOptions): Promise<LoadPlan> {
  const { load, request, workspace, journal } = context;
  const contracts = await requireEntry<Contracts>(context, 'contracts', 'resolveContract');
  const snapshot = await requireEntry<Snapshot>(context, 'snapshot', 'locateDataset');
  const news = await journal.get<NewInput>('news');
  await prepareMetrics(context);
  const judged = await runValidation(context, contracts, snapshot, circumstances);
  const { report, rowScan, status, reason, outputs, source, rerouted, intervention } = judged;
  const commits = rowScan
    ? await Promise.all(outputs.map((output) => planCommit(context, rowScan, contracts.target, output)))
    : [];

  const warning = intervention && datasetFinding(`intervention.${intervention.action}`, 'warning', intervention.reason);
  const findings = [...report.findings, ...(news?.notices ?? []), ...(warning ? [warning] : [])];
  const batch = load.stream === null ? undefined : { stream: load.stream, number: load.batch ?? 0 };
  const drafted = async (): Promise<Pick<Result, 'draft'>> => ({
    draft: await draftContract(context, contracts, judged),
  });
  const result: Result = {
    status: status === 'ok' && (findings.length || source?.findings.length) ? 'warn' : status,
    loadId: load.loadId,
    dataset: load.dataset,
    datasetVersion: request.target ? contracts.targetVersion : snapshot.datasetVersion,
    sourceVersion: request.target && snapshot.datasetVersion,
    reason,
    ...report,
    findings,
    outputs: request.dryRun ? outputs.map(({ role, path, table, rows }) => ({ role, path, table, rows })) : [],
    source,
    input: contracts.ports.input,
    output: contracts.ports.output,
    snapshot: request.target || request.dryRun ? undefined : summarise(load.key, snapshot),
    faultyFiles:
      news && hasFailed(report) && !rerouted ? await findFaultyFiles(workspace, snapshot, rowScan) : undefined,
    batch: batch && {
      ...batch,
      arrivedAt: new Date(news?.arrived ?? Number.NaN).toJSON() ?? undefined,
      rerouted,
      intervention,
    },
    ...(request.draftOnViolation && (await journal.once('draft', drafted))),
    ...(await proposePorts(context, contracts)),
  };
  const patience =
    status === 'block' && rowScan && !request.dryRun && !circumstances.approved && reviewMs(request.review);
  if (patience)
    return {
      result,
      rowScan,
      commits: [],
      failures: circumstances.failures,
      review: { loadId: load.loadId, reason: reason ?? '', until: now(patience) },
    };
  // A stream's own run only tries the schema on its targets, and a batch without rows has nothing to commit.
  return {
    result,
    rowScan,
    commits: request.dryRun || (load.kind === 'stream' && report.rows.read === 0) ? [] : commits,
  };
}

export const summarisePlan = ({ result, commits, review }: LoadPlan): Plan => ({
  status: result.status,
  outputs: commits.map(({ role }) => role),
  review,
});

export async function validateDataset(context: LoadContext, failures?: FailureCounts): Promise<Plan> {
  const plan = await context.journal.once('plan', () => planLoad(context, { failures }));
  if (plan.review) {
    await recordOpenLoad(context, { status: 'waiting', reason: plan.review.reason });
    // No step will renew the lease meanwhile.
    await updateLoad(context.db, context.load, { seenAt: plan.review.until });
  }
  return summarisePlan(plan);
}
