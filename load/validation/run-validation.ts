import { isNothing, isText, type Snapshot } from '../../engine/sources/snapshot.js';
import { transform } from '../../engine/sources/transform.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import { unreadable, type ValidateOptions, type Validation, validate } from '../../engine/validation/validate.js';
import { contractName } from '../../model/contract/contract.js';
import { labelOf } from '../../model/contract/rules.js';
import type { Load, Strategy } from '../../model/request/request.js';
import type { ReadStrategy } from '../../model/request/strategy-keys.js';
import { type Batch, NO_ROWS, type Report, type Result } from '../../model/result/result.js';
import type { FailureCounts } from '../../model/run/interventions.js';
import {
  baseOf,
  blocked,
  rejectPlace,
  type Verdict,
  verdictForLoad,
  verdictForRead,
  verdictForReprocess,
} from '../../model/run/strategies.js';
import { count, quote } from '../../model/text.js';
import type { Contracts, LoadContext } from '../context/context.js';
import { currentClaim } from '../context/lease.js';
import type { EndpointRole } from '../request/locations.js';
import { intervene } from './intervention.js';
import { prepareLookups } from './lookups.js';
import { findStoredVerdicts } from './stored-verdict.js';
import { applyStrategy, type StrategyChoice } from './strategy.js';

/** Faulty rows may be written too, and a merge cannot place one whose key is at fault. */
function faultyKey({ plan, failedRows }: RowScan, takesAll: boolean): string | undefined {
  const { primaryKey, columns, rules } = plan;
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

async function applyTargetStrategy(
  context: LoadContext,
  { report, rowScan }: Validation,
  approved?: StrategyChoice,
): Promise<Verdict> {
  if (!rowScan) return verdictForRead(report);
  const { source, target, onViolation, expectations } = context.request as Load;
  const fatal = report.findings.find(
    ({ rule, severity }) => severity === 'error' && expectations?.[rule]?.action === 'fail',
  );
  if (fatal && !approved && !source.rejects)
    return blocked(`${count(fatal.failedRows, 'row')} broke ${quote(fatal.rule)}, which must hold.`);
  const verdict = source.rejects
    ? verdictForReprocess(report, target, source.rejects.released)
    : await applyStrategy<Strategy>(context, 'target', approved ?? onViolation, report, (strategy) =>
        verdictForLoad(report, target, strategy),
      );
  const merge = verdict.outputs.find(({ mode }) => mode === 'merge');
  const reason = merge && faultyKey(rowScan, merge.role === 'all');
  return reason ? blocked(reason) : verdict;
}

async function prepareOptions(
  context: LoadContext,
  contracts: Contracts,
  role: EndpointRole,
  snapshot: Snapshot,
): Promise<ValidateOptions> {
  const { extraColumns, samples } = context.request;
  const lookups = await prepareLookups(context, contracts, role, snapshot);
  return { name: role, keepsRejects: false, extraColumns, samples, now: Date.parse(context.load.startedAt), lookups };
}

/** A steward who releases a load lets its source pass. */
async function validateSource(
  context: LoadContext,
  contracts: Contracts,
  snapshot: Snapshot,
  approved?: StrategyChoice,
): Promise<LoadValidation> {
  const { request, workspace } = context;
  const settings = await prepareOptions(context, contracts, 'source', snapshot);
  const inspected = await validate(workspace, snapshot, contracts.source, settings);
  const report = {
    ...inspected.report,
    findings: [...(await findStoredVerdicts(context, contracts, snapshot)), ...inspected.report.findings],
  };
  const choice = (approved && request.target ? ({ strategy: 'noop' } as const) : approved) ??
    request.source.onViolation ?? { strategy: 'block' };
  const verdict = inspected.rowScan
    ? await applyStrategy<ReadStrategy>(context, 'source', choice, report, (strategy) =>
        verdictForRead(report, strategy),
      )
    : verdictForRead(report);
  return { ...inspected, report, ...verdict, role: 'source', settings };
}

/** A transform's report, with how its files were read. */
const withReading = (report: Report, { findings, detected }: Report): Report => ({
  ...report,
  findings: [...report.findings, ...findings.filter(({ failedRows }) => failedRows === 0)],
  detected: detected && { layouts: detected.layouts, spellings: report.detected?.spellings ?? [] },
});

export interface LoadValidation
  extends Validation,
    Verdict,
    Pick<Result, 'source'>,
    Pick<Batch, 'rerouted' | 'intervention'> {
  /** Whose contract the report is of, and how it was applied. */
  role?: EndpointRole;
  settings?: ValidateOptions;
}

export interface ValidationOptions {
  /** Given for the batches of a stream. */
  failures?: FailureCounts;
  /** The strategy under which a steward has released the run. */
  approved?: StrategyChoice;
}

/** The source's gate, the transform and the target's gate. `rerouted` sends every row to the rejects instead. */
async function validateSourceAndTarget(
  context: LoadContext,
  contracts: Contracts,
  snapshot: Snapshot,
  approved?: StrategyChoice,
  rerouted = false,
): Promise<LoadValidation> {
  const { request, workspace, journal } = context;
  const read = contracts.source && (await validateSource(context, contracts, snapshot, approved));
  if (!request.target) return read as LoadValidation;
  const source = read && { status: read.status, ...read.report };
  const isSourceBlocked = read?.status === 'block';
  if (read && isSourceBlocked && !rerouted) return { ...read, source };

  // Other loads may have added keys to the target while the run waited for its steward.
  const name = approved && request.target.uniqueAcrossLoads ? `approved-${currentClaim()}` : 'target';
  const settings = {
    ...(await prepareOptions(context, contracts, isSourceBlocked ? 'source' : 'target', snapshot)),
    name: rerouted ? 'rerouted' : name,
    keepsRejects: rerouted || Boolean(request.review) || baseOf(request.onViolation).strategy === 'split',
    rerouted,
  };
  // Only an audit shows that text files were read rightly, so they get one before a transform hides them.
  const needsProof = !read && request.transform && isText(snapshot);
  const proof = needsProof
    ? await validate(workspace, snapshot, undefined, {
        ...settings,
        name: 'source',
        keepsRejects: false,
        rerouted: false,
        samples: 0,
      })
    : undefined;
  if (proof && !proof.rowScan) return { ...proof, ...verdictForRead(proof.report) };
  const proven = (read ?? proof)?.rowScan?.plan.snapshot ?? snapshot;
  const query = isSourceBlocked || unreadable(proven).length ? undefined : request.transform;
  const input = query
    ? await journal.once('transformed', () => transform(workspace, query, proven, read?.rowScan?.plan))
    : proven;
  const inspected = await validate(workspace, input, isSourceBlocked ? contracts.source : contracts.target, settings);
  const inspection = proof ? { ...inspected, report: withReading(inspected.report, proof.report) } : inspected;
  if (!rerouted || !inspection.rowScan)
    return {
      ...inspection,
      ...(await applyTargetStrategy(context, inspection, approved)),
      source,
      role: 'target',
      settings,
    };
  const rejects = {
    ...rejectPlace(request),
    role: 'reject',
    mode: 'append',
    rows: inspection.report.rows.read,
  } as const;
  return { ...inspection, status: 'warn', outputs: [rejects], source, rerouted };
}

export async function runValidation(
  context: LoadContext,
  contracts: Contracts,
  snapshot: Snapshot,
  { failures, approved }: ValidationOptions,
): Promise<LoadValidation> {
  if (isNothing(snapshot)) {
    const contract = contracts.target ?? contracts.source;
    return {
      report: { contract: contract && contractName(contract), rows: NO_ROWS, findings: [], notEnforced: [] },
      status: 'ok',
      outputs: [],
    };
  }
  const judged = await validateSourceAndTarget(context, contracts, snapshot, approved, failures?.rerouting);
  // An intervention acts after its batch, except that a reroute saves a batch that would be blocked.
  const intervention = failures && !failures.rerouting ? await intervene(context, failures, judged.report) : undefined;
  const isSaved = judged.status === 'block' && intervention?.action === 'reroute';
  return {
    ...(isSaved ? await validateSourceAndTarget(context, contracts, snapshot, approved, true) : judged),
    intervention,
  };
}
