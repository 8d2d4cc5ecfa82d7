import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { publishOnce } from '../../engine/tables/iceberg/publish.js';
import { raw, sql } from '../../spark/sql.js';
import { until } from '../support/cli.js';
import { HAS_ICEBERG, PEOPLE, table } from '../support/feeds.js';
import { save } from '../support/files.js';
import { first, isLast, startProxy } from '../support/proxy.js';
import { connect, query } from '../support/spark.js';
import { outcome, ownWorker, project, sharedWorker } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

const weir = sharedWorker();
const HEAD = 'id,name,city';
const ROWS = [HEAD, '1,Ann,Oslo', '2,Bo,Copenhagen'];
const people = (on, target, properties) => table(on, { format: 'iceberg', ...target }, properties);
const says = ({ method, body }, pattern) => method === 'ExecutePlan' && pattern.test(body.toString('latin1'));
const call = (procedure, { out }, more = '') => query(`CALL iceberg.system.${procedure}(table => '${out}'${more})`);
const expireAll = (own) => call('expire_snapshots', own, `, older_than => TIMESTAMP '2999-01-01'`);
const insert = ({ out }, id) => query(`INSERT INTO ${out} VALUES (${id}, 'other', 'other')`);

/** The branches and snapshots that readers of the table do not see. */
async function leftovers(name) {
  await query(`REFRESH TABLE ${name}`);
  const snapshots = await query(`SELECT snapshot_id AS id, parent_id AS parent FROM ${name}.snapshots`);
  const refs = await query(`SELECT name, snapshot_id AS id FROM ${name}.refs`);
  const unseen = new Map(snapshots.map(({ id, parent }) => [id, parent]));
  for (let id = refs.find((ref) => ref.name === 'main')?.id; unseen.has(id); ) {
    const parent = unseen.get(id);
    unseen.delete(id);
    id = parent;
  }
  return [...refs.map((ref) => ref.name).filter((each) => each !== 'main'), ...unseen.keys()];
}

async function behindProxy(intercept, onTestFinished) {
  return ownWorker({ spark: (await startProxy(intercept, onTestFinished)).address }, onTestFinished);
}

describe.skipIf(!HAS_ICEBERG).concurrent('a load into Iceberg lands once', () => {
  test('when its worker is killed after each statement of a first load', async ({ expect, onTestFinished }) => {
    const points = [/CREATE TABLE/, /CREATE BRANCH/, /INSERT INTO.*branch_/s, /fast_forward/, /DROP BRANCH/];
    const proxy = await startProxy((call) => {
      if (!points.length || !says(call, points[0]) || says(call, /_reject`|`weir_[\w-]{36}` DROP/)) return;
      points.shift();
      call.onReply = async (bytes) => isLast(bytes) && (await processes.kill()) && processes.start();
    }, onTestFinished);
    const own = project({ spark: proxy.address });
    const processes = workers(own, onTestFinished);
    processes.start();
    const target = people(own);

    expect((await target.load(ROWS)).outputs).toMatchObject([{ rows: 1 }, { rows: 1 }]);
    expect([points, await target.rows(['id']), await target.rows(['id'], '_reject')]).toEqual([[], ['1'], ['2']]);
    expect(await leftovers(target.out)).toEqual([]);
  });

  test.for([
    ['an append', /INSERT INTO/, 'append'],
    ['an append', /fast_forward/, 'append'],
    ['an append', /cherrypick/, 'append'],
    ['a merge', /MERGE INTO/, 'merge'],
    ['a merge', /fast_forward/, 'merge'],
  ])('when an old attempt at %s wakes up at %s', async ([, point, mode], { expect, onTestFinished }) => {
    const target = people(weir);
    await query(`CREATE TABLE ${target.out} (id bigint, name string, city string) USING iceberg`);
    const change = (branch) =>
      sql`MERGE INTO ${branch} t USING (SELECT 1 AS id) s ON false WHEN NOT MATCHED THEN INSERT (id) VALUES (s.id)`;
    const marks = (options) => Object.entries(options).map(([key, value]) => `'${key}' = '${value}'`);
    const append = (branch, options) =>
      sql`INSERT INTO ${branch} WITH (${raw(marks(options).join())}) VALUES (1, '', '')`;
    const staging = (key) => ({
      transaction: { appId: 'weir:twice:rows', version: 0 },
      receipt: { key, load: 'twice', input: key },
      mode,
      ...(mode === 'merge' ? { change } : { insert: append }),
    });
    const [isFirst, isOvertaken] = [first(), first()];
    let hasWaited = false;
    const proxy = await startProxy(async (call) => {
      if (point.source === 'cherrypick' && says(call, /INSERT INTO/) && isOvertaken()) await insert(target, 8);
      if (!says(call, point) || !isFirst()) return;
      await publishOnce(connect(), target.place(), staging('new'));
      await insert(target, 9);
      hasWaited = true;
    }, onTestFinished);
    await publishOnce(connect(proxy.address, { id: randomUUID() }), target.place(), staging('old'));

    const ids = (await target.rows(['id'])).filter((id) => id !== '8');
    expect([hasWaited, ids, await leftovers(target.out)]).toEqual([true, ['1', '9'], []]);
  });

  test.for(['append', 'merge'])(
    'when others write and compact during its %s, and the store is lost later',
    async (mode, { expect, onTestFinished }) => {
      const others = [
        () => insert(target, 8),
        () => call('rewrite_data_files', target, `, options => map('min-input-files', '2')`),
      ];
      const own = await behindProxy((call) => says(call, /fast_forward/) && others.shift()?.(), onTestFinished);
      const target = people(own, { mode });
      await query(`CREATE TABLE ${target.out} USING iceberg AS SELECT 7L AS id, '' AS name, '' AS city`);
      const properties = () =>
        query(`SHOW TBLPROPERTIES ${target.out}`).then((all) => all.filter(({ key }) => !/snapshot/.test(key)));
      const before = await properties();
      save(target.root, { 'in/a.csv': `${HEAD}\n1,Ann,Oslo` });
      const request = target.request({ path: join(target.root, 'in'), incremental: true });

      expect((await own.load(request)).outputs).toMatchObject([{ rows: 1 }]);
      expect((await weir.load(request)).findings).toMatchObject([{ rule: 'store.behind' }]);
      expect([await target.rows(['id']), await leftovers(target.out)]).toEqual([['1', '7', '8'], []]);
      expect(await properties()).toEqual(before);
    },
  );

  test('when the outcome of its commit is unknown', async ({ expect, onTestFinished }) => {
    const isFirst = first();
    const own = await behindProxy(async (call) => {
      if (!says(call, /fast_forward/) || !isFirst()) return;
      const [branch] = /weir_[\da-f]{32}_[\da-f]{8}/.exec(call.body.toString('latin1'));
      await query(`CALL iceberg.system.fast_forward('${target.out}', 'main', '${branch}')`);
      await insert(target, 9);
      call.refusal = { 'grpc-status': '2', 'grpc-message': 'Cannot determine whether the commit was successful' };
    }, onTestFinished);
    const target = people(own);
    await target.load(ROWS.slice(0, 2));
    expect([await target.rows(['id']), await leftovers(target.out)]).toEqual([['1', '9'], []]);
  });

  test('or fails, where the snapshot that would tell has expired', async ({ expect, onTestFinished }) => {
    let isPublished = false;
    const isFirst = first();
    const own = await behindProxy(async (call) => {
      if (isPublished && says(call, /REFRESH/) && isFirst()) {
        await insert(target, 9);
        await query(`ALTER TABLE ${target.out} DROP BRANCH ${isPublished}`);
        await expireAll(target);
      }
      if (says(call, /fast_forward/)) [isPublished] = /weir_[\da-f]{32}_[\da-f]{8}/.exec(call.body.toString('latin1'));
    }, onTestFinished);
    const target = people(own);
    await expect(target.load(ROWS.slice(0, 2))).rejects.toMatchObject({
      type: 'IntegrityFailure',
      message: expect.stringContaining('have expired, so it cannot tell'),
    });
    expect(await target.rows(['id'])).toEqual(['1', '9']);
  });

  test('or not at all, when it is cancelled before its branch is published', async ({ expect, onTestFinished }) => {
    const isFirst = first();
    const own = await behindProxy(async (call) => {
      if (!says(call, /fast_forward/) || !isFirst()) return;
      await handle.cancel();
      await outcome(handle);
    }, onTestFinished);
    const target = people(own);
    const handle = await own.start(target.request(target.file(ROWS.slice(0, 2))));
    expect((await outcome(handle)).failure.name).toBe('CancelledFailure');
    await until(() => own.scratch().length === 0);
    expect([await target.rows(), await leftovers(target.out)]).toEqual([[], []]);
  });
});

describe.skipIf(!HAS_ICEBERG).concurrent('an Iceberg source', () => {
  test('is read at a snapshot, a tag or a time, and else with the columns of today', async ({ expect }) => {
    const own = people(weir);
    const { snapshotId } = (await own.load([HEAD, '1,Ann,Oslo'])).outputs[0];
    const time = new Date().toISOString();
    await query(`REFRESH TABLE ${own.out}`);
    await query(`ALTER TABLE ${own.out} CREATE TAG january`);
    await insert(own, 2);
    const { read } = own;
    for (const version of [snapshotId, 'january', time])
      expect(await read(version)).toMatchObject({ rows: { read: 1 }, snapshot: { format: 'iceberg', snapshotId } });
    expect((await read('12')).failure.message).toContain(`source.version: ${own.out} has no version "12"`);

    await query(`ALTER TABLE ${own.out} RENAME COLUMN name TO nick`);
    const copy = people(weir, {}, [PEOPLE[0], { name: 'nick', required: true }]);
    await weir.load(copy.request(own.place()));
    expect(await copy.rows(['nick'])).toEqual(['Ann', 'other']);
  });

  test('that is compacted goes on, and one that is rolled back says how to', async ({ expect }) => {
    const [from, to] = [people(weir), people(weir)];
    const load = () => weir.load(to.request({ ...from.place(), incremental: true }));
    const { snapshotId } = (await from.load([HEAD, '1,Ann,Oslo'])).outputs[0];
    const { loadId } = await load();
    await insert(from, 2);
    await call('rewrite_data_files', from, `, options => map('min-input-files', '2')`);
    expect(await load()).toMatchObject({ status: 'ok', rows: { read: 1 } });

    await call('rollback_to_snapshot', from, `, snapshot_id => ${snapshotId}`);
    const next = (await from.load([HEAD, '3,Cy,Riga'])).outputs[0].snapshotId;
    expect((await load()).failure.message).toMatch(/was rolled back .* weir reset/);
    await outcome(await weir.start({ loadId, from: next }, 'resetLedger'));
    await load();
    expect(await to.rows(['id'])).toEqual(['1', '2', '3']);
  });
});

describe.skipIf(!HAS_ICEBERG).concurrent('an Iceberg target', () => {
  test('keeps every value of the types that it widens, and an empty partition', async ({ expect }) => {
    const own = people(weir, {}, [{ name: 'part', logicalType: 'string', partitioned: true }]);
    const values = `'' AS part, -128Y AS a, array(named_struct('b', 32767S)) AS b, map(1Y, 2S) AS c, CAST('x ' AS varchar(3)) AS d,
      TIMESTAMP_NTZ '0001-01-01 00:00:00.000001' AS e, 1.2345678901234567890123456789012345678BD AS f, X'00ff' AS g`;
    const names = ['part', ...'abcdefg'];
    const request = { ...own.request({ sql: `SELECT ${values}` }), extraColumns: 'keep' };
    for (const _ of [1, 2]) expect((await weir.load(request)).failure).toBeUndefined();
    const [expected] = await query(
      `SELECT concat_ws(',', ${names.map((name) => `string(${name})`)}) AS row FROM (SELECT ${values})`,
    );
    expect(await own.rows(names)).toEqual([expected.row, expected.row]);
  });

  test('with required columns and members is appended to and merged', async ({ expect }) => {
    const own = people(weir);
    const columns = 'id bigint NOT NULL, name string, city string, home struct<floor: int NOT NULL>';
    await query(`CREATE TABLE ${own.out} (${columns}) USING iceberg`);
    await own.load([HEAD, '1,Ann,Oslo']);
    await own.load([HEAD, '1,Ann,Lyon'], { mode: 'merge' });
    expect(await own.rows()).toEqual(['1,Ann,Lyon']);
  });

  test('refuses by name what it cannot hold, before any write', async ({ expect }) => {
    const own = people(weir);
    const refusal = async (select, target) =>
      (await weir.load({ source: { sql: `SELECT ${select}` }, target: { ...own.place(), ...target } })).failure
        ?.message;
    expect(await refusal("parse_json('1') AS v")).toContain('"v" is a variant, which needs the format-version 3');
    expect(await query(`SHOW TABLES IN iceberg.db LIKE '${own.out.split('.')[2]}'`).catch(() => [])).toEqual([]);
    expect(await refusal("1 AS n, parse_json('1') AS v", { options: { 'format-version': 3 } })).toBeUndefined();
    expect(await refusal("'a' AS n", { mode: 'overwrite', options: { overwriteSchema: true } })).toContain(
      '"n" is int, which Iceberg cannot change to string',
    );
    expect(await refusal('1 AS n', { table: 'ice.db.t', format: 'iceberg' })).toContain('holds no Iceberg tables');
  });

  test('that is rolled back is told by the next incremental load', async ({ expect }) => {
    const own = people(weir);
    const arrive = (name, id) =>
      save(own.root, { [`in/${name}`]: `id\n${id}` }) &&
      weir.load(own.request({ path: join(own.root, 'in'), incremental: true }));
    const { snapshotId } = (await arrive('a.csv', 1)).outputs[0];
    const { loadId } = await arrive('b.csv', 2);
    await call('rollback_to_snapshot', own, `, snapshot_id => ${snapshotId}`);
    expect((await arrive('c.csv', 3)).findings).toContainEqual(
      expect.objectContaining({ rule: 'target.restored', message: expect.stringContaining(loadId) }),
    );
    await outcome(await weir.start({ loadId, restored: true }, 'resetLedger'));
    await arrive('d.csv', 4);
    expect(await own.rows(['id'])).toEqual(['1', '2', '3', '4']);
  });
});
