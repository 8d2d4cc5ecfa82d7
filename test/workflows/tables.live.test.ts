import { join } from 'node:path';
import { describe, test } from 'vitest';
import { PEOPLE, TABLE_FORMATS, table } from '../support/feeds.js';
import { odcs, save } from '../support/files.js';
import { query } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const run = async (type, request) => outcome(await weir.start(request, type));
const HEAD = 'id,name,city';
const versionOf = ({ outputs }) => outputs.at(-1).snapshotId ?? String(outputs.at(-1).version);

describe.concurrent.for(TABLE_FORMATS)('a table in %s', (format) => {
  const people = (target, properties) => table(weir, { format, ...target }, properties);

  test('is appended to, merged and overwritten, with its rejects and metrics', async ({ expect }) => {
    const own = people();
    const metrics = own.place('_metrics');
    const first = await own.load([HEAD, '1,Ann,Oslo', '2,Bo,Copenhagen', '3,Cy,Riga'], {}, { metrics });
    const version = format === 'iceberg' ? { snapshotId: expect.stringMatching(/^\d+$/) } : { version: 0 };
    expect(first.outputs).toEqual([
      { role: 'reject', ...own.place('_reject'), rows: 1, ...version },
      { role: 'valid', ...own.place(), rows: 2, ...version },
    ]);
    expect((await weir.records(first.dataset))[0].outputs).toEqual(first.outputs);
    expect(await own.rows(['metric_name', 'metric_value'], '_metrics')).toContain('error_row_count,1');

    await own.load(['id,city', '1,Lyon', '4,Bern'], { mode: 'merge' });
    expect(await own.rows()).toEqual(['1,Ann,Lyon', '3,Cy,Riga', '4,,Bern']);
    await own.load([HEAD, '5,Di,Riga'], { mode: 'overwrite', options: { replaceWhere: "city = 'Riga'" } });
    expect(await own.rows()).toEqual(['1,Ann,Lyon', '4,,Bern', '5,Di,Riga']);
    const last = await own.load([HEAD, '6,Ed,Graz'], { mode: 'overwrite' });
    expect([await own.rows(), await own.rows(['id'], '_reject')]).toEqual([['6,Ed,Graz'], ['2']]);

    const read = await own.read(versionOf(first));
    expect(read).toMatchObject({ rows: { read: 2 }, datasetVersion: versionOf(first) });
    await run('undoLoad', { loadId: last.loadId });
    expect(await own.rows(['id'])).toEqual(['1', '4', '5']);
  });

  test('is partitioned by its contract, and gains optional columns and members', async ({ expect }) => {
    const home = (...names) => ({
      name: 'home',
      logicalType: 'object',
      properties: names.map((name) => ({ name, logicalType: 'integer', physicalType: 'smallint' })),
    });
    const properties = [PEOPLE[0], { name: 'the city', logicalType: 'string', partitioned: true }];
    const own = people({}, [...properties, home('floor')]);
    const load = (rows, more) =>
      weir.load(own.request(own.file(rows.map(JSON.stringify), `${rows[0].id}.jsonl`), more));
    await load([
      { id: 1, 'the city': 'Oslo', home: { floor: 3 } },
      { id: 2, 'the city': 'Bern' },
    ]);
    save(own.root, { 'contract.json': odcs([...properties, home('floor', 'door'), { name: 'pet' }]) });
    const options = { partitionOverwriteMode: 'dynamic' };
    const { failure } = await load([{ id: 3, 'the city': 'Bern', home: { floor: 1, door: 2 }, pet: 'cat' }], {
      mode: 'overwrite',
      options,
    });
    expect(failure?.message).toBeUndefined();
    expect(await own.rows(['id', 'the city', 'home', 'pet'])).toEqual(['1,Oslo,{3, null},', '3,Bern,{1, 2},cat']);
  });

  test('takes mended rejects once, and gives a load back by its provenance', async ({ expect }) => {
    const own = people({ provenance: true });
    const { loadId } = await own.load([HEAD, '1,Ann,Oslo', '2,Bo,Copenhagen']);
    const second = await own.load([HEAD, '1,Ann,Oslo']);
    const transform = 'SELECT * EXCEPT (city), left(city, 4) AS city FROM source';
    const mend = () => run('reprocessRejects', { loadId, transform });
    expect([await mend(), await mend()]).toMatchObject([{ rows: { valid: 1 } }, { rows: { valid: 0 } }]);
    await run('undoLoad', { loadId: second.loadId });
    expect(await own.rows()).toEqual(['1,Ann,Oslo', '2,Bo,Cope']);
  });

  test('streams what was appended into the next, and tells of a merge', async ({ expect }) => {
    const [from, to] = [people(), people()];
    const stream = () =>
      weir.stream({ ...to.request(from.place()), loadId: `of-${to.out.slice(-9)}`, trigger: 'availableNow' });
    await from.load([HEAD, '1,Ann,Oslo']);
    expect(await stream()).toMatchObject({ rows: { read: 1 } });
    await from.load([HEAD, '2,Bo,Bern']);
    await from.load([HEAD, '1,Ann,Lyon'], { mode: 'merge' });
    await query(`INSERT INTO ${from.name} VALUES (3, 'Cy', 'Riga')`);
    const { findings, loadId } = await stream();
    expect(findings).toMatchObject([{ rule: 'source.changed', message: expect.stringContaining('changed rows') }]);
    expect(await to.rows()).toEqual(['1,Ann,Oslo', '2,Bo,Bern', '3,Cy,Riga']);

    await run('undoLoad', { loadId: `${loadId}#0` });
    expect(await to.rows(['id'])).toEqual(['2', '3']);
  });

  test('is an asset of a pipeline, whose columns may change', async ({ expect }) => {
    const own = people();
    const pipeline = (columns) => ({
      name: 'p',
      root: join(own.root, 'lake'),
      assets: [
        {
          name: 'first',
          source: own.file([HEAD, '1,Ann,Oslo']),
          sql: `SELECT ${columns} FROM source`,
          target: own.place(),
        },
        {
          name: 'second',
          inputs: ['first'],
          sql: 'SELECT to_json(struct(*)) AS row FROM first',
          target: own.place('_2'),
        },
      ],
    });
    for (const columns of ['id, name', 'id, city'])
      expect(await run('governedPipeline', pipeline(columns))).toMatchObject({ status: 'ok' });
    expect(await own.rows(['row'], '_2')).toEqual(['{"id":"1","city":"Oslo"}']);
  });
});
