import { join } from 'node:path';
import Database from 'libsql';
import { expect, test } from 'vitest';
import { updateLoad } from '../../governance/loads.js';
import { datasets } from '../../governance/records.js';
import { expireFolder } from '../../governance/retention.js';
import { Store } from '../../governance/store.js';
import { folder } from '../support/files.js';
import { storeSuite } from '../support/store-suite.js';

storeSuite({
  newAddress: () => join(folder(), 'state/governance.db'),
  explain: 'EXPLAIN QUERY PLAN',
  isScan: /SCAN runs|TEMP B-TREE/,
});

test('a store opens for reading while another process writes to it', async () => {
  const file = join(folder(), 'governance.db');
  const store = new Store(file);
  await store.db();
  await store.close();
  const writer = new Database(file);
  writer.exec('BEGIN IMMEDIATE');
  expect(await datasets(await store.db())).toEqual([]);
  writer.close();
  await store.close();
});

test.for([
  ['a write', (db) => expireFolder(db, 'refused')],
  ['a write that returns rows', (db) => updateLoad(db, { loadId: 'a', claim: 'c', state: 'open' }, {})],
  ['a transaction', (db) => db.transaction().execute((each) => expireFolder(each, 'refused'))],
])('what is written after %s has met a lock is committed', async ([, write], { onTestFinished }) => {
  const file = join(folder(), 'governance.db');
  const store = new Store(file);
  onTestFinished(() => store.close());
  const db = await store.db();
  const other = new Database(file);
  other.exec('BEGIN EXCLUSIVE');
  await expect(write(db)).rejects.toThrow('locked');
  other.exec('ROLLBACK');
  await expireFolder(db, 'alone');
  await db.transaction().execute((each) => expireFolder(each, 'in a transaction'));
  expect(other.prepare('SELECT path FROM folders ORDER BY path').raw().all()).toEqual([
    ['alone'],
    ['in a transaction'],
  ]);
});
