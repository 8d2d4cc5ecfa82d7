import { randomUUID } from 'node:crypto';
import { expressionBuilder } from 'kysely';
import { shorten } from '../model/text.js';
import { call, type Service, Unreachable } from './http.js';
import type { Db } from './store.js';
import { doNothing, now, type Tables } from './tables.js';

/** A load waits this long for the endpoint, once at its start and once at its end. */
const TIMEOUT_MS = 3000;

export interface Lineage extends Service {
  /** Of the jobs. */
  namespace: string;
}

export async function sendEvent(endpoint: Service, event: unknown): Promise<void> {
  const { status, text } = await call(endpoint, TIMEOUT_MS, event);
  const message = `The OpenLineage endpoint answered ${status}: ${shorten(text, 300)}`;
  if (status >= 300) throw [400, 413, 422].includes(status) ? new Undeliverable(message) : new Error(message);
}

/** What a run has to tell other services waits here, so that neither their outage nor a worker's death loses it. */

export type Destination = Tables['outbox']['channel'];
export type Senders = Partial<Record<Destination, (payload: unknown) => Promise<void>>>;

/** Trying again would not help. */
export class Undeliverable extends Error {}

const LIFE_MS = 7 * 24 * 3600_000;
const LEASE_MS = 90_000;
const LONGEST_PAUSE_MS = 3600_000;

/** The messages of one run go out in order: by their times, and then by `turn`. */
export async function post(
  db: Db,
  channel: Destination,
  run: string,
  turn: number | string,
  payload: unknown,
): Promise<void> {
  const message = { channel, run, turn: String(turn), payload: JSON.stringify(payload) };
  const row = { ...message, postedAt: now(), dueAt: now(), sender: '' };
  await db.insertInto('outbox').values(row).onConflict(doNothing).execute();
}

/** Sends what is due, of one run or of all. A sender has to end within `leaseMs`. Returns the errors by channel. */
export async function deliver(
  db: Db,
  senders: Senders,
  run?: string,
  leaseMs = LEASE_MS,
): Promise<Map<Destination, unknown>> {
  const errors = new Map<Destination, unknown>();
  for (const [channel, send] of Object.entries(senders) as [Destination, NonNullable<Senders[Destination]>][]) {
    const waiting = db
      .selectFrom('outbox')
      .select(['run', 'turn', 'postedAt'])
      .where((where) => where.and({ channel, run }));
    const held = new Set<string>();
    for (const { postedAt, ...key } of await waiting.orderBy('postedAt').orderBy('turn').limit(1000).execute()) {
      if (held.has(key.run)) continue;
      const isThis = expressionBuilder<Tables, 'outbox'>().and({ channel, ...key });
      const row = db.updateTable('outbox').where(isThis);
      const isFree = run
        ? row.where((where) => where.or([where('sender', '=', ''), where('dueAt', '<=', now())]))
        : row.where('dueAt', '<=', now());
      const lease = { dueAt: now(leaseMs), sender: randomUUID() };
      const taken = await isFree.set(lease).returning('payload').executeTakeFirst();
      const failure = taken && (await send(JSON.parse(taken.payload)).catch((error: unknown) => ({ error })));
      const age = Date.now() - Date.parse(postedAt);
      if (failure) errors.set(channel, failure.error);
      if (taken && (!failure || failure.error instanceof Undeliverable || age > LIFE_MS)) {
        await db.deleteFrom('outbox').where(isThis).execute();
        continue;
      }
      held.add(key.run);
      if (taken) await row.set({ dueAt: now(Math.min(age / 4, LONGEST_PAUSE_MS)), sender: '' }).execute();
      if (failure && failure.error instanceof Unreachable) break;
    }
  }
  return errors;
}
