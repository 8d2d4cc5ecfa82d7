import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { scratchFolder } from '../../engine/scratch.js';
import { findLoad, insertLoad, latestBatch, updateLoad } from '../../governance/loads.js';
import { keepDocument } from '../../governance/records.js';
import type { Db } from '../../governance/store.js';
import { type LoadRow, now } from '../../governance/tables.js';
import { BadRequest } from '../../model/errors.js';
import type { Request } from '../../model/request/request.js';
import { derivedId } from '../../spark/ids.js';
import type { Backend } from '../context/context.js';
import { pause } from '../context/heartbeat.js';
import { type Contracts, openJournal } from '../context/journal.js';
import { currentOwner, isOwnerAlive } from '../context/lease.js';
import { checkRepeat, claimAction, contentionAction } from '../decisions/claim.js';
import { withWorkerSettings } from '../request/parse-argument.js';
import { resolveRequest, resolverOf } from '../request/resolve-request.js';
import { recoverLoad } from './recover.js';

/** Every change of a load's row is a compare-and-set. Whoever loses one reads the row again, and decides anew. */

const WAIT_MS = 500;

type Claimant = Pick<LoadRow, 'loadId' | 'claim' | 'kind'>;

/** Gives the load a new key, and with it a new journal and scratch folder, unless another run gets there first. */
async function startAfresh(
  { services, db }: Backend,
  row: Omit<LoadRow, 'key' | 'scratch' | 'state' | 'outcome' | 'startedAt' | 'seenAt'>,
  { contracts, since }: { contracts: Contracts; since?: string },
  previous?: LoadRow,
): Promise<void> {
  const key = randomUUID();
  const scratch = scratchFolder(`${services.work}/scratch`, key);
  const load: LoadRow = { ...row, key, scratch, state: 'open', outcome: null, startedAt: now(), seenAt: now() };
  await db.transaction().execute(async (transaction) => {
    if (!(await (previous ? updateLoad(transaction, previous, load) : insertLoad(transaction, load)))) return;
    const journal = openJournal(transaction, key);
    await journal.put('contracts', contracts);
    if (since) await journal.put('since', since);
  });
}

async function startLoad(backend: Backend, given: Request, claimant: Claimant, previous?: LoadRow): Promise<void> {
  const { services, db } = backend;
  const resolver = resolverOf(services, given);
  const { request, dataset, texts, ...rest } = await resolveRequest(resolver, claimant.kind, given, Date.now());
  const keep = (text?: string): Promise<string> | undefined =>
    text === undefined ? undefined : keepDocument(db, text);
  const contracts = { ...rest, hashes: { source: await keep(texts.source), target: await keep(texts.target) } };
  // The first is what a later run of the id has to repeat, and the second is what the steps work by.
  const requests = { request: JSON.stringify(given), located: JSON.stringify(withWorkerSettings(services, request)) };
  const unbatched = { session: services.session, stream: null, batch: null };
  const row = { ...claimant, ...currentOwner(), ...requests, dataset, ...unbatched };
  await startAfresh(backend, row, { contracts }, previous);
}

const resume = (db: Db, load: LoadRow, claim: string): Promise<unknown> =>
  updateLoad(db, load, { ...currentOwner(), claim, state: 'open', outcome: null });

async function contend({ services, db }: Backend, load: LoadRow): Promise<void> {
  const activity = Context.current();
  const { runId, workflowId } = currentOwner();
  const action = contentionAction(load, {
    isThisRun: load.runId === runId,
    liveness: await isOwnerAlive(activity.client, load, workflowId),
    isInReview: (await openJournal(db, load.key).get('plan'))?.review !== undefined,
  });
  await (action === 'wait' ? pause(WAIT_MS) : recoverLoad(services, db, load));
}

/** The load's row once it is this run's, or has landed. It waits for a live owner, and cleans up after a dead one. */
export async function claimLoad(backend: Backend, request: Request, claimant: Claimant): Promise<LoadRow> {
  for (;;) {
    const load = await findLoad(backend.db, claimant.loadId);
    const action = claimAction(load, claimant.claim);
    if (!load || action === 'start') await startLoad(backend, request, claimant, load);
    else if (action === 'own') return load;
    else if (action === 'contend') await contend(backend, load);
    else {
      checkRepeat(load, claimant.kind, request);
      if (action === 'repeat') return load;
      await resume(backend.db, load, claimant.claim);
    }
  }
}

/** A batch is a load of its own, with the stream's request and contracts. One that committed nothing keeps its number. */
async function startBatch(backend: Backend, stream: LoadRow, claim: string, previous?: LoadRow): Promise<void> {
  const { services, db } = backend;
  const batch = (previous?.batch ?? 0) + (previous?.state === 'landed' ? 1 : 0);
  const loadId = `${stream.loadId}#${batch}`;
  if ((await findLoad(db, loadId))?.stream === null)
    throw new BadRequest(`loadId: the stream needs the id "${loadId}" for a batch, and a load has it.`);
  const contracts = (await openJournal(db, stream.key).get('contracts')) as Contracts;
  const session = derivedId(services.session, 'streams');
  const row = { ...stream, loadId, claim, session, stream: stream.loadId, batch };
  await startAfresh(backend, row, { contracts, since: stream.startedAt }, previous);
}

/** The stream's next batch, or the one that stopped between its commits. */
export async function claimBatch(backend: Backend, stream: LoadRow, claim: string): Promise<LoadRow> {
  for (;;) {
    const latest = await latestBatch(backend.db, stream.loadId);
    const action = claimAction(latest, claim);
    if (!latest || action === 'start' || action === 'repeat') await startBatch(backend, stream, claim, latest);
    else if (action === 'own') return latest;
    else if (action === 'resume') await resume(backend.db, latest, claim);
    // This run owns the stream, so an open batch is that of a dead one.
    else await recoverLoad(backend.services, backend.db, latest);
  }
}
