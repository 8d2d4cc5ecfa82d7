import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { openLoads, updateLoad } from '../../governance/loads.js';
import { deliver } from '../../governance/outbox.js';
import { failRecord, runningRecords } from '../../governance/records.js';
import { expiredFolders } from '../../governance/retention.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import type { Services } from '../context/context.js';
import { isOwnerAlive, SWEEPER } from '../context/lease.js';
import { reconcileWrites } from './commit.js';
import { cleanupSpark, closeLoad, withDeadline } from './finish.js';
import { sendersOf } from './publish.js';
import { discardFolder } from './scratch.js';

/** A submission shows a sign of life only between its stages. This counts where Temporal cannot vouch for it. */
const LONGEST_STAGE_MS = 24 * 3600_000;

/** A step that has just renewed its lease may be about to send a write. By then it has, or knows that its workflow is gone. */
const LAST_WRITE_MS = 4000;

/** Does for a load whose workflow is gone what that workflow would have done on a failure. */
export async function recoverLoad(services: Services, db: Db, dead: LoadRow): Promise<void> {
  const load = await updateLoad(db, dead, { claim: `${SWEEPER}${randomUUID()}` });
  if (!load) return;
  await sleep(Math.max(LAST_WRITE_MS - Math.abs(Date.now() - Date.parse(dead.seenAt)), 0));
  const context = withDeadline({ services, db, load });
  try {
    await reconcileWrites(context);
  } catch (error) {
    await updateLoad(db, load, { claim: dead.claim, seenAt: dead.seenAt });
    throw error;
  }
  await closeLoad(context, { status: 'failed', reason: 'The workflow ended before it had recorded the load.' });
}

const FIRST_PAUSE_MS = 20_000;
const LONGEST_PAUSE_MS = 24 * 3600_000;

/** What a worker remembers from one sweep to the next. Each call to Spark keeps a cluster up, or starts it. */
interface SweepState {
  /** Of the channel, when the last sweep ended. */
  lastCallAt?: number;
  /** What has failed, by a load's key or a folder's path. Each failure doubles its pause. */
  pauses: Map<string, { ms: number; until: number }>;
}
const STATES = new WeakMap<Services, SweepState>();

/** Cleans up after terminated runs, and sends what is left in the outbox. Returns the errors of what it had to leave for later. */
export async function sweep(services: Services, client: Client): Promise<unknown[]> {
  const db = await services.store.db();
  const state: SweepState = STATES.get(services) ?? { pauses: new Map() };
  STATES.set(services, state);
  const errors: unknown[] = [];
  async function attempt(key: string, work: () => Promise<void>): Promise<void> {
    const pause = state.pauses.get(key);
    if (pause && pause.until > Date.now()) return;
    state.pauses.delete(key);
    await work().catch((error: unknown) => {
      errors.push(error);
      const ms = pause ? Math.min(2 * pause.ms, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
      state.pauses.set(key, { ms, until: Date.now() + ms });
    });
  }
  for (const load of await openLoads(db))
    await attempt(load.key, async () =>
      (await isOwnerAlive(client, load)) ? undefined : recoverLoad(services, db, load),
    );
  for (const run of await runningRecords(db)) {
    const seenAt = new Date(Date.parse(run.finishedAt) + LONGEST_STAGE_MS).toISOString();
    await attempt(run.key, async () => {
      if (!(await isOwnerAlive(client, { ...run, seenAt })))
        await failRecord(db, run, 'The workflow ended before its last stage.');
    });
  }
  // A dead load's jobs may still be writing, but a folder can wait until the worker uses Spark anyway.
  const isIdle = state.lastCallAt === services.channel.lastCallAt;
  for (const folder of isIdle ? [] : await expiredFolders(db))
    await attempt(folder, () => discardFolder({ services, db }, cleanupSpark(services, services.session), folder));
  state.lastCallAt = services.channel.lastCallAt;
  return [...errors, ...(await deliver(db, sendersOf(services))).values()];
}
