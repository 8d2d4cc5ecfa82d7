import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { weir as command } from '../support/cli.js';
import { orders, save } from '../support/files.js';
import { column, query } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const reset = async (request) => outcome(await weir.start(request, 'resetLedger'));
const brief = ({ failure, rows, findings }) => failure?.message ?? [rows.read, ...findings.map(({ rule }) => rule)];
const deadEnd = (expect, message) => ({ type: 'IntegrityFailure', message: expect.stringMatching(message) });

/** Incremental loads from a Delta table, which starts with the id 0. */
async function tableFeed() {
  const { root, request, out } = orders();
  const path = join(root, 'table');
  const [table, log] = [`delta.\`${path}\``, join(path, '_delta_log')];
  const create = (id) => query(`CREATE TABLE ${table} USING delta AS SELECT ${id} AS id, 1 AS qty`);
  await create(0);
  return {
    path,
    table,
    log,
    create,
    ids: () => column(out, 'id'),
    insert: (id) => query(`INSERT INTO ${table} VALUES (${id}, 1)`),
    run: (source = { incremental: true }) => weir.load({ ...request, source: { path, ...source } }),
    /** Gives every file the time of the copy. */
    replaceBy(copy) {
      rmSync(path, { recursive: true });
      cpSync(copy, path, { recursive: true });
    },
    copy() {
      const copy = join(root, randomUUID());
      cpSync(path, copy, { recursive: true });
      return copy;
    },
  };
}

describe.concurrent('a Delta source', () => {
  test('is known by its id, whatever the times of its files', async ({ expect }) => {
    const { log, insert, run, copy, replaceBy, ids } = await tableFeed();
    await insert(1);
    for (const name of readdirSync(log)) utimesSync(join(log, name), 1.7e9, 1.7e9);
    expect(brief(await run())).toEqual([2]);
    replaceBy(copy());
    expect(brief(await run())).toEqual([0]);
    await insert(2);
    expect(brief(await run())).toEqual([1]);
    expect(await ids()).toEqual(['0', '1', '2']);
  });

  test('goes on from a stamp of 0.1.0 after a copy, and not after it was made anew', async ({ expect }) => {
    const { path, create, insert, run, copy, replaceBy, ids } = await tableFeed();
    const ledger = (await weir.services.store.db()).updateTable('ledger').where('item', '=', path);
    const asOfRelease = async () => {
      const { stamp } = await ledger.set({ item: path }).returning('stamp').executeTakeFirst();
      await ledger.set({ stamp: stamp.replace(/ of .*/, '') }).execute();
    };
    await run();
    await asOfRelease();
    replaceBy(copy());
    await insert(1);
    expect(brief(await run())).toEqual([1, 'source.changed']);
    await asOfRelease();
    rmSync(path, { recursive: true });
    await create(7);
    await insert(8);
    expect((await run()).failure).toMatchObject(deadEnd(expect, /was made anew/));
    expect(await ids()).toEqual(['0', '1']);
  });

  test('that is an older copy, or made anew, stops the load until a reset', async ({ expect }) => {
    const { path, table, create, insert, run, copy, replaceBy, ids } = await tableFeed();
    const older = copy();
    await insert(1);
    const { loadId } = await run();
    replaceBy(older);
    await query(`INSERT INTO ${table} VALUES (2, 1), (3, 1)`);
    expect((await run()).failure).toMatchObject(deadEnd(expect, /older copy.*weir reset \S+ --from now/));
    await reset({ loadId, from: 1 });
    await run();
    rmSync(path, { recursive: true });
    await create(4);
    expect((await run()).failure).toMatchObject(deadEnd(expect, /was made anew/));
    await reset({ loadId, from: 'start' });
    await run();
    expect(await ids()).toEqual(['0', '1', '2', '3', '4']);
  });

  test('whose versions are vacuumed or expired says how to go on', async ({ expect }) => {
    const { path, table, log, insert, run, ids } = await tableFeed();
    const { loadId } = await run();
    await insert(1);
    await query(`DELETE FROM ${table} WHERE id = 1`);
    await query(
      `ALTER TABLE ${table} SET TBLPROPERTIES ('delta.deletedFileRetentionDuration' = '0 hours', 'delta.checkpointInterval' = '1')`,
    );
    await query(`VACUUM ${table}`);
    expect((await run()).failure).toMatchObject(deadEnd(expect, /^What .* VACUUM.*weir reset \S+ --from VERSION/));
    expect((await run({ version: '1' })).failure.message).toMatch(/no longer keeps its version 1|was vacuumed/);

    await insert(2);
    for (const name of readdirSync(log).filter((name) => /^\.?0{19}[012]\./.test(name))) rmSync(join(log, name));
    expect((await run()).failure).toMatchObject(deadEnd(expect, /log now starts at version 3.*--from 3,/));
    expect((await reset({ loadId, from: 99 })).failure.message).toContain(`from: ${path} ends at version`);
    await reset({ loadId, from: 3 });
    expect(brief(await run())).toEqual([1]);
    expect(await ids()).toEqual(['0', '2']);
  });
});

describe.concurrent('a loaded file', () => {
  /** The middle of a millisecond, since seconds as a float could fall just short of it. */
  const stamp = (file, second = 0) => utimesSync(file, 0, 1.7e9 + second + 0.1235);

  test('that is renamed is not loaded again, unless a reset asks for it', async ({ expect }) => {
    const { arrive, path, request, out } = arrivals({ source: { incremental: true } });
    arrive('a.csv', '1,1');
    stamp(join(path, 'a.csv'));
    const { loadId } = await weir.load(request);
    renameSync(join(path, 'a.csv'), join(path, 'b.csv'));
    expect((await weir.load(request)).findings).toMatchObject([
      { rule: 'source.renamed', message: expect.stringMatching(/b\.csv \(as \S+a\.csv\).*weir reset/) },
    ]);
    expect(brief(await weir.load(request))).toEqual([0]);
    renameSync(join(path, 'b.csv'), join(path, 'c.csv'));
    expect(brief(await weir.load(request))).toEqual([0, 'source.renamed']);
    expect(await column(out, 'id')).toEqual(['1']);
    await reset({ loadId, files: ['c.csv'] });
    expect(brief(await weir.load(request))).toEqual([1]);
  });

  test('that is rotated leaves its name to a new one', async ({ expect }) => {
    const { arrive, path, request, out } = arrivals({ source: { incremental: true } });
    for (const id of [1, 2, 3]) {
      for (let age = id - 1; age > 0; age--) renameSync(join(path, `${age - 1}.csv`), join(path, `${age}.csv`));
      arrive('0.csv', `${id},1`);
      stamp(join(path, '0.csv'), id);
      expect(brief(await weir.load(request))).toEqual(id > 1 ? [1, 'source.renamed'] : [1]);
    }
    expect(await column(out, 'id')).toEqual(['1', '2', '3']);
  });

  test('does not stand for another of its size and time', async ({ expect }) => {
    const { root, arrive, path, request, out } = arrivals({
      source: { incremental: true, options: { maxFilesPerTrigger: 1 } },
    });
    save(root, { 'other/c.csv': 'id,qty\n3,1' });
    arrive('a.csv', '1,1');
    arrive('b.csv', '2,1');
    for (const file of ['other/c.csv', 'in/a.csv', 'in/b.csv']) stamp(join(root, file));
    await weir.load({ ...request, source: { ...request.source, path: join(root, 'other') } });
    expect(brief(await weir.load(request))).toEqual([1]);
    rmSync(join(path, 'a.csv'));
    expect(brief(await weir.load(request))).toEqual([1, 'source.lookalike']);
    expect(await column(out, 'id')).toEqual(['1', '2', '3']);
  });
});

describe.concurrent('a load id that is repeated', () => {
  test('says when it had landed, and that its file has changed', async ({ expect }) => {
    const { root, request, out } = orders({ loadId: randomUUID() });
    save(root, { 'orders.csv': 'id,qty\n1,5\n', 'load.json': request });
    const before = new Date().toISOString();
    const first = await weir.load(request);
    const again = await weir.load(request);
    expect([first.replayed, again]).toEqual([undefined, { ...first, replayed: true, landedAt: again.landedAt }]);
    expect(again.landedAt > before).toBe(true);

    save(root, { 'orders.csv': 'id,qty\n2,5\n' });
    const { stdout } = await command(['load', join(root, 'load.json')], { env: weir.env });
    expect(stdout).toMatch(/^WARN.*The source has changed.*was already loaded at \d{4}-.*wrote nothing/s);
    expect(stdout).not.toContain('Written');
    rmSync(join(root, 'orders.csv'));
    expect(await weir.load(request)).toEqual(again);
    expect(await column(out, 'id')).toEqual(['1']);
  });

  test('warns of a new version, and of new files that it leaves to the next id', async ({ expect }) => {
    const { path, insert } = await tableFeed();
    const whole = orders({ loadId: randomUUID(), source: { path } }).request;
    const { arrive, request, out } = arrivals({ source: { incremental: true } });
    const incremental = { ...request, loadId: randomUUID() };
    const both = async () => [brief(await weir.load(whole)), brief(await weir.load(incremental))];
    arrive('a.csv', '1,1');
    await both();
    expect(await both()).toEqual([[1], [1]]);
    await insert(1);
    arrive('b.csv', '2,1');
    expect(await both()).toEqual(Array(2).fill([1, 'source.changed']));
    await weir.load(request);
    expect(await column(out, 'id')).toEqual(['1', '2']);
  });
});
