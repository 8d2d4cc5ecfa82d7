import type { Db } from './store.js';
import { doNothing } from './tables.js';

/** How far a feed has read the history of each of its tables, by the table's name. */

export interface WatermarkMove<Watermark> {
  from?: Record<string, Watermark>;
  to: Record<string, Watermark>;
}

export async function readWatermarks<Watermark>(db: Db, feed: string): Promise<Record<string, Watermark> | undefined> {
  const row = await db.selectFrom('watermarks').select('marks').where('feed', '=', feed).executeTakeFirst();
  return row && JSON.parse(row.marks);
}

/** False if another run has moved them since they were read. */
export async function moveWatermarks(db: Db, feed: string, { from, to }: WatermarkMove<unknown>): Promise<boolean> {
  const marks = JSON.stringify(to);
  const moved = from
    ? db
        .updateTable('watermarks')
        .set({ marks })
        .where((where) => where.and({ feed, marks: JSON.stringify(from) }))
        .returning('feed')
    : db.insertInto('watermarks').values({ feed, marks }).onConflict(doNothing).returning('feed');
  return (await moved.execute()).length > 0;
}
