import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { expect, test } from 'vitest';
import { reportPage } from '../../formats/report/page.js';
import { findLoad } from '../../governance/loads.js';
import { datasetHistory, datasets, findOutcome } from '../../governance/records.js';
import { readRunReport } from '../../governance/run-report.js';
import { Store } from '../../governance/store.js';
import { folder } from '../support/files.js';

const STORES = new URL('stores/', import.meta.url);

test.each(readdirSync(STORES))('the store of %s opens whole', async (name) => {
  const file = join(folder(), 'governance.db');
  const old = new Database(file);
  old.exec(readFileSync(new URL(name, STORES), 'utf8'));
  const [recorded, ledger] = ['runs', 'ledger'].map(
    (table) => old.prepare(`SELECT count(*) AS n FROM ${table}`).get().n,
  );
  old.close();

  const store = new Store(file);
  const db = await store.db();
  const runs = (await Promise.all((await datasets(db)).map((dataset) => datasetHistory(db, dataset, 1000)))).flat();
  expect(runs).toHaveLength(recorded);
  expect(new Set(runs.map(({ kind }) => kind))).toEqual(
    new Set(['load', 'read', 'stream', 'reprocess', 'pipeline', 'submission']),
  );
  for (const { loadId } of runs) expect(reportPage(await readRunReport(db, loadId))).toContain(loadId);
  expect(await findOutcome(db, await findLoad(db, 'first'))).toMatchObject({ rows: { valid: 1, rejected: 1 } });
  expect(ledger).toBeGreaterThan(0);
  expect(await db.selectFrom('ledger').selectAll().execute()).toHaveLength(ledger);
  await store.close();
});
