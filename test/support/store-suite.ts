import { setTimeout as sleep } from 'node:timers/promises';
import { Migrator, sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { changeStanding, postDueAlerts, readAllStandings } from '../../governance/alerts/standings.js';
import { markFigures, readBaseline, ruleOnFigures, saveFigures } from '../../governance/figures.js';
import { Journal } from '../../governance/journal.js';
import { commitReservations, readCheckpoints, releaseReservations, reserve } from '../../governance/ledger.js';
import { findLoad, insertLoad, updateLoad } from '../../governance/loads.js';
import { MIGRATIONS } from '../../governance/migrations.js';
import { deliver, post, Undeliverable } from '../../governance/outbox.js';
import { datasetHistory, datasets, findOutcome, saveRecord, verdictsOn } from '../../governance/records.js';
import { Store } from '../../governance/store.js';
import { findTurn, passTurn } from '../../governance/turns.js';
import { receivers } from '../../model/alerts/receivers.js';
import { afterRun, noteOf, troublesOf } from '../../model/alerts/standing.js';
import { run, weir } from './cli.js';
import { PROJECT } from './files.js';
import { dayAt } from './series.js';

const OWNER = { namespace: 'n', workflowId: 'w', runId: 'r' };
const load = (keys) => ({
  ...OWNER,
  ...{ loadId: 'a', key: 'k', claim: 'c', state: 'open', kind: 'load', request: '{}', dataset: 'd' },
  ...{ session: 's', scratch: 's', startedAt: '2026-01-01', seenAt: '2026-01-01', stream: null, batch: 7 },
  ...keys,
});

/** What every store has to do. `newAddress` gives an empty one, and `isScan` tells a plan that reads all runs. */
export function storeSuite({ newAddress, explain, isScan }) {
  function open(address = newAddress()) {
    const store = new Store(address);
    onTestFinished(() => store.close());
    return store;
  }

  test('what is journalled first stands, also after reopening', async () => {
    const store = open();
    expect(await new Journal(await store.db(), 'k').once('plan', async () => 'first\0')).toBe('first\0');
    await store.close();
    const journal = new Journal(await store.db(), 'k');
    expect([await journal.put('plan', 'second'), await new Journal(await store.db(), 'other').get('plan')]).toEqual([
      'first\0',
      undefined,
    ]);
  });

  test('a baseline has the latest landed run of each other slot, and what was accepted', async () => {
    const db = await open().db();
    const runs = [
      [1, 'landed'],
      [1, 'landed'],
      [1, 'judged'],
      [2, 'undone'],
      [3, 'landed', 'ignored'],
      [4, 'judged', 'accepted'],
      [4, 'landed'],
      [6, 'landed'],
    ];
    for (const [value, [day, state, ruling]] of runs.entries()) {
      const key = String(value);
      await saveFigures(db, { key, loadId: key, series: 's', at: dayAt(day) }, [{ metric: 'rows', value }]);
      await markFigures(db, key, state);
      if (ruling) await ruleOnFigures(db, key, ruling);
      await sleep(2);
    }
    const baseline = await readBaseline(db, 's', dayAt(4));
    expect(baseline.map(({ figures, isAccepted }) => [figures[0].value, isAccepted])).toEqual([
      [5, true],
      [7, false],
      [1, false],
    ]);
  });

  test('of several workers one tells of a late load, and an earlier release’s datasets have a standing', async () => {
    const db = await open().db();
    const run = noteOf({ loadId: 'a', status: 'ok', outputs: [] }, { kind: 'load', at: dayAt(0) });
    await changeStanding(db, { series: 's' }, {}, () => afterRun(undefined, { dataset: 'late', everyMs: 1 }, run));
    const all = receivers.parse({ team: { type: 'slack', url: 'u' } });
    await Promise.all([1, 2, 3, 4].map(() => postDueAlerts(db, all)));
    expect(await db.selectFrom('outbox').select('channel').execute()).toEqual([{ channel: 'alert:team' }]);
    await saveRecord(db, load(), { loadId: 'a', status: 'block', outputs: [] });
    expect([...(await readAllStandings(db)).values()].map((each) => troublesOf(each, Date.now()))).toEqual([
      ['late'],
      ['block'],
    ]);
  });

  test('only the owner changes a load, and its record is saved once', async () => {
    const db = await open().db();
    expect([await insertLoad(db, load()), await insertLoad(db, load({ claim: 'late' }))]).toEqual([true, false]);
    expect(await updateLoad(db, load({ claim: 'late' }), { state: 'free' })).toBeUndefined();
    expect(await findLoad(db, 'a')).toMatchObject({ state: 'open', batch: 7 });
    for (const status of ['failed', 'block'])
      await saveRecord(db, load(), { status, outputs: [{ role: 'valid', path: '/p', version: 3 }] });
    expect(await datasetHistory(db, 'd', 9)).toMatchObject([{ status: 'block', ...OWNER }]);
    expect([await findOutcome(db, load()), await verdictsOn(db, 'd', '3')]).toMatchObject([
      { status: 'block' },
      [{ place: '/p' }],
    ]);
  });

  test('a run takes all its items or none, and none that another has taken or loaded meanwhile', async () => {
    const db = await open().db();
    const takes = (key, items, feed = 'out') =>
      reserve(
        db,
        { feed, key },
        items.map((item) => [item, key]),
        new Map(),
      );
    expect([await takes('first', ['a']), await takes('second', ['b', 'a'])]).toEqual([true, false]);
    expect(await readCheckpoints(db, 'out', 'taken')).toEqual(new Map([['a', 'first']]));
    await releaseReservations(db, 'first');
    expect(await takes('second', ['b', 'a'])).toBe(true);
    await commitReservations(db, 'second');
    expect([await takes('third', ['a']), await takes('fourth', ['a'], 'elsewhere')]).toEqual([false, true]);
    expect([...(await readCheckpoints(db, 'out', 'loaded')).keys()].sort()).toEqual(['a', 'b']);
  });

  test('a turn passes to one of the runs that saw it free', async () => {
    const db = await open().db();
    const takes = (claim, previous) => passTurn(db, { target: 't', loadId: claim, claim, takenFor: 'plan' }, previous);
    expect([await takes('a'), await takes('b')]).toEqual([true, false]);
    const seen = await findTurn(db, 't');
    expect([await takes('c', seen), await takes('d', seen)]).toEqual([true, false]);
  });

  test('processes that race on a new store migrate it once, and each item and load id goes to one of them', async () => {
    const script = `import { Store } from './dist/governance/store.js';
      import { reserve, commitReservations } from './dist/governance/ledger.js';
      import { insertLoad } from './dist/governance/loads.js';
      const [store, key, row] = [new Store(process.argv[1]), process.argv[2], JSON.parse(process.argv[3])];
      const retried = (work) => work().catch((error) => { if (!/locked/.test(error.message)) throw error; return retried(work); });
      const db = await retried(() => store.db());
      for (let n = 0; n < 40; n++) {
        const marks = [['a' + n, key], ['b' + n, key]].sort(() => Math.random() - 0.5);
        if (await retried(() => db.transaction().execute((t) => reserve(t, { feed: 'f', key }, marks, new Map())))) console.log('item ' + n);
        await retried(() => db.transaction().execute((t) => commitReservations(t, key)));
        if (await retried(() => insertLoad(db, { ...row, loadId: String(n) }))) console.log('load ' + n);
      }
      await store.close();`;
    const address = newAddress();
    const results = await Promise.all(
      ['p', 'q', 'r', 's'].map((key) =>
        run(process.execPath, ['--input-type=module', '-e', script, address, key, JSON.stringify(load())], {
          cwd: PROJECT,
        }),
      ),
    );
    const won = results.flatMap(({ output }) => output.split('\n').filter(Boolean));
    expect(won.sort()).toEqual([...Array(40).keys()].flatMap((n) => [`item ${n}`, `load ${n}`]).sort());
  });

  test('a store of the first format opens whole, and one from a newer release is left alone', async () => {
    const store = open();
    const db = await store.db();
    for (const { name } of await db.introspection.getTables({ withInternalKyselyTables: true }))
      await db.schema.dropTable(name).execute();
    await new Migrator({ db, provider: { getMigrations: async () => MIGRATIONS } }).migrateTo(
      Object.keys(MIGRATIONS)[0],
    );
    const old = {
      ...OWNER,
      key: 'k',
      claim: 'c',
      loadId: 'a',
      kind: 'load',
      dataset: 'd',
      status: 'ok',
      startedAt: '1',
      finishedAt: '2',
    };
    await db
      .insertInto('runs')
      .values({ ...old, outcome: '{"status":"ok"}' })
      .execute();
    await store.close();
    expect(await datasetHistory(await store.db(), 'd', 1)).toMatchObject([{ status: 'ok' }]);

    await sql`INSERT INTO kysely_migration VALUES ('9999_future', '2999-01-01')`.execute(await store.db());
    await store.close();
    await expect(store.db()).rejects.toThrow(/a newer Weir wrote it/);
  });

  test("the outbox keeps a run's order through a failure, and drops what can never be sent", async () => {
    const [db, sent] = [await open().db(), []];
    for (const [run, turn] of [
      ['a', 0],
      ['a', 1],
      ['a', 1],
      ['b', 0],
      ['c', 0],
    ])
      await post(db, 'dc43', run, turn, run + turn);
    const failing = { a0: new Error('later'), b0: new Undeliverable('never') };
    const send = async (payload) => {
      if (failing[payload]) throw failing[payload];
      sent.push(payload);
    };
    await deliver(db, { dc43: send });
    expect(sent).toEqual(['c0']);
    delete failing.a0;
    await Promise.all([deliver(db, { dc43: send }, 'a'), deliver(db, { dc43: send }, 'a')]);
    expect([sent, await db.selectFrom('outbox').selectAll().execute()]).toEqual([['c0', 'a0', 'a1'], []]);
  });

  test('history answers without a table scan among 100,000 runs', async () => {
    const address = newAddress();
    const db = await open(address).db();
    await sql`WITH RECURSIVE n(i) AS (SELECT 100000 UNION ALL SELECT i + 1 FROM n WHERE i < 199999)
      INSERT INTO runs (key, claim, load_id, kind, dataset, status, started_at, finished_at, outcome, namespace, workflow_id, run_id, written_version)
      SELECT i, i, i, 'load', 'd' || (i % 5), 'ok', '2026-01-01T00:00:00.' || i || 'Z', '', '{"status":"ok","outputs":[],"loadId":"' || i || '"}', '', '', '', i FROM n`.execute(
      db,
    );
    await sql`ANALYZE`.execute(db);
    const queries = [];
    const watched = db.withPlugin({
      transformQuery: ({ node, queryId }) => queries.push(db.getExecutor().compileQuery(node, queryId)) && node,
      transformResult: async ({ result }) => result,
    });
    expect(await datasets(watched)).toEqual(['d0', 'd1', 'd2', 'd3', 'd4']);
    await Promise.all([datasetHistory(watched, 'd4', 20), verdictsOn(watched, 'd4', '199999')]);
    const planOf = async (query) =>
      JSON.stringify((await db.executeQuery({ ...query, sql: `${explain} ${query.sql}` })).rows);
    for (const query of queries) expect(await planOf(query)).not.toMatch(isScan);
    expect(await planOf(db.selectFrom('runs').selectAll().where('outcome', '=', 'x').compile())).toMatch(isScan);

    const { stdout } = await weir(['history', 'd4', '--limit', '2', '--json'], { env: { WEIR_STORE: address } });
    expect(JSON.parse(stdout).runs.map(({ loadId }) => loadId)).toEqual(['199999', '199994']);
  });
}
