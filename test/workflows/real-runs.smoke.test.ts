// One real run of each workflow, the longest first.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { parse } from 'yaml';
import * as exported from '../../workflows/index.js';
import { weir as command, until } from '../support/cli.js';
import {
  BIRDSTRIKES,
  BIRDSTRIKES_CONTRACT,
  folder,
  NESTED_JSON,
  ORDERS,
  orders,
  PROJECT,
  save,
} from '../support/files.js';
import { column, query, types } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { IDS, messagesIn } from '../support/submissions.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const cli = (cwd, ...args) => command(args, { cwd, env: weir.env });

test.concurrent('sweepSubmissions takes each file of a landing folder with its pair, whatever the others do', async ({
  expect,
}) => {
  const pair = (name, text, metadata = {}) => ({ [`in/${name}.csv`]: text, [`in/${name}.metadata.json`]: metadata });
  const files = {
    ...pair('a', 'id\n1'),
    ...pair('b', ''),
    ...pair('c', 'id\n3', '{'),
    ...pair('d', 'id\n4'),
    'in/d.json': '',
    'in/lone.csv': 'id\n5',
  };
  const cwd = folder({ 'd.json': IDS, ...files });
  const args = ['submit', 'd.json', 'in', '--out', 'done', '--publish', 't=lake', '--json'];
  const { code, stdout } = await cli(cwd, ...args);
  const { submissions, waiting } = JSON.parse(stdout);
  expect([code, submissions.map(({ status }) => status), waiting]).toEqual([
    1,
    ['ok', 'block', 'deadletter', 'deadletter'],
    [join(cwd, 'in/lone.csv')],
  ]);
  expect(readdirSync(submissions[0].folder)).toEqual(
    expect.arrayContaining(['a.csv', 'a.metadata.json', 'error_reports']),
  );
  expect(messagesIn(submissions[1].folder)).toMatchObject([{ ErrorCode: 'EmptyFile' }]);
  expect(readdirSync(submissions[3].folder)).toHaveLength(3);

  save(cwd, { 'in/lone.metadata.json': {} });
  const { scheduleId } = JSON.parse((await cli(cwd, ...args, '--cron', '0 0 1 1 *')).stdout);
  const schedule = weir.client.schedule.getHandle(scheduleId);
  await schedule.trigger();
  await until(() => readdirSync(join(cwd, 'in')).length === 0);
  await schedule.delete();
  expect(await column(join(cwd, 'lake'), 'id')).toEqual(['1', '5']);
});

test.concurrent('governedPipeline runs the example on the wildlife strikes', async ({ expect }) => {
  const text = readFileSync(join(PROJECT, 'examples/pipeline/strikes.yaml'), 'utf8')
    .replace(/\S+birdstrikes.csv/, BIRDSTRIKES)
    .replaceAll('../birdstrikes/birdstrikes.odcs.yaml', BIRDSTRIKES_CONTRACT);
  const cwd = folder({ 'strikes.json': parse(text) });
  const { code, output } = await cli(cwd, 'pipeline', 'strikes.json');

  expect([code, output]).toEqual([0, expect.stringMatching(/silver +warn +9,966 +34 +lake\/silver/)]);
  expect(await column(join(cwd, 'lake/quarantine'), 'rules')).toHaveLength(34);
  expect(await query(`SELECT sum(strikes) AS n FROM delta.\`${cwd}/lake/gold\``)).toEqual([{ n: 9966n }]);
});

test.concurrent('governedStream loads batches, whose rejects reprocessRejects lands by batch or all at once', async ({
  expect,
}) => {
  const { request, out, arrive } = arrivals({
    loadId: 'flow',
    trigger: 'availableNow',
    source: { options: { maxFilesPerTrigger: 1 } },
  });
  arrive('a.csv', '1,0');
  arrive('b.csv', '2,0');
  await weir.stream(request);
  const again = async (loadId) =>
    (await outcome(await weir.start({ loadId, downgrade: ['qty.minimum'] }, 'reprocessRejects'))).rows;
  expect([await again('flow#1'), await again('flow'), await again('flow#0')]).toMatchObject([
    { valid: 1 },
    { valid: 1 },
    { read: 0 },
  ]);
  expect(await column(out, 'id')).toEqual(['1', '2']);
});

test.concurrent('validateSubmission publishes the accepted rows of the example, which shows in the history', async ({
  expect,
}) => {
  const cwd = folder();
  cpSync(join(PROJECT, 'examples/submission'), cwd, { recursive: true });
  const { code, stdout } = await cli(cwd, 'submit', 'submit.yaml');
  expect([code, stdout]).toEqual([
    0,
    expect.stringContaining('2025-12-30 is before the period, which starts on 2026-01-01'),
  ]);
  expect(await column(join(cwd, 'lake/referrals'), 'id')).toEqual(['R1']);
  expect((await cli(cwd, 'history', 'returns')).stdout).toMatch(
    /january.xml from X26, validation_failed\n.*2 record rejections.*\n.*error_report done/,
  );
});

test.concurrent('governedLoad lands a load id once, though it is started twice at once and again later', async ({
  expect,
}) => {
  const { root, request, out, rejects } = orders({ loadId: `it's \${once}` });
  const both = await Promise.all([weir.load(request), weir.load(request)]);
  const [one, two] = both[0].replayed ? both.toReversed() : both;
  rmSync(join(root, 'orders.csv'));

  expect(one.status).toBe('warn');
  expect([two, await weir.load(request)]).toEqual(Array(2).fill({ ...one, replayed: true, landedAt: two.landedAt }));
  expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([ORDERS.valid, ORDERS.rejects]);
  expect((await weir.records()).filter(({ loadId }) => loadId === request.loadId)).toHaveLength(1);
});

test.concurrent('governedRead pins the very rows that it validated, for a later load', async ({ expect }) => {
  const { request, out } = orders();
  const { contract } = request.target;
  const read = await weir.read({ source: { sql: 'SELECT unix_micros(now()) AS id, NULL AS qty', contract } });
  const afterRead = Date.now() * 1000;

  expect(await weir.load({ ...request, source: { snapshot: read.snapshot.id } })).toMatchObject({ status: 'ok' });
  expect(Number(await column(out, 'id'))).toBeLessThan(afterRead);
  expect(await types(out)).toEqual({ id: 'bigint', qty: 'bigint' });
});

test.concurrent('resetLedger skips what a source has', async ({ expect }) => {
  const { request, out, arrive } = arrivals({ source: { incremental: true } });
  const { loadId } = await weir.load(request);
  arrive('a.csv', '1,1');
  const { failure } = await outcome(await weir.start({ loadId, from: 'now' }, 'resetLedger'));
  expect(failure?.message).toBeUndefined();
  arrive('b.csv', '2,1');
  await weir.load(request);
  expect(await column(out, 'id')).toEqual(['2']);
});

test.concurrent('undoLoad empties a table that maintainDataset has found', async ({ expect }) => {
  const { request, out } = orders({ onViolation: 'noop' });
  const { loadId } = await weir.load(request);
  const { tables } = await outcome(await weir.start({ ...request, dryRun: true }, 'maintainDataset'));
  const { undone } = await outcome(await weir.start({ loadId, by: 'a steward' }, 'undoLoad'));
  expect([tables, undone, await column(out, 'id')]).toMatchObject([[{ role: 'valid' }], { by: 'a steward' }, []]);
});

test.concurrent('profileDataset reaches nested fields', async ({ expect }) => {
  const path = join(folder({ 'nested.json': NESTED_JSON }), 'nested.json');
  const { columns } = await outcome(await weir.start({ source: { path } }, 'profileDataset'));
  expect(Object.fromEntries(columns.map(({ name, ...figures }) => [name, figures]))).toMatchObject({
    at: { logicalType: 'timestamp', min: '2026-01-01T08:00:00.123456Z' },
    who: { logicalType: 'object', nulls: 1 },
    'who.age': { logicalType: 'number', count: 1 },
    'lines[].n': { logicalType: 'integer', count: 2, min: '2', max: '7' },
  });
});

test('every workflow is named by a test here', ({ expect, task }) => {
  const names = task.file.tasks.map(({ name }) => name).join();
  const workflows = Object.entries(exported).flatMap(([name, value]) => (typeof value === 'function' ? name : []));
  expect(workflows.filter((name) => !names.includes(name))).toEqual([]);
});
