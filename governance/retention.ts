import type { Db } from './store.js';
import { doNothing, now } from './tables.js';

/** What outlasts a run for a while: folders still to be removed, and snapshots that were handed to callers. */

export const SNAPSHOT_LIFE_MS = 7 * 24 * 3600_000;

export async function expireFolder(db: Db, path: string, afterMs = 0): Promise<void> {
  await db
    .insertInto('folders')
    .values({ path, expiresAt: now(afterMs) })
    .onConflict((conflict) => conflict.column('path').doUpdateSet({ expiresAt: now(afterMs) }))
    .execute();
}

export async function expiredFolders(db: Db): Promise<string[]> {
  const rows = await db.selectFrom('folders').select('path').where('expiresAt', '<=', now()).execute();
  return rows.map(({ path }) => path);
}

export async function forgetFolder(db: Db, path: string): Promise<void> {
  await db.deleteFrom('folders').where('path', '=', path).execute();
}

export async function keepSnapshot(db: Db, id: string, snapshot: unknown): Promise<void> {
  await db.deleteFrom('snapshots').where('expiresAt', '<=', now()).execute();
  const row = { id, snapshot: JSON.stringify(snapshot), expiresAt: now(SNAPSHOT_LIFE_MS) };
  await db.insertInto('snapshots').values(row).onConflict(doNothing).execute();
}

export async function findSnapshot<Snapshot>(db: Db, id: string): Promise<Snapshot | undefined> {
  const query = db.selectFrom('snapshots').select('snapshot').where('id', '=', id).where('expiresAt', '>', now());
  const row = await query.executeTakeFirst();
  return row && JSON.parse(row.snapshot);
}
