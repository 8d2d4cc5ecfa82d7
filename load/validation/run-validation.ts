import { randomUUID } from 'node:crypto';
import { unwrapChangeFeed, unwrapDebezium } from '../../engine/changes/envelopes.js';
import { validateFeed } from '../../engine/changes/validate-feed.js';
import { isNothing, isSchemaOnly, isText, type Snapshot } from '../../engine/sources/snapshot.js';
import { transform } from '../../engine/sources/transform.js';
import { findLimits } from '../../engine/targets/limits.js';
import { unreadable, type ValidateOptions, type Validation, validate } from '../../engine/validation/validate.js';
import { type Contract, contractName } from '../../model/contract/contract.js';
import { changesOf, eventColumnsOf } from '../../model/request/changes.js';
import { placesOf } from '../../model/request/places.js';
import type { Place, Strategy, StrategyChoice } from '../../model/request/request.js';
import type { ReadStrategy } from '../../model/request/strategy-keys.js';
import { type Batch, isDatasetError, NO_ROWS, type Result } from '../../model/result/result.js';
import type { FailureCounts } from '../../model/run/interventions.js';
import { baseOf, type Verdict, verdictForRead } from '../../model/run/strategies.js';
import type { LoadContext } from '../context/context.js';
import type { Contracts } from '../context/journal.js';
import { withEvents } from '../decisions/changes.js';
import { mayWait } from '../decisions/policy.js';
import {
  type ForcedVerdict,
  forcedVerdict,
  holdUnusual,
  sourceStrategy,
  sourceVerdict,
  targetVerdict,
} from '../decisions/verdict.js';
import type { EndpointRole } from '../request/locations.js';
import { intervene } from './intervention.js';
import { prepareLookups } from './lookups.js';
import { stampFor } from './plan-commit.js';
import { findStoredVerdicts } from './stored-verdict.js';
import { pickStrategy } from './strategy.js';
import { watchLoad } from './watch.js';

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

interface Input {
  contracts: Contracts;
  snapshot: Snapshot;
  approved?: StrategyChoice;
  /** Sends every row to the rejects. */
  rerouted?: boolean;
}

async function prepareOptions(context: LoadContext, input: Input, role: EndpointRole): Promise<ValidateOptions> {
  const { contracts, snapshot } = input;
  const { extraColumns, samples } = context.request;
  const lookups = await prepareLookups(context, contracts, role, snapshot);
  return { name: role, keepsRejects: false, extraColumns, samples, now: Date.parse(context.load.startedAt), lookups };
}

async function validateSource(context: LoadContext, input: Input): Promise<LoadValidation> {
  const { contracts, snapshot, approved } = input;
  const settings = await prepareOptions(context, input, 'source');
  const validation = await validate(context.workspace, snapshot, contracts.source, settings);
  const findings = [...(await findStoredVerdicts(context, contracts, snapshot)), ...validation.report.findings];
  const report = { ...validation.report, findings };
  const choice = sourceStrategy(context.request, approved);
  const verdict = validation.rowScan
    ? sourceVerdict(report, await pickStrategy<ReadStrategy>(context, 'source', choice, report))
    : verdictForRead(report);
  return { ...validation, report, ...verdict, role: 'source', settings };
}

function validateTarget(
  context: LoadContext,
  snapshot: Snapshot,
  contract: Contract | undefined,
  settings: ValidateOptions,
): Promise<Validation> {
  const { workspace, request } = context;
  const changes = changesOf(request);
  if (!changes || !contract || !settings.isMerge || isSchemaOnly(snapshot))
    return validate(workspace, snapshot, contract, settings);
  return validateFeed(workspace, snapshot, contract, settings, {
    changes,
    place: placesOf(request).valid as Place,
    stamp: stampFor(context),
  });
}

/** The rows of a source that wraps them in change events. */
async function unwrap(
  { request, workspace }: LoadContext,
  { source, target }: Contracts,
  snapshot: Snapshot,
): Promise<Snapshot> {
  if (!eventColumnsOf(request) || isSchemaOnly(snapshot) || (isText(snapshot) && snapshot.notices.some(isDatasetError)))
    return snapshot;
  const open = request.source.envelope ? unwrapDebezium : unwrapChangeFeed;
  return workspace.once('snapshot events', () =>
    open(workspace, snapshot, source ?? (request.transform ? undefined : target)),
  );
}

/** Validates the rows that the transform makes. `source` is there if the source has a contract of its own. */
async function validateTransformed(
  context: LoadContext,
  query: string,
  { contracts, snapshot }: Input,
  settings: ValidateOptions,
  source?: Validation,
): Promise<Validation> {
  const { workspace, journal } = context;
  // Only a row scan shows that text files were read rightly, so they get one before the transform hides them.
  const asText = {
    ...settings,
    name: 'source',
    keepsRejects: false,
    rerouted: false,
    samples: 0,
    isMerge: false,
    limits: undefined,
    watch: undefined,
  };
  const text = !source && isText(snapshot) ? await validate(workspace, snapshot, undefined, asText) : undefined;
  if (text && !text.rowScan) return text;
  const read = text?.rowScan?.plan.snapshot ?? snapshot;
  const rows = unreadable(read).length
    ? read
    : await journal.once('transformed', () => transform(workspace, query, read, source?.rowScan?.plan));
  const validation = await validateTarget(context, rows, contracts.target, settings);
  if (!text) return validation;
  const { report } = validation;
  const { findings, detected } = text.report;
  return {
    ...validation,
    report: {
      ...report,
      findings: [...report.findings, ...findings.filter(({ failedRows }) => failedRows === 0)],
      detected: detected && { layouts: detected.layouts, spellings: report.detected?.spellings ?? [] },
    },
  };
}

/** The source's contract, the transform, the target's contract and the strategy, each as far as the request has one. */
async function validateSourceAndTarget(context: LoadContext, input: Input): Promise<LoadValidation> {
  const { request, workspace } = context;
  const { contracts, approved, rerouted = false } = input;
  if (!request.target) return validateSource(context, input);
  const read = contracts.source && (await validateSource(context, input));
  const source = read && { status: read.status, ...read.report };
  if (read?.status === 'block' && !rerouted) return { ...read, source };

  // A rerouted batch that breaks its source's contract is rejected for those reasons, and is not transformed.
  const role = read?.status === 'block' ? 'source' : 'target';
  // Scratch data is reused by its name. Other loads may have added keys before each attempt of an approval.
  const name =
    approved && (request.target.uniqueAcrossLoads || changesOf(request)) ? `approved-${randomUUID()}` : 'target';
  const settings = {
    ...(await prepareOptions(context, input, role)),
    name: rerouted ? 'rerouted' : name,
    // A steward may pick a split.
    keepsRejects: rerouted || mayWait(request) || baseOf(request.onViolation).strategy === 'split',
    rerouted,
    ...(role === 'target' && {
      isMerge: request.target.mode === 'merge',
      watch: rerouted ? undefined : request.watch,
      limits: await findLimits(workspace, placesOf(request).valid as Place, contracts.target),
    }),
  };
  // The source's row scan may have corrected how its files are read.
  const snapshot = read?.rowScan?.plan.snapshot ?? input.snapshot;
  const scanned =
    request.transform && role === 'target'
      ? await validateTransformed(context, request.transform, { ...input, snapshot }, settings, read)
      : await validateTarget(context, snapshot, contracts[role], settings);
  const validation = settings.watch ? await watchLoad(context, settings.watch, scanned, contracts.source) : scanned;
  const picked: ForcedVerdict =
    forcedVerdict(request, validation, { isApproved: Boolean(approved), rerouted }) ??
    targetVerdict(
      request,
      validation,
      await pickStrategy<Strategy>(context, 'target', approved ?? request.onViolation, validation.report),
    );
  const { merge } = validation.rowScan ?? {};
  const verdict: ForcedVerdict = merge
    ? withEvents(picked, merge, changesOf(request) ?? {}, Boolean(approved))
    : picked;
  const held = approved ? undefined : holdUnusual(request, validation.report, verdict);
  return { ...validation, ...verdict, ...held, source, ...(!verdict.rerouted && { role: 'target', settings }) };
}

export async function runValidation(
  context: LoadContext,
  contracts: Contracts,
  snapshot: Snapshot,
  { failures, approved }: ValidationOptions,
): Promise<LoadValidation> {
  if (isNothing(snapshot)) {
    const contract = contracts.target ?? contracts.source;
    const notEnforced = contract?.notEnforced ?? [];
    const report = { contract: contract && contractName(contract), rows: NO_ROWS, findings: [], notEnforced };
    return { report, status: 'ok', outputs: [] };
  }
  const input = {
    contracts,
    snapshot: await unwrap(context, contracts, snapshot),
    approved,
    rerouted: failures?.rerouting,
  };
  const first = await validateSourceAndTarget(context, input);
  // An intervention acts after its batch, except that a reroute saves a batch that would be blocked.
  const intervention = failures && !failures.rerouting ? await intervene(context, failures, first.report) : undefined;
  const isSaved = first.status === 'block' && intervention?.action === 'reroute';
  return { ...(isSaved ? await validateSourceAndTarget(context, { ...input, rerouted: true }) : first), intervention };
}
