import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { markFigures, readBaseline, saveFigures } from '../../governance/figures.js';
import { seriesKey } from '../../model/alerts/standing.js';
import { weir as cli, until } from '../support/cli.js';
import { folder, odcs, save } from '../support/files.js';
import { dayAt } from '../support/series.js';
import { column } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const command = (...args) => cli(args, { env: weir.env });
const rulesOf = ({ findings }) =>
  findings.map(({ rule, severity, column }) => [severity, rule, column].join(' ').trim());

const PROPERTIES = [
  { name: 'id', logicalType: 'integer', primaryKey: true },
  { name: 'amount', logicalType: 'number', logicalTypeOptions: { minimum: 0 } },
  { name: 'city', logicalType: 'string' },
  { name: 'salary', logicalType: 'integer', classification: 'confidential' },
];

/** A dataset of its own, whose loads each stand at a day. */
function feed() {
  const id = randomUUID();
  const root = folder({ 'contract.json': odcs(PROPERTIES, { id }) });
  const [out, series] = [join(root, 'out'), seriesKey({ dataset: id })];
  function request(day, length, watch, row = (at) => `${10 + (at % 2)},Oslo,77777`) {
    const name = `${randomUUID()}.csv`;
    save(root, {
      [name]: ['id,amount,city,salary', ...Array.from({ length }, (_, at) => `${day * 1000 + at},${row(at)}`)].join(
        '\n',
      ),
    });
    const target = { contract: { file: join(root, 'contract.json') }, path: out };
    return { source: { path: join(root, name) }, target, onViolation: 'split', watch: { at: dayAt(day), ...watch } };
  }
  const baseline = async (day) => readBaseline(await weir.services.store.db(), series, dayAt(day));
  return {
    id,
    out,
    request,
    baseline,
    load: (...args) => weir.load(request(...args)),
    /** One real load of 100 rows on day 27, whose figures the days before get too. */
    async withHistory() {
      await this.load(27, 100);
      const [db, [{ figures }]] = [await weir.services.store.db(), await baseline(28)];
      for (let day = 0; day < 27; day++) {
        await saveFigures(db, { key: id + day, loadId: id + day, series, at: dayAt(day) }, figures);
        await markFigures(db, id + day, 'landed');
      }
      return this;
    },
  };
}

const troublesOf = async ({ id }) =>
  JSON.parse((await command('status', '--json')).stdout).datasets.find(({ dataset }) => dataset === id).troubles;

describe.concurrent('a watched load', () => {
  test('that is half empty after 28 daily ones is found, and under block publishes nothing', async ({ expect }) => {
    const own = feed();
    const sizes = Array.from({ length: 28 }, (_, day) => (day % 7 > 4 ? 40 : 100) + day + ((day * 7) % 5));
    const results = [];
    for (const [day, size] of sizes.entries()) results.push(await own.load(day, size, { action: 'block' }));
    expect(results.map(({ status }) => status)).toEqual(Array(28).fill('ok'));
    expect([results[6].notEnforced.length, results[7].notEnforced.length]).toEqual([4, 0]);

    expect(await own.load(28, 65, { action: 'block' })).toMatchObject({ status: 'block', outputs: [] });
    expect((await column(own.out, 'id')).length).toBe(sizes.reduce((sum, size) => sum + size));
    expect(rulesOf(await own.load(28, 65))).toEqual(['warning unusual_rows']);
  });

  test('is blocked under any strategy until it is accepted, and the report draws its range', async ({ expect }) => {
    const own = await feed().withHistory();
    const request = { ...own.request(28, 50, { action: 'block' }), onViolation: 'noop', loadId: `half-${own.id}` };
    const blocked = await weir.load(request);
    expect([blocked.status, rulesOf(blocked), (await column(own.out, 'id')).length]).toEqual([
      'block',
      ['error unusual_rows'],
      100,
    ]);
    expect(await troublesOf(own)).toEqual(['block', 'unusual']);
    const page = join(folder(), 'report.html');
    await command('report', request.loadId, '--out', page);
    expect(readFileSync(page, 'utf8')).toMatch(/class="range"[^>]*><title>Expected: 8[01] to 1(19|20)</);

    expect((await command('watch', 'accept', request.loadId)).code).toBe(0);
    expect([(await weir.load(request)).status, await troublesOf(own)]).toEqual(['ok', []]);
    const next = await weir.load({ ...own.request(29, 100), dryRun: true });
    expect([rulesOf(next), (await column(own.out, 'id')).length]).toEqual([['warning unusual_rows'], 150]);
    expect(await command('watch', 'accept', 'none')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('"none"'),
    });
  });

  test('has the figures of its valid rows, and none of a classified column but its NULLs', async ({ expect }) => {
    const own = await feed().withHistory();
    const result = await own.load(28, 100, {}, (at) => (at < 20 ? '-1e9,Oslo,1' : '1000,,'));
    expect(result.findings.slice(1).map(({ message }) => message.replace(/, where.*/, ''))).toEqual([
      '20% of the rows are rejected',
      'The mean of "amount" is 1,000',
      '"city" is NULL in 100% of the rows',
      '"salary" is NULL in 100% of the rows',
    ]);
    const kept = await own.baseline(29);
    expect([result.status, JSON.stringify(kept).includes('77777')]).toEqual(['warn', false]);
    expect(kept[1].figures.filter(({ metric }) => metric === 'mean')).toEqual([
      { metric: 'mean', column: 'amount', value: 10.5, rows: 100 },
    ]);

    await outcome(await weir.start({ loadId: result.loadId }, 'undoLoad'));
    expect((await own.baseline(29)).length).toBe(28);
    const dry = (watch, length = 100) => weir.load({ ...own.request(28, length, watch, () => '1000,,'), dryRun: true });
    expect(rulesOf(await dry({ metrics: ['nulls'], columns: ['CITY'] }, 5))).toEqual(['warning unusual_nulls city']);
    const { source, target } = own.request(28, 5);
    const ofSource = {
      source: { ...source, contract: target.contract },
      target: { path: own.out + 2 },
      transform: 'SELECT * FROM source',
      watch: true,
      dryRun: true,
    };
    expect((await weir.load(ofSource)).notEnforced.at(-1).reason).toContain('judge "id", "amount":');
    expect(rulesOf(await dry({}, 0))).toEqual(['warning unusual_rows']);
    expect((await dry({ columns: ['cty'] })).failure.message).toMatch(/^watch.columns: .*"cty".*"city"/);
  });

  test('waits for a steward only where it is unusual and would pass, and lands by its own strategy', async ({
    expect,
  }) => {
    const own = await feed().withHistory();
    const request = {
      ...own.request(28, 30, { action: 'review' }, (at) => `${at ? 10.5 : -1},Oslo,1`),
      loadId: `wait-${own.id}`,
    };
    expect((await weir.load({ ...request, onViolation: 'block' })).status).toBe('block');
    const handle = await weir.start({ ...request, onViolation: 'noop' });
    expect((await until(() => handle.query('review'), 300)).reason).toContain('30 rows');
    expect([await troublesOf(own), (await column(own.out, 'id')).length]).toEqual([
      ['block', 'waiting', 'unusual'],
      100,
    ]);

    await handle.executeUpdate('approve', { args: [{ by: 'steward', reason: 'A holiday.' }] });
    expect(await outcome(handle)).toMatchObject({ status: 'warn', review: { strategy: 'noop' } });
    expect([await troublesOf(own), (await column(own.out, 'id')).length]).toEqual([['unusual'], 130]);
    await command('watch', 'ignore', request.loadId);
    expect([await troublesOf(own), (await own.baseline(29)).length]).toEqual([[], 28]);
  });

  test('can be a batch of a stream, whose rows are not judged, or an asset of a pipeline', async ({ expect }) => {
    const own = await feed().withHistory();
    const { source, target } = own.request(28, 10, {}, () => '10.5,,1');
    const watch = { at: dayAt(28), action: 'block' };
    const assets = [{ name: 'a', source, contract: target.contract, target: { path: own.out }, watch }];
    const piped = await outcome(await weir.start({ name: own.id.replace(/^/, 'p'), assets }, 'governedPipeline'));
    expect(rulesOf(piped.assets[0])).toEqual(['error unusual_rows', 'error unusual_nulls city']);
    const streamed = await weir.stream({ source, target, watch: true, trigger: 'availableNow', loadId: own.id });
    expect(rulesOf(streamed)).toEqual(['warning unusual_nulls city']);
  });
});
