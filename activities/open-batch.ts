import { randomUUID } from 'node:crypto';
import { scratchFolder } from '../engine/scratch.js';
import { Journal } from '../governance/journal.js';
import { findLoad, insertLoad, latestBatch, updateLoad } from '../governance/loads.js';
import type { Db } from '../governance/store.js';
import { type LoadRow, now } from '../governance/tables.js';
import { currentClaim, currentOwner } from '../load/context/lease.js';
import type { Services } from '../load/context/services.js';
import { renewLease, withHeartbeat } from '../load/context/step.js';
import { recoverLoad } from '../load/lifecycle/recover.js';
import { BadRequest } from '../model/errors.js';
import type { Run } from '../model/run/run.js';
import { derivedId } from '../spark/ids.js';

/** A batch is a load of its own, with the stream's request and contracts. One that committed nothing keeps its number. */
async function startBatch(db: Db, stream: LoadRow, changes: Partial<LoadRow>, previous?: LoadRow): Promise<void> {
  const batch = (previous?.batch ?? 0) + (previous?.state === 'landed' ? 1 : 0);
  const load = {
    ...stream,
    ...changes,
    loadId: `${stream.loadId}#${batch}`,
    stream: stream.loadId,
    batch,
    startedAt: now(),
    outcome: null,
  };
  if ((await findLoad(db, load.loadId))?.stream === null)
    throw new BadRequest(`loadId: the stream needs the id "${load.loadId}" for a batch, and a load has it.`);
  const contracts = await new Journal(db, stream.key).get('contracts');
  await db.transaction().execute(async (transaction) => {
    if (!(await (previous ? updateLoad(transaction, previous, load) : insertLoad(transaction, load)))) return;
    const journal = new Journal(transaction, load.key);
    await journal.put('contracts', contracts);
    await journal.put('since', stream.startedAt);
  });
}

/** Claims the stream's next batch, or the one that stopped between its commits. */
export function openBatch(services: Services, run: Run): Promise<Run> {
  return withHeartbeat(async () => {
    const db = await services.store.db();
    const stream = await renewLease(services, run);
    const owner = currentOwner();
    const claim = currentClaim();
    for (;;) {
      const latest = await latestBatch(db, stream.loadId);
      if (latest?.claim === claim) return { loadId: latest.loadId, claim };
      if (latest?.state === 'open') {
        // This run holds the stream, so the batch is that of a dead one.
        await recoverLoad(services, db, latest);
      } else if (latest?.state === 'partial') {
        await updateLoad(db, latest, { ...owner, claim, state: 'open', outcome: null });
      } else {
        const key = randomUUID();
        const scratch = scratchFolder(`${services.work}/scratch`, key);
        await startBatch(db, stream, { key, claim, scratch, session: derivedId(services.session, 'streams') }, latest);
      }
    }
  });
}
