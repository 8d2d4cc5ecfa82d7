import type { Db } from './store.js';
import { doNothing, type LoadRow, now } from './tables.js';

export const findLoad = (db: Db, loadId: string): Promise<LoadRow | undefined> =>
  db.selectFrom('loads').selectAll().where('loadId', '=', loadId).executeTakeFirst();

export const openLoads = (db: Db): Promise<LoadRow[]> =>
  db.selectFrom('loads').selectAll().where('state', '=', 'open').execute();

/** A stream keeps the row of its latest batch alone. The records have the others. */
export const latestBatch = (db: Db, stream: string): Promise<LoadRow | undefined> =>
  db.selectFrom('loads').selectAll().where('stream', '=', stream).executeTakeFirst();

/** A sign of life for all that a workflow run owns. */
export async function renewLoads(db: Db, runId: string): Promise<void> {
  const open = db.updateTable('loads').where('runId', '=', runId).where('state', '=', 'open');
  await open.set({ seenAt: now() }).execute();
}

/** Changes a load unless another owner has claimed or closed it since it was read. */
export async function updateLoad(
  db: Db,
  { loadId, claim, state }: Pick<LoadRow, 'loadId' | 'claim' | 'state'>,
  changes: Partial<LoadRow>,
): Promise<LoadRow | undefined> {
  return db
    .updateTable('loads')
    .set({ seenAt: now(), ...changes })
    .where((where) => where.and({ loadId, claim, state }))
    .returningAll()
    .executeTakeFirst();
}

/** False when another owner was first. */
export async function insertLoad(db: Db, load: LoadRow): Promise<boolean> {
  const inserted = await db.insertInto('loads').values(load).onConflict(doNothing).returning('key').execute();
  return inserted.length > 0;
}
