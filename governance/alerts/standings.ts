import { randomUUID } from 'node:crypto';
import { alertsFor } from '../../model/alerts/alert.js';
import type { Receivers } from '../../model/alerts/receivers.js';
import { afterRun, noteOf, type Standing, seriesKey } from '../../model/alerts/standing.js';
import { post } from '../outbox.js';
import { datasetHistory, datasets } from '../records.js';
import type { Db } from '../store.js';

export async function readStandings(db: Db, asked?: string): Promise<Map<string, Standing>> {
  const rows = await db
    .selectFrom('standings')
    .select(['series', 'standing'])
    .where((where) => where.and({ asked }))
    .execute();
  return new Map(rows.map(({ series, standing }) => [series, JSON.parse(standing)]));
}

/** Stores a change together with the alerts that follow from it. Of several workers, one at a time gets to. */
export async function changeStanding(
  db: Db,
  { series, asked }: { series: string; asked?: string },
  all: Receivers,
  change: (before?: Standing) => Standing | undefined,
): Promise<void> {
  if (!db.isTransaction)
    return db.transaction().execute((transaction) => changeStanding(transaction, { series, asked }, all, change));
  // An upsert locks the row, even one that was not there.
  const before = await db
    .insertInto('standings')
    .values({ series, asked: '', standing: '' })
    .onConflict((conflict) => conflict.column('series').doUpdateSet({ series }))
    .returning('standing')
    .executeTakeFirstOrThrow();
  const standing = change(before.standing ? JSON.parse(before.standing) : undefined);
  if (!standing) {
    await db.deleteFrom('standings').where('series', '=', series).execute();
    return;
  }
  const { told, alerts } = alertsFor(standing, all, Date.now(), randomUUID);
  // Messages about one dataset keep their order, from one incident to the next too.
  for (const { receiver, alert } of alerts) await post(db, `alert:${receiver}`, series, alert.id, alert);
  const row = { asked, standing: JSON.stringify({ ...standing, told }) };
  await db.updateTable('standings').set(row).where('series', '=', series).execute();
}

/** Posts what no run has: a load that is late, a stream that has calmed down, or news for a new receiver. */
export async function postDueAlerts(db: Db, all: Receivers): Promise<void> {
  for (const [series, standing] of await readStandings(db))
    if (alertsFor(standing, all, Date.now(), () => '').alerts.length)
      await changeStanding(db, { series }, all, (latest) => latest);
}

/** With those of datasets that have not run since the store got its standings, by their last records. */
export async function readAllStandings(db: Db): Promise<Map<string, Standing>> {
  const all = await readStandings(db);
  const known = new Set([...all.values()].map(({ dataset }) => dataset));
  for (const dataset of await datasets(db, Number.POSITIVE_INFINITY))
    for (const record of known.has(dataset) ? [] : await datasetHistory(db, dataset, 1)) {
      const { kind, finishedAt: at, contract } = record;
      const subject = { dataset, object: contract?.object, isCheck: kind === 'read' };
      all.set(seriesKey(subject), afterRun(undefined, subject, noteOf(record, { kind, at })));
    }
  return all;
}
