import { setTimeout as sleep } from 'node:timers/promises';
import { deliverAlerts } from '../governance/alerts/pace.js';
import { postDueAlerts } from '../governance/alerts/standings.js';
import type { Db } from '../governance/store.js';
import type { Services } from '../load/context/context.js';
import { messageOf } from '../model/text.js';

const SEND_EVERY_MS = 1000;
const LOOK_EVERY_MS = 5000;
/** A command's own worker stops as soon as its run has ended. What it cannot send in this time waits for the next. */
const LAST_SEND_MS = 3000;

/** Posts and sends alerts beside the loads, so that no load waits for a receiver, and no receiver for another. */
export async function alertUntil({ alerts, store, warn }: Services, stopped: AbortSignal): Promise<void> {
  if (Object.keys(alerts).length === 0) return;
  const ended = new AbortController();
  stopped.addEventListener('abort', () => setTimeout(() => ended.abort(), LAST_SEND_MS).unref());

  /** `work` runs once more after the stop. An error is logged when it is new. */
  async function repeat(everyMs: number, what: string, work: (db: Db) => Promise<unknown>): Promise<void> {
    let logged = { message: '', at: 0 };
    for (let isLast = false; !isLast; ) {
      await sleep(everyMs, undefined, { signal: stopped }).catch(() => {});
      isLast = stopped.aborted;
      const error = await store
        .db()
        .then(work)
        .catch((failure: unknown) => failure);
      const message = `${what}: ${messageOf(error)}`;
      if (!error || (message === logged.message && Date.now() - logged.at < 600_000)) continue;
      warn(message, { isNotice: true });
      logged = { message, at: Date.now() };
    }
  }
  await Promise.all([
    repeat(LOOK_EVERY_MS, 'Late loads were not looked for', (db) => postDueAlerts(db, alerts)),
    ...Object.entries(alerts).map(([name, receiver]) =>
      repeat(SEND_EVERY_MS, `An alert was not sent to ${name}`, (db) =>
        deliverAlerts(db, name, receiver, ended.signal),
      ),
    ),
  ]);
}
