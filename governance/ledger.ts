import type { OnConflictBuilder } from 'kysely';
import type { Db } from './store.js';
import { doNothing, type LoadRow, type Tables } from './tables.js';

/** A feed is the target of incremental loads, or a stream. Each has its own list of the items that went into it. */

/** SQLite takes 32,766 values a statement. */
const CHUNK = 2000;

/** Of all the feed's items, or only of these. */
export async function readCheckpoints(
  db: Db,
  feed: string,
  state: 'taken' | 'loaded',
  items?: string[],
): Promise<Map<string, string>> {
  const query = db.selectFrom('ledger').select(['item', 'stamp']).where('feed', '=', feed).where('state', '=', state);
  const rows = await (items ? query.where('item', 'in', items) : query).execute();
  return new Map(rows.map(({ item, stamp }) => [item, stamp]));
}

export const readLedger = async (
  db: Db,
  feed: string,
): Promise<{ reserved: Set<string>; loaded: Map<string, string> }> => ({
  reserved: new Set((await readCheckpoints(db, feed, 'taken')).keys()),
  loaded: await readCheckpoints(db, feed, 'loaded'),
});

export async function readReserved(db: Db, key: string): Promise<[item: string, stamp: string][]> {
  const query = db.selectFrom('ledger').select(['item', 'stamp']).where('key', '=', key).where('state', '=', 'taken');
  return (await query.orderBy('item').execute()).map(({ item, stamp }) => [item, stamp]);
}

/** The loads that have reserved items of the feed and not finished. */
export const findReservingLoads = (db: Db, feed: string): Promise<LoadRow[]> =>
  db
    .selectFrom('loads')
    .selectAll()
    .where('state', 'in', ['open', 'partial'])
    .where(({ exists, selectFrom }) =>
      exists(selectFrom('ledger').select('item').whereRef('ledger.key', '=', 'loads.key').where('feed', '=', feed)),
    )
    .execute();

/**
 * Reserves all the items, or none if another run has reserved or loaded one since `loaded` was read. Call it in a
 * transaction.
 */
export async function reserve(
  db: Db,
  { feed, key }: { feed: string; key: string },
  checkpoints: readonly (readonly [item: string, stamp: string])[],
  loaded: ReadonlyMap<string, string>,
): Promise<boolean> {
  // In one order, two runs cannot each hold an item that the other waits for.
  const sorted = checkpoints.toSorted(([a], [b]) => (a < b ? -1 : 1));
  let won = 0;
  let isUnchanged = true;
  for (let from = 0; from < checkpoints.length; from += CHUNK) {
    const rows = sorted
      .slice(from, from + CHUNK)
      .map(([item, stamp]) => ({ feed, item, stamp, key, state: 'taken' as const }));
    const insert = db.insertInto('ledger').values(rows).onConflict(doNothing);
    won += (await insert.returning('item').execute()).length;
    const items = rows.map(({ item }) => item);
    const current = await readCheckpoints(db, feed, 'loaded', items);
    isUnchanged &&= items.every((item) => current.get(item) === loaded.get(item));
  }
  if (won === checkpoints.length && isUnchanged) return true;
  await releaseReservations(db, key);
  return false;
}

/** In place of a run's key, for what a reset has skipped. */
export const SKIPPED = 'reset';

/** The runs whose items count as loaded. */
export async function findLoadedKeys(db: Db, feed: string): Promise<string[]> {
  const query = db.selectFrom('ledger').select('key').distinct().where('key', '!=', SKIPPED);
  return (await query.where((where) => where.and({ feed, state: 'loaded' })).execute()).map(({ key }) => key);
}

/** What these runs have loaded is new again. */
export async function forgetLoaded(db: Db, keys: readonly string[]): Promise<void> {
  const loaded = db.deleteFrom('ledger').where('state', '=', 'loaded');
  for (let from = 0; from < keys.length; from += CHUNK)
    await loaded.where('key', 'in', keys.slice(from, from + CHUNK)).execute();
}

export async function releaseReservations(db: Db, key: string): Promise<void> {
  await db.deleteFrom('ledger').where('key', '=', key).where('state', '=', 'taken').execute();
}

const replaceStamp = (key: string) => (conflict: OnConflictBuilder<Tables, 'ledger'>) =>
  conflict.columns(['feed', 'item', 'state']).doUpdateSet((row) => ({ stamp: row.ref('excluded.stamp'), key }));

/** What the load has reserved counts as loaded from now on. */
export async function commitReservations(db: Db, key: string): Promise<void> {
  const taken = db
    .selectFrom('ledger')
    .select((row) => ['feed', 'item', 'stamp', 'key', row.val('loaded').as('state')])
    .where('key', '=', key)
    .where('state', '=', 'taken');
  await db
    .insertInto('ledger')
    .columns(['feed', 'item', 'stamp', 'key', 'state'])
    .expression(taken)
    .onConflict(replaceStamp(key))
    .execute();
  await releaseReservations(db, key);
}

/** Enters items as loaded, whatever the ledger has of them. */
export async function enterLoaded(
  db: Db,
  { feed, key }: { feed: string; key: string },
  checkpoints: readonly (readonly [item: string, stamp: string])[],
): Promise<void> {
  for (let from = 0; from < checkpoints.length; from += CHUNK)
    await db
      .insertInto('ledger')
      .values(
        checkpoints.slice(from, from + CHUNK).map(([item, stamp]) => ({ feed, item, stamp, key, state: 'loaded' })),
      )
      .onConflict(replaceStamp(key))
      .execute();
}

/** Those of the feed, or only these, are new again. */
export async function forgetItems(db: Db, feed: string, items?: readonly string[]): Promise<void> {
  const loaded = db.deleteFrom('ledger').where((where) => where.and({ feed, state: 'loaded' }));
  if (!items) await loaded.execute();
  else
    for (let from = 0; from < items.length; from += CHUNK)
      await loaded.where('item', 'in', items.slice(from, from + CHUNK)).execute();
}

/** The items that count as loaded, each with the key of its run. */
export const findLoadedItems = (db: Db, feed: string): Promise<{ item: string; stamp: string; key: string }[]> =>
  db
    .selectFrom('ledger')
    .select(['item', 'stamp', 'key'])
    .where((where) => where.and({ feed, state: 'loaded' }))
    .execute();

/** A table takes one commit under a load id. These ids have had theirs, from runs of which the store has no record. */
const spentIdsOf = (feed: string): string => `ids of ${feed}`;

export type SpentId = 'landed' | 'given up';

export const enterSpentIds = (db: Db, feed: string, ids: ReadonlyMap<string, SpentId>): Promise<void> =>
  enterLoaded(db, { feed: spentIdsOf(feed), key: 'spent' }, [...ids]);

export async function findSpentId(db: Db, feed: string, loadId: string): Promise<SpentId | undefined> {
  const query = db.selectFrom('ledger').select('stamp').where('feed', '=', spentIdsOf(feed)).where('item', '=', loadId);
  return (await query.executeTakeFirst())?.stamp as SpentId | undefined;
}
