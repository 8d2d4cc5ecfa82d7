import type { Snapshot } from '../engine/sources/snapshot.js';
import { faultyFiles } from '../engine/validation/findings.js';
import { updateLoad } from '../governance/loads.js';
import { now } from '../governance/tables.js';
import { type Contracts, entry, type Job, type JournalledPlan, type News } from '../load/context/context.js';
import { record } from '../load/lifecycle/finish.js';
import { prepareMetrics } from '../load/lifecycle/metrics.js';
import { draftContract } from '../load/validation/draft-contract.js';
import { prepare } from '../load/validation/plan-commit.js';
import { type Circumstances, judgeSnapshot } from '../load/validation/run-validation.js';
import { reviewMs } from '../model/request/governance-keys.js';
import { datasetFinding, type Result } from '../model/result/result.js';
import { hasFailed, type Watch } from '../model/run/interventions.js';
import type { Plan } from '../model/run/run.js';
import { summarise } from './locate-dataset.js';

/** Stores the drafts of products whose ports are new or changed, and says why the run stops. */
async function proposePorts({ services, request }: Job, { ports }: Contracts): Promise<Partial<Result>> {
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

export async function decide(job: Job, circumstances: Circumstances): Promise<JournalledPlan> {
  const { load, request, workspace, journal } = job;
  const contracts = await entry<Contracts>(job, 'contracts', 'resolveContract');
  const snapshot = await entry<Snapshot>(job, 'snapshot', 'locateDataset');
  const news = await journal.get<News>('news');
  await prepareMetrics(job);
  const judged = await judgeSnapshot(job, contracts, snapshot, circumstances);
  const { report, audit, status, reason, outputs, source, rerouted, intervention } = judged;
  const commits = audit
    ? await Promise.all(outputs.map((output) => prepare(job, audit, contracts.target, output)))
    : [];

  const warning = intervention && datasetFinding(`intervention.${intervention.action}`, 'warning', intervention.reason);
  const findings = [...report.findings, ...(news?.notices ?? []), ...(warning ? [warning] : [])];
  const batch = load.stream === null ? undefined : { stream: load.stream, number: load.batch ?? 0 };
  const drafted = async (): Promise<Pick<Result, 'draft'>> => ({ draft: await draftContract(job, contracts, judged) });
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
    faultyFiles: news && hasFailed(report) && !rerouted ? await faultyFiles(workspace, snapshot, audit) : undefined,
    batch: batch && {
      ...batch,
      arrivedAt: new Date(news?.arrived ?? Number.NaN).toJSON() ?? undefined,
      rerouted,
      intervention,
    },
    ...(request.draftOnViolation && (await journal.once('draft', drafted))),
    ...(await proposePorts(job, contracts)),
  };
  const patience =
    status === 'block' && audit && !request.dryRun && !circumstances.approved && reviewMs(request.review);
  if (patience)
    return {
      result,
      audit,
      commits: [],
      watch: circumstances.watch,
      review: { loadId: load.loadId, reason: reason ?? '', until: now(patience) },
    };
  // A stream's own run only tries the schema on its targets, and a batch without rows has nothing to commit.
  return {
    result,
    audit,
    commits: request.dryRun || (load.kind === 'stream' && report.rows.read === 0) ? [] : commits,
  };
}

export const planOf = ({ result, commits, review }: JournalledPlan): Plan => ({
  status: result.status,
  outputs: commits.map(({ role }) => role),
  review,
});

export async function validateDataset(job: Job, watch?: Watch): Promise<Plan> {
  const plan = await job.journal.once('plan', () => decide(job, { watch }));
  if (plan.review) {
    await record(job, { status: 'waiting', reason: plan.review.reason });
    // No step will renew the lease meanwhile.
    await updateLoad(job.db, job.load, { seenAt: plan.review.until });
  }
  return planOf(plan);
}
