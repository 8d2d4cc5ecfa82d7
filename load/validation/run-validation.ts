import { isNothing, isText, type Snapshot } from '../../engine/sources/snapshot.js';
import { transform } from '../../engine/sources/transform.js';
import { unreadable } from '../../engine/validation/plan.js';
import type { Audit } from '../../engine/validation/row-scan.js';
import { type Inspection, type InspectOptions, inspect } from '../../engine/validation/validate.js';
import { contractName } from '../../model/contract/contract.js';
import { labelOf } from '../../model/contract/rules.js';
import type { Load, Strategy } from '../../model/request/request.js';
import type { ReadStrategy } from '../../model/request/strategy-keys.js';
import { type Batch, NO_ROWS, type Report, type Result } from '../../model/result/result.js';
import type { Watch } from '../../model/run/interventions.js';
import {
  baseOf,
  blocked,
  judgeLoad,
  judgeRead,
  judgeSecondChance,
  rejectPlace,
  type Verdict,
} from '../../model/run/strategies.js';
import { count, quote } from '../../model/text.js';
import type { Contracts, Job } from '../context/context.js';
import { currentClaim } from '../context/lease.js';
import type { Role } from '../request/locations.js';
import { intervene } from './intervention.js';
import { lookupsOf } from './lookups.js';
import { storedVerdicts } from './stored-verdict.js';
import { type Choice, underStrategy } from './strategy.js';

/** Faulty rows may be written too, and a merge cannot place one whose key is at fault. */
function faultyKey({ gate, failedRows }: Audit, takesAll: boolean): string | undefined {
  const { primaryKey, columns, rules } = gate;
  const absent = columns.find(({ name, source }) => !source && primaryKey.includes(name));
  const broken = rules.find(({ check, members, severity }, index) => {
    const columns = members.map(labelOf);
    const onKey =
      check.kind === 'unique' ? columns.join() === primaryKey.join() : primaryKey.includes(columns[0] ?? '');
    const spoilsKey = check.kind === 'wellFormed' || (onKey && ['unique', 'type', 'required'].includes(check.kind));
    return spoilsKey && failedRows[index] && (takesAll || severity === 'warning');
  });
  const cause = absent ? `the source lacks "${absent.name}"` : broken && `rows break ${broken.name}`;
  return cause && `A merge needs sound keys, and ${cause}.`;
}

async function judgeTarget(job: Job, { report, audit }: Inspection, approved?: Choice): Promise<Verdict> {
  if (!audit) return judgeRead(report);
  const { source, target, onViolation, expectations } = job.request as Load;
  const fatal = report.findings.find(
    ({ rule, severity }) => severity === 'error' && expectations?.[rule]?.action === 'fail',
  );
  if (fatal && !approved && !source.rejects)
    return blocked(`${count(fatal.failedRows, 'row')} broke ${quote(fatal.rule)}, which must hold.`);
  const verdict = source.rejects
    ? judgeSecondChance(report, target, source.rejects.released)
    : await underStrategy<Strategy>(job, 'target', approved ?? onViolation, report, (strategy) =>
        judgeLoad(report, target, strategy),
      );
  const merge = verdict.outputs.find(({ mode }) => mode === 'merge');
  const reason = merge && faultyKey(audit, merge.role === 'all');
  return reason ? blocked(reason) : verdict;
}

async function settingsOf(job: Job, contracts: Contracts, role: Role, snapshot: Snapshot): Promise<InspectOptions> {
  const { extraColumns, samples } = job.request;
  const lookups = await lookupsOf(job, contracts, role, snapshot);
  return { name: role, keepsRejects: false, extraColumns, samples, now: Date.parse(job.load.startedAt), lookups };
}

/** A steward who releases a load lets its source pass. */
async function judgeSource(job: Job, contracts: Contracts, snapshot: Snapshot, approved?: Choice): Promise<Judged> {
  const { request, workspace } = job;
  const settings = await settingsOf(job, contracts, 'source', snapshot);
  const inspected = await inspect(workspace, snapshot, contracts.source, settings);
  const report = {
    ...inspected.report,
    findings: [...(await storedVerdicts(job, contracts, snapshot)), ...inspected.report.findings],
  };
  const choice = (approved && request.target ? ({ strategy: 'noop' } as const) : approved) ??
    request.source.onViolation ?? { strategy: 'block' };
  const verdict = inspected.audit
    ? await underStrategy<ReadStrategy>(job, 'source', choice, report, (strategy) => judgeRead(report, strategy))
    : judgeRead(report);
  return { ...inspected, report, ...verdict, role: 'source', settings };
}

/** A transform's report, with how its files were read. */
const withReading = (report: Report, { findings, detected }: Report): Report => ({
  ...report,
  findings: [...report.findings, ...findings.filter(({ failedRows }) => failedRows === 0)],
  detected: detected && { layouts: detected.layouts, spellings: report.detected?.spellings ?? [] },
});

export interface Judged extends Inspection, Verdict, Pick<Result, 'source'>, Pick<Batch, 'rerouted' | 'intervention'> {
  /** Whose contract the report is of, and how it was applied. */
  role?: Role;
  settings?: InspectOptions;
}

export interface Circumstances {
  /** Given for the batches of a stream. */
  watch?: Watch;
  /** The strategy under which a steward has released the run. */
  approved?: Choice;
}

/** The source's gate, the transform and the target's gate. `rerouted` sends every row to the rejects instead. */
async function judgeRows(
  job: Job,
  contracts: Contracts,
  snapshot: Snapshot,
  approved?: Choice,
  rerouted = false,
): Promise<Judged> {
  const { request, workspace, journal } = job;
  const read = contracts.source && (await judgeSource(job, contracts, snapshot, approved));
  if (!request.target) return read as Judged;
  const source = read && { status: read.status, ...read.report };
  const isSourceBlocked = read?.status === 'block';
  if (read && isSourceBlocked && !rerouted) return { ...read, source };

  // Other loads may have added keys to the target while the run waited for its steward.
  const name = approved && request.target.uniqueAcrossLoads ? `approved-${currentClaim()}` : 'target';
  const settings = {
    ...(await settingsOf(job, contracts, isSourceBlocked ? 'source' : 'target', snapshot)),
    name: rerouted ? 'rerouted' : name,
    keepsRejects: rerouted || Boolean(request.review) || baseOf(request.onViolation).strategy === 'split',
    rerouted,
  };
  // Only an audit shows that text files were read rightly, so they get one before a transform hides them.
  const needsProof = !read && request.transform && isText(snapshot);
  const proof = needsProof
    ? await inspect(workspace, snapshot, undefined, {
        ...settings,
        name: 'source',
        keepsRejects: false,
        rerouted: false,
        samples: 0,
      })
    : undefined;
  if (proof && !proof.audit) return { ...proof, ...judgeRead(proof.report) };
  const proven = (read ?? proof)?.audit?.gate.snapshot ?? snapshot;
  const query = isSourceBlocked || unreadable(proven).length ? undefined : request.transform;
  const input = query
    ? await journal.once('transformed', () => transform(workspace, query, proven, read?.audit?.gate))
    : proven;
  const inspected = await inspect(workspace, input, isSourceBlocked ? contracts.source : contracts.target, settings);
  const inspection = proof ? { ...inspected, report: withReading(inspected.report, proof.report) } : inspected;
  if (!rerouted || !inspection.audit)
    return { ...inspection, ...(await judgeTarget(job, inspection, approved)), source, role: 'target', settings };
  const rejects = {
    ...rejectPlace(request),
    role: 'reject',
    mode: 'append',
    rows: inspection.report.rows.read,
  } as const;
  return { ...inspection, status: 'warn', outputs: [rejects], source, rerouted };
}

export async function judgeSnapshot(
  job: Job,
  contracts: Contracts,
  snapshot: Snapshot,
  { watch, approved }: Circumstances,
): Promise<Judged> {
  if (isNothing(snapshot)) {
    const contract = contracts.target ?? contracts.source;
    return {
      report: { contract: contract && contractName(contract), rows: NO_ROWS, findings: [], notEnforced: [] },
      status: 'ok',
      outputs: [],
    };
  }
  const judged = await judgeRows(job, contracts, snapshot, approved, watch?.rerouting);
  // An intervention acts after its batch, except that a reroute saves a batch that would be blocked.
  const intervention = watch && !watch.rerouting ? await intervene(job, watch, judged.report) : undefined;
  const isSaved = judged.status === 'block' && intervention?.action === 'reroute';
  return { ...(isSaved ? await judgeRows(job, contracts, snapshot, approved, true) : judged), intervention };
}
