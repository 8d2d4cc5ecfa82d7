import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, test } from 'vitest';
import { freePort } from '../../scripts/stack/ports.js';
import { fetchTemporal } from '../../scripts/stack/tools.js';
import { sql } from '../../spark/sql.js';
import { weir as cli, ready, run, start, until, WEIR } from '../support/cli.js';
import { BIRDSTRIKES, BIRDSTRIKES_CONTRACT, folder, ORDERS, odcs, orders, save } from '../support/files.js';
import { delta, spark } from '../support/spark.js';
import { project } from '../support/worker.js';

const { root, env, taskQueue } = project();
const weir = (...args) => cli(args, { cwd: root, env });

beforeAll(async () => {
  save(root, {
    'contracts/strikes.yaml': readFileSync(BIRDSTRIKES_CONTRACT),
    'contracts/t/1.0.0.json': odcs(ORDERS.properties),
  });
  const worker = await ready(start(process.execPath, [WEIR, 'worker'], { env }));
  return () => worker.child.kill() && worker.done;
});

describe.concurrent('on running servers', () => {
  test('weir load and the Temporal CLI give the same tables of wildlife strikes', async ({ expect }) => {
    const request = (path) => ({
      source: { path: BIRDSTRIKES },
      target: { contract: 'faa.birdstrikes@^1', path },
      onViolation: { strategy: 'split' },
    });
    save(root, { 'a.json': request('lake/a'), 'b.json': request('lake/b') });

    const loaded = await weir('load', 'a.json');
    expect(loaded.code, loaded.output).toBe(0);
    expect(loaded.stdout).toMatch(
      /9,966 valid, 34 rejected.*In 15 rows, "Effect Amount of damage".*In 19 rows, "Speed IAS in knots"/s,
    );
    const flags = ['--type', 'governedLoad', '--task-queue', taskQueue, '--input-file', 'b.json', '--output', 'json'];
    const executed = await run(await fetchTemporal(() => {}), ['workflow', 'execute', ...flags], { cwd: root, env });
    expect(JSON.parse(executed.stdout).result.rows).toEqual({ read: 10_000, valid: 9966, rejected: 34, warned: 0 });

    const lines = async (table, columns) =>
      (await spark.rows(sql`SELECT ${columns} FROM ${delta(join(root, 'lake', table))}`))
        .map((row) => Object.entries(row).join())
        .sort();
    const rejected = sql`* EXCEPT (_load_id, _reject_id, _errors, _warnings), _errors.name`;
    const [valid, rejects] = [await lines('a', sql`*`), await lines('a_reject', rejected)];
    expect([valid.length, rejects.length]).toEqual([9966, 34]);
    expect(valid[0]).toContain('Cost Total $');
    expect([await lines('b', sql`*`), await lines('b_reject', rejected)]).toEqual([valid, rejects]);

    const history = JSON.parse((await weir('history', 'faa.birdstrikes', '--json')).stdout).runs;
    expect(history).toMatchObject(
      Array(2).fill({
        kind: 'load',
        status: 'warn',
        contract: { version: '1.0.0' },
        outputs: [{ rows: 34 }, { rows: 9966 }],
      }),
    );
    expect((await weir('history', 'faa.birdstrikes')).stdout).toMatch(/load +warn +1\.0\.0 +10,000 +9,966 +34/);
  });

  test('weir check exits 0 or 1, and with --json prints the result alone', async ({ expect }) => {
    save(root, { 'good.dat': 'id#qty\n1#1\n', 'bad.csv': 'id,qty\n1,\x1b[31m\n' });
    const good = await weir('check', 't', 'good.dat', '--format', 'csv', '--option', 'sep=#', '--json');
    expect([good.code, JSON.parse(good.output).status]).toEqual([0, 'ok']);
    const bad = await weir('check', 'contracts/t/1.0.0.json', 'bad.csv');
    expect([bad.code, bad.stdout]).toEqual([1, expect.stringMatching(/^BLOCKED.*qty = "\\u001b\[31m"/s)]);
  });

  test('a source that does not exist exits 2 with file, key and cause', async ({ expect }) => {
    save(root, { 'gone.json': { source: { path: 'gone.csv' }, target: { path: 'out' } } });
    expect(await weir('load', 'gone.json', '--json')).toMatchObject({
      code: 2,
      stdout: expect.stringMatching(/"type": "BadRequest",\s+"message": "gone.json: source.path/),
      stderr: expect.stringMatching(/^gone.json: source.path: .*gone.csv does not exist/),
    });
  });

  test.for(['reprocess', 'undo'])('weir %s of an unknown load id says where the ids are', async (name, { expect }) => {
    expect(await weir(name, 'nope')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('"weir history DATASET" lists'),
    });
  });

  test('without a worker a command says so, and leaves nothing in the queue', async ({ expect }) => {
    const idle = project();
    const { code, stderr } = await cli(['load', 'load.json'], {
      cwd: folder({ 'load.json': orders().request }),
      env: idle.env,
    });
    expect([code, stderr]).toEqual([3, expect.stringContaining('Start one with "weir worker"')]);
    await expect
      .poll(
        async () =>
          (await idle.client.workflow.count(`TaskQueue="${idle.taskQueue}" AND ExecutionStatus="Terminated"`)).count,
        { timeout: 30_000 },
      )
      .toBe(1);
  });

  test('a command waits for a worker that is still starting, which logs a blocked run as no failure', async ({
    expect,
    onTestFinished,
  }) => {
    const late = project();
    const { request } = orders({ onViolation: 'block' });
    save(late.root, { 'load.json': request, 'gone.json': { ...request, source: { path: 'gone.csv' } } });
    const options = { cwd: late.root, env: late.env };
    const load = start(process.execPath, [WEIR, 'load', 'load.json'], options);
    await until(() => /^Waiting .* for a worker/.test(load.stderr) || load.child.exitCode !== null);
    const worker = start(process.execPath, [WEIR, 'worker'], options);
    onTestFinished(() => worker.child.kill() && worker.done);
    expect(await load.done).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/\nNext: fix the data.*"onViolation: split"/s),
    });

    expect((await cli(['load', 'gone.json'], options)).code).toBe(2);
    await until(() => worker.stderr.includes('Workflow failed'));
    expect(
      worker.stderr
        .trim()
        .split('\n')
        .map(JSON.parse)
        .filter(({ status }) => status !== 'failed'),
    ).toMatchObject([
      { level: 'info', message: 'Run recorded', status: 'block' },
      { level: 'warn', message: 'Activity failed', error: expect.stringContaining('gone.csv') },
      { level: 'warn', message: 'Workflow failed', error: expect.stringContaining('gone.csv') },
    ]);
  });

  test('a Temporal that does not answer exits 3', async ({ expect }) => {
    const cwd = folder({ 'load.json': orders().request });
    const { code, stderr } = await cli(['load', 'load.json'], {
      cwd,
      env: { TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}` },
    });
    expect([code, stderr]).toEqual([3, expect.stringMatching(/^Temporal does not answer/)]);
  });
});
