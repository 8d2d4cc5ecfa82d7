import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import { removeScratch } from '../../engine/scratch.js';
import { openLoads, updateLoad } from '../../governance/loads.js';
import { deliver } from '../../governance/outbox.js';
import { failRecord, runningRecords } from '../../governance/records.js';
import { expiredFolders, forgetFolder } from '../../governance/retention.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import { Spark } from '../../spark/spark.js';
import type { Services } from '../context/context.js';
import { isOwnerAlive, SWEEPER } from '../context/lease.js';
import { reconcileWrites } from './commit.js';
import { CLEANUP_MS, closeLoad, withDeadline } from './finish.js';
import { sendersOf } from './publish.js';

/** A submission shows a sign of life only between its stages. This counts where Temporal cannot vouch for it. */
const LONGEST_STAGE_MS = 24 * 3600_000;

/** Does for a load whose workflow is gone what that workflow would have done on a failure. */
export async function recoverLoad(services: Services, db: Db, dead: LoadRow): Promise<void> {
  const load = await updateLoad(db, dead, { claim: `${SWEEPER}${randomUUID()}` });
  if (!load) return;
  const context = withDeadline({ services, db, load });
  try {
    await reconcileWrites(context);
  } catch (error) {
    await updateLoad(db, load, { claim: dead.claim, seenAt: dead.seenAt });
    throw error;
  }
  await closeLoad(context, { status: 'failed', reason: 'The workflow ended before it had recorded the load.' });
}

/** Cleans up after terminated runs, and sends what is left in the outbox. Returns the errors of what it had to leave for next time. */
export async function sweep(services: Services, client: Client): Promise<unknown[]> {
  const db = await services.store.db();
  const errors: unknown[] = [];
  const attempt = (work: () => Promise<void>): Promise<unknown> => work().catch((error: unknown) => errors.push(error));
  for (const load of await openLoads(db)) {
    await attempt(async () => ((await isOwnerAlive(client, load)) ? undefined : recoverLoad(services, db, load)));
  }
  for (const run of await runningRecords(db)) {
    const seenAt = new Date(Date.parse(run.finishedAt) + LONGEST_STAGE_MS).toISOString();
    await attempt(async () => {
      if (!(await isOwnerAlive(client, { ...run, seenAt })))
        await failRecord(db, run, 'The workflow ended before its last stage.');
    });
  }
  for (const folder of await expiredFolders(db)) {
    const signal = AbortSignal.timeout(CLEANUP_MS);
    const spark = new Spark(services.channel, { id: services.session, tag: 'sweep', settings: {}, signal });
    await attempt(() => removeScratch(spark, folder).then(() => forgetFolder(db, folder)));
  }
  return [...errors, ...(await deliver(db, sendersOf(services))).values()];
}
