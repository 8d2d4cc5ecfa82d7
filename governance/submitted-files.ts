import type { Db } from './store.js';
import { doNothing, type Tables } from './tables.js';

export type SubmittedFile = Tables['submittedFiles'];

/** Notes that a file went into a target. Returns the first other submission that put the same bytes there. */
export async function noteSubmittedFile(db: Db, file: SubmittedFile): Promise<SubmittedFile | undefined> {
  // The entry comes before the look, so that of two that run side by side at least one sees the other.
  await db.insertInto('submittedFiles').values(file).onConflict(doNothing).execute();
  return db
    .selectFrom('submittedFiles')
    .selectAll()
    .where((where) => where.and({ target: file.target, digest: file.digest }))
    .where('loadId', '!=', file.loadId)
    .orderBy('publishedAt')
    .limit(1)
    .executeTakeFirst();
}
