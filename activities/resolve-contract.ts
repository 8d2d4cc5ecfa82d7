import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Context } from '@temporalio/activity';
import { scratchFolder } from '../engine/scratch.js';
import { Journal } from '../governance/journal.js';
import { findLoad, insertLoad, updateLoad } from '../governance/loads.js';
import { findOutcome, keepDocument } from '../governance/records.js';
import type { Db } from '../governance/store.js';
import { type LoadRow, now } from '../governance/tables.js';
import type { Contracts, LoadPlan } from '../load/context/context.js';
import { currentClaim, currentOwner, isOwnerAlive } from '../load/context/lease.js';
import { Secrets } from '../load/context/secrets.js';
import { resolvePath, type Services } from '../load/context/services.js';
import { withHeartbeat } from '../load/context/step.js';
import { recoverLoad } from '../load/lifecycle/recover.js';
import { buildReprocessRequest } from '../load/request/reprocess.js';
import { resolveRequest, resolverOf } from '../load/request/resolve-request.js';
import { interventionOf } from '../load/validation/intervention.js';
import { customStrategy } from '../load/validation/strategy.js';
import type { ContractName } from '../model/contract/contract.js';
import { accepted, BadRequest } from '../model/errors.js';
import { parseRequest, placesOf } from '../model/request/places.js';
import type { Kind, Request } from '../model/request/request.js';
import { atTime, scheduleProblems } from '../model/request/schedule.js';
import type { Result } from '../model/result/result.js';
import { truncateResult } from '../model/result/truncate.js';
import type { Subject } from '../model/run/labels.js';
import type { Resolution, Start } from '../model/run/run.js';
import { shorten } from '../model/text.js';

const WAIT_MS = 500;

function readArgument(services: Services, kind: Kind, input: unknown, { scheduledTime, startTime }: Start): Request {
  const given = accepted(parseRequest(kind, input, (path) => resolvePath(services.root, path)));
  const problems = scheduledTime ? scheduleProblems(given) : [];
  const request = accepted(problems.length ? { problems } : atTime(given, scheduledTime ?? startTime ?? Date.now()));
  interventionOf(services, request);
  return request;
}

/** Lays the request over the worker's settings, and fails at once on what the worker lacks. */
function onWorker(services: Services, request: Request): Request {
  const { publicationMode = services.publicationMode } = request;
  if (publicationMode.includes('openLineage') && !services.lineage)
    throw new BadRequest('publicationMode: openLineage needs OPENLINEAGE_URL where the worker runs.');
  for (const { options } of Object.values(placesOf(request))) new Secrets(services.secret).reveal(options);
  for (const choice of [request.source.onViolation, request.target && request.onViolation])
    customStrategy(services, choice);
  const context = { ...services.pipelineContext, ...request.pipelineContext };
  return { ...request, publicationMode, pipelineContext: Object.keys(context).length ? context : undefined };
}

type Holder = Pick<LoadRow, 'loadId' | 'claim' | 'kind'>;

/** Starts the load id afresh, unless another run gets there first. */
async function start(services: Services, db: Db, request: Request, holder: Holder, previous?: LoadRow): Promise<void> {
  const {
    request: located,
    dataset,
    texts,
    ...bound
  } = await resolveRequest(resolverOf(services, request), holder.kind, request, Date.now());
  const keep = (text?: string): Promise<string> | undefined =>
    text === undefined ? undefined : keepDocument(db, text);
  const contracts: Contracts = {
    ...bound,
    hashes: { source: await keep(texts.source), target: await keep(texts.target) },
  };
  const key = randomUUID();
  const load: LoadRow = {
    ...holder,
    ...currentOwner(),
    key,
    state: 'open',
    request: JSON.stringify(request),
    located: JSON.stringify(onWorker(services, located)),
    outcome: null,
    dataset,
    session: services.session,
    scratch: scratchFolder(`${services.work}/scratch`, key),
    startedAt: now(),
    seenAt: now(),
    stream: null,
    batch: null,
  };
  await db.transaction().execute(async (transaction) => {
    const won = previous ? await updateLoad(transaction, previous, load) : await insertLoad(transaction, load);
    if (won) await new Journal(transaction, key).put('contracts', contracts);
  });
}

/** The keys that decide what lands. An orchestrator's context, for one, differs from try to try. */
function idempotencyFields(request: string): unknown {
  const {
    pipelineContext: _context,
    publicationMode: _mode,
    review: _review,
    dryRun: _dryRun,
    draftOnViolation: _draft,
    bump: _bump,
    ...rest
  } = JSON.parse(request);
  return rest;
}

/** Waits a moment for the holder of an open load, or cleans up after a dead one. */
async function waitForOwner(services: Services, db: Db, load: LoadRow): Promise<void> {
  const context = Context.current();
  const owner = currentOwner();
  const { loadId, workflowId } = load;
  if (load.runId === owner.runId)
    throw new BadRequest(`loadId: this workflow has started "${loadId}" already, and not recorded it.`);
  const held = await isOwnerAlive(context.client, load, owner.workflowId);
  if (held === 'running' && load.kind === 'stream')
    throw new BadRequest(`loadId: the stream "${loadId}" is running, as the workflow "${workflowId}".`);
  if (held && (await new Journal(db, load.key).get<LoadPlan>('plan'))?.review)
    throw new BadRequest(
      `loadId: "${loadId}" waits for a steward, as the workflow "${workflowId}". Approve or deny it.`,
    );
  await (held ? context.sleep(WAIT_MS) : recoverLoad(services, db, load));
}

const subjectOf = ({ searchAttributes }: Services, { loadId, dataset }: LoadRow, contract?: ContractName): Subject => ({
  loadId,
  dataset: shorten(dataset, 250),
  isSearchable: searchAttributes,
  contract: contract?.id ? `${contract.id}@${contract.version}` : undefined,
});

/** While another run holds the id, it waits. */
async function claimLoad(services: Services, db: Db, request: Request, holder: Holder): Promise<Resolution> {
  const { loadId, claim, kind } = holder;
  for (;;) {
    const load = await findLoad(db, loadId);
    if (load?.claim === claim) {
      const { source, target } = (await new Journal(db, load.key).get<Contracts>('contracts')) ?? {};
      return { run: { loadId, claim }, subject: subjectOf(services, load, request.target ? target : source) };
    }
    if (!load || load.state === 'free') await start(services, db, request, holder, load);
    else if (load.state === 'open') await waitForOwner(services, db, load);
    else if (
      load.kind !== kind ||
      (kind !== 'reprocess' &&
        !isDeepStrictEqual(idempotencyFields(load.request), idempotencyFields(JSON.stringify(request))))
    )
      throw new BadRequest(
        `loadId: "${loadId}" has committed rows under a different request. Send that request again, or choose another id.`,
      );
    else if (load.state === 'landed') {
      const result = truncateResult((await findOutcome(db, load)) as Result);
      return { result, subject: subjectOf(services, load, result.contract) };
    } else await updateLoad(db, load, { ...currentOwner(), claim, state: 'open', outcome: null });
  }
}

/** Checks the request, claims its load id and pins its contracts. */
export function resolveContract(services: Services, kind: Kind, input: unknown, started: Start): Promise<Resolution> {
  return withHeartbeat(async () => {
    const claim = currentClaim();
    const claimed = async (loadId: string, request: Request): Promise<Resolution> => {
      const db = await services.store.db();
      return request.dryRun
        ? claimLoad(services, db, { ...request, loadId }, { loadId: `dry-run:${claim}`, claim, kind })
        : claimLoad(services, db, request, { loadId, claim, kind });
    };
    if (kind !== 'reprocess') {
      const { loadId = started.defaultLoadId ?? claim, ...request } = readArgument(services, kind, input, started);
      return claimed(loadId, request);
    }
    // The second chances of a load take turns under numbered ids, so each sees all that the ones before let through.
    const { family, request } = await buildReprocessRequest(services, await services.store.db(), input);
    for (let turn = 1; ; turn++) {
      const resolution = await claimed(`${family}~${turn}`, request);
      if (!resolution.result) return resolution;
    }
  });
}
