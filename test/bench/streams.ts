import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { commitsBackTo } from '../../engine/tables/delta/history.js';
import { relation } from '../../spark/plan.js';
import { read, sql } from '../../spark/sql.js';
import { type Arena, expectSame, published, saved, timeProgram, WEIR } from './contenders.js';
import { contractOf } from './workloads.js';

const RATE = { format: 'rate', options: { rowsPerSecond: '5000' } };

/** One value in a hundred is faulty, so that every batch commits to two tables. */
const CONTRACT = contractOf([
  { name: 'timestamp', logicalType: 'timestamp', required: true },
  {
    name: 'value',
    logicalType: 'integer',
    required: true,
    quality: [{ metric: 'invalidValues', arguments: { pattern: '^(?!.*99$)' }, mustBe: 0 }],
  },
]);

/** Runs for that long into the table at `path`, and returns the seconds that it took to stop. */
type Runner = (arena: Arena, path: string, seconds: number) => Promise<number>;

const plain: Runner = async ({ spark }, path, seconds) => {
  const input = relation(sql`SELECT * FROM ${read({ ...RATE, isStreaming: true })}`, await spark.capabilities());
  const options = { path, checkpointLocation: `${path}-checkpoint` };
  await spark.send({ writeStreamOperationStart: { input, format: 'delta', options } });
  await sleep(seconds * 1000);
  const started = performance.now();
  await spark.stop();
  return (performance.now() - started) / 1000;
};

const weir: Runner = async (arena, path, seconds) => {
  const loadId = randomUUID();
  const target = { path, contract: { file: await saved(`${path}.odcs.json`, CONTRACT) } };
  const request = await saved(`${path}.json`, { source: RATE, target, onViolation: 'split', loadId });
  const command = (...args: string[]) => timeProgram([...WEIR, ...args, '--json'], arena.env, /^(\{.*^\})/ms);
  const [, [halting, json]] = await Promise.all([
    command('stream', request),
    sleep(seconds * 1000).then(() => command('halt', loadId)),
  ]);
  const { read, valid, rejected } = JSON.parse(json).rows;
  expectSame('The valid rows', await published(arena, path, `value % 100 != 99 AND value < ${read}`), {
    rows: valid,
    matching: valid,
  });
  expectSame(
    'The rejects',
    [(await published(arena, `${path}_reject`)).rows, rejected],
    [rejected, Math.floor(read / 100)],
  );
  return halting;
};

/** For every 250th row, in their order: the seconds from its timestamp to the commit that published it. */
async function lags({ spark }: Arena, path: string): Promise<number[]> {
  let total = 0;
  const commits = (await commitsBackTo(spark, { path }, () => false))
    .reverse()
    .map(({ timestamp, operationMetrics }) => {
      total += Number(operationMetrics?.numOutputRows ?? 0);
      return { total, at: timestamp.getTime() };
    });
  const rows = await spark.rows<{ timestamp: Date; nth: number }>(
    sql`SELECT * FROM (SELECT timestamp, row_number() OVER (ORDER BY value) AS nth FROM ${read({ format: 'delta', paths: [path] })})
      WHERE nth % 250 = 0 ORDER BY nth`,
  );
  return rows.map(
    ({ timestamp, nth }) =>
      ((commits.find(({ total }) => total >= nth)?.at ?? Number.NaN) - timestamp.getTime()) / 1000,
  );
}

const percentile = (values: number[], share: number): string =>
  `${values.toSorted((a, b) => a - b)[Math.floor(values.length * share)]?.toFixed(1)} s`;

export async function raceStreams(arena: Arena, seconds: number): Promise<void> {
  for (const [name, runner] of Object.entries({ Weir: weir, 'plain Spark': plain })) {
    const path = join(arena.folder, randomUUID());
    const early = sleep(seconds * 200).then(arena.peakMemory);
    const stopping = await runner(arena, path, seconds);
    const all = await lags(arena, path);
    const fifth = Math.ceil(all.length / 5);
    console.log(
      `stream, ${name}: lag ${percentile(all, 0.5)} at the median and ${percentile(all, 0.95)} at the 95th percentile; ` +
        `median of the first fifth ${percentile(all.slice(0, fifth), 0.5)}, of the last ${percentile(all.slice(-fifth), 0.5)}; ` +
        `stopped in ${stopping.toFixed(1)} s; the worker's peak went from ${await early} to ${await arena.peakMemory()} MB`,
    );
  }
}
