import type { Figure, WatchedLoad } from '../model/watch/judge.js';
import type { Db } from './store.js';
import { type FiguresRow, now } from './tables.js';

/** The figures of watched loads. */

export async function saveFigures(
  db: Db,
  load: Pick<FiguresRow, 'key' | 'series' | 'at' | 'loadId'>,
  all: Figure[],
): Promise<void> {
  const figures = JSON.stringify(all, ['metric', 'column', 'value', 'rows', 'isUnusual']);
  await db
    .insertInto('figures')
    .values({ ...load, figures, judgedAt: now(), state: 'judged', ruling: '' })
    .onConflict((conflict) => conflict.column('key').doUpdateSet({ figures }))
    .execute();
}

export async function markFigures(db: Db, key: string, state: FiguresRow['state']): Promise<void> {
  await db.updateTable('figures').set({ state }).where('key', '=', key).execute();
}

/** Rules on the latest run of a load id, and returns it. */
export async function ruleOnFigures(
  db: Db,
  loadId: string,
  ruling: FiguresRow['ruling'],
): Promise<FiguresRow | undefined> {
  const latest = db.selectFrom('figures').select('key').where('loadId', '=', loadId).orderBy('judgedAt', 'desc');
  return db.updateTable('figures').set({ ruling }).where('key', '=', latest.limit(1)).returningAll().executeTakeFirst();
}

/** Eight weeks of daily loads. */
const LOADS = 56;
/** Four weeks of hourly ones. */
const MOST_LOADS = 672;
const DAY_MS = 24 * 3600_000;

/** The nearest first. A rerun replaces the runs of its slot, and only an accepted one outlasts that. */
async function readNearest(db: Db, series: string, at: string, limit: number): Promise<FiguresRow[]> {
  const counted = db
    .selectFrom('figures')
    .selectAll()
    .where('series', '=', series)
    .where((is) => is.or([is('state', '=', 'landed'), is('ruling', '=', 'accepted')]))
    .limit(limit);
  const rows = [
    ...(await counted.where('at', '<=', at).orderBy('at', 'desc').orderBy('judgedAt', 'desc').execute()),
    ...(await counted.where('at', '>', at).orderBy('at').orderBy('judgedAt', 'desc').execute()),
  ];
  const distance = (row: FiguresRow): number => Math.abs(Date.parse(row.at) - Date.parse(at));
  return rows
    .filter(
      (row, index) => row.ruling === 'accepted' || (!row.ruling && row.at !== at && row.at !== rows[index - 1]?.at),
    )
    .sort((a, b) => distance(a) - distance(b))
    .slice(0, limit);
}

/** The loads against which one at that time is judged. Those that come every few hours need more to show their week. */
export async function readBaseline(db: Db, series: string, at: string): Promise<WatchedLoad[]> {
  const daysFrom = (row?: FiguresRow): number => Math.abs(Date.parse(row?.at ?? at) - Date.parse(at)) / DAY_MS;
  const nearest = await readNearest(db, series, at, 4 * LOADS);
  const reach = daysFrom(nearest[LOADS]);
  const rows =
    reach > 1 && reach < 28
      ? (await readNearest(db, series, at, MOST_LOADS)).filter((row) => daysFrom(row) <= 28)
      : withUsual(nearest);
  return rows.map((row) => ({ at: row.at, figures: JSON.parse(row.figures), isAccepted: row.ruling === 'accepted' }));
}

/** A long trouble must not push out the loads that show it to be one. */
function withUsual(rows: FiguresRow[]): FiguresRow[] {
  const tooFar = rows.filter(({ figures }) => !figures.includes('"isUnusual":'))[LOADS];
  return tooFar ? rows.slice(0, rows.indexOf(tooFar)) : rows;
}
