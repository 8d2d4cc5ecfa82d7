import { setTimeout as sleep } from 'node:timers/promises';
import type { Alert } from '../../model/alerts/alert.js';
import type { Receiver } from '../../model/alerts/receivers.js';
import { Unreachable } from '../http.js';
import { deliver } from '../outbox.js';
import type { Db } from '../store.js';
import { doNothing, now } from '../tables.js';
import { SEND_MS, sendAlert, Throttled } from './send.js';

/** So many messages in so many milliseconds, from all workers together. */
const RATES: Record<Receiver['type'], [messages: number, ms: number][]> = {
  slack: [[1, 1000]],
  teams: [
    [1, 250],
    [25, 300_000],
  ],
  pagerduty: [[1, 500]],
  email: [[1, 500]],
  webhook: [[1, 100]],
};

/** `sent` has the newest first. */
export const nextAllowed = (type: Receiver['type'], sent: number[]): number =>
  Math.max(...RATES[type].map(([messages, ms]) => (sent[messages - 1] ?? 0) + ms));

const SHORT_WAIT_MS = 1000;

/** The receiver's time is another worker's, or none is left. */
class NotYet extends Unreachable {}

async function readWait(db: Db, receiver: string): Promise<number> {
  const row = await db.selectFrom('paces').select('nextAt').where('receiver', '=', receiver).executeTakeFirst();
  return row ? Math.max(Date.parse(row.nextAt) - Date.now(), 0) : 0;
}

async function sendInTurn(db: Db, name: string, receiver: Receiver, alert: Alert, stopped: AbortSignal): Promise<void> {
  await db.insertInto('paces').values({ receiver: name, nextAt: now(), sent: '[]' }).onConflict(doNothing).execute();
  await sleep(Math.min(await readWait(db, name), SHORT_WAIT_MS) + 5);
  const pace = db.updateTable('paces').where('receiver', '=', name);
  const free = pace.where('nextAt', '<=', now()).set({ nextAt: now(SEND_MS) });
  const taken = !stopped.aborted && (await free.returning('sent').executeTakeFirst());
  if (!taken) throw new NotYet();
  let pauseMs = 0;
  try {
    await sendAlert(receiver, alert, AbortSignal.any([stopped, AbortSignal.timeout(SEND_MS)]));
  } catch (error) {
    if (error instanceof Throttled) pauseMs = error.pauseMs;
    throw error;
  } finally {
    const sent: number[] = [Date.now(), ...JSON.parse(taken.sent)].slice(0, 25);
    const nextAt = new Date(Math.max(nextAllowed(receiver.type, sent), Date.now() + pauseMs)).toISOString();
    await pace.set({ nextAt, sent: JSON.stringify(sent) }).execute();
  }
}

/** Sends what waits for a receiver, as fast as it allows. Returns the last error. */
export async function deliverAlerts(db: Db, name: string, receiver: Receiver, stopped: AbortSignal): Promise<unknown> {
  if ((await readWait(db, name)) > SHORT_WAIT_MS) return undefined;
  const send = (alert: unknown): Promise<void> => sendInTurn(db, name, receiver, alert as Alert, stopped);
  const [error] = (await deliver(db, { [`alert:${name}`]: send }, undefined, SEND_MS + 5000)).values();
  return error instanceof NotYet ? undefined : error;
}
