import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, Command } from 'commander';
import { SETTINGS } from '../../engine/workspace.js';
import { messageOf } from '../../model/text.js';
import { median } from '../../model/watch/forecast.js';
import { type Stoppable, stopAll } from '../../scripts/servers.js';
import { startSpark } from '../../scripts/stack/spark.js';
import { startTemporal } from '../../scripts/stack/temporal.js';
import { Channel } from '../../spark/channel.js';
import { Spark } from '../../spark/spark.js';
import type { Arena } from './contenders.js';
import { RACES, type Race, type RaceOptions } from './races.js';
import { raceStreams } from './streams.js';

interface Options extends RaceOptions {
  rounds: number;
  warmUp: boolean;
  seconds: number;
}

async function startBench(started: Stoppable[], iceberg: boolean): Promise<Arena> {
  const folder = await mkdtemp(join(tmpdir(), 'weir-bench-'));
  started.push({ stop: () => rm(folder, { recursive: true }) });
  const options = { state: folder, durable: false, report: console.error };
  const addressOf = (server: Stoppable & { address: string }): string => {
    started.push(server);
    return server.address;
  };
  const env = {
    ...process.env,
    SPARK_REMOTE: process.env.SPARK_REMOTE || addressOf(await startSpark({ ...options, iceberg })),
    TEMPORAL_ADDRESS: process.env.TEMPORAL_ADDRESS || addressOf(await startTemporal(options)),
    WEIR_STATE: folder,
    WEIR_TASK_QUEUE: randomUUID(),
  };
  const worker = fork(new URL('worker.js', import.meta.url), { env });
  started.push({ stop: async () => worker.disconnect() });
  const answer = async (): Promise<number> => (await once(worker, 'message'))[0];
  await answer();
  // The copy gets Weir's session settings too, so that none of them flatters Weir.
  const spark = new Spark(new Channel(env.SPARK_REMOTE), { id: randomUUID(), tag: 'bench', settings: SETTINGS });
  return { spark, env, folder, peakMemory: () => (worker.send('') ? answer() : Promise.resolve(Number.NaN)) };
}

/** dc43 takes minutes, so it runs once, in the last round. */
async function runRace(bench: Arena, { contenders }: Race, rounds: number): Promise<Map<string, number[]>> {
  const times = new Map(Object.keys(contenders).map((name): [string, number[]] => [name, []]));
  for (let round = 1; round <= rounds; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      if (name === 'dc43' && round < rounds) continue;
      const folder = await mkdtemp(join(bench.folder, 'run-'));
      const seconds = await contender(folder);
      await rm(folder, { recursive: true });
      times.get(name)?.push(seconds);
      console.error(`  ${name}: ${seconds.toFixed(1)} s (the worker's peak so far: ${await bench.peakMemory()} MB)`);
    }
  }
  return times;
}

function ratioLines(title: string, { ratios }: Race, times: Map<string, number[]>): string[] {
  return ratios.flatMap(([over, under, target]) => {
    const [above, below] = [times.get(over), times.get(under)].map((seconds) => seconds && median(seconds));
    if (!above || !below) return [];
    const verdict = `${above / below <= target ? 'meets' : 'MISSES'} ${target}`;
    return `${title}: ${over} / ${under} = ${above.toFixed(1)} s / ${below.toFixed(1)} s = ${(above / below).toFixed(2)}, ${verdict}`;
  });
}

async function main(names: string[], options: Options): Promise<void> {
  const started: Stoppable[] = [];
  try {
    const bench = await startBench(started, names.includes('iceberg'));
    // Iceberg needs an older Spark than the others are measured on.
    const isChosen = (name: string): boolean => (names.length ? names.includes(name) : name !== 'iceberg');
    for (const [name, setUp] of Object.entries(RACES).filter(([name]) => isChosen(name))) {
      if (options.warmUp) {
        console.error(`${name}, warming up`);
        await runRace(bench, await setUp(bench, { rows: options.rows / 5 }), 1);
      }
      console.error(name);
      const race = await setUp(bench, options);
      console.log(ratioLines(name, race, await runRace(bench, race, options.rounds)).join('\n'));
    }
    if (!names.length || names.includes('stream')) await raceStreams(bench, options.seconds);
    console.log(`The worker's peak memory: ${await bench.peakMemory()} MB`);
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  } finally {
    await stopAll(started);
  }
}

await new Command('npm run bench --')
  .addArgument(new Argument('[race...]', 'default: all but iceberg').choices([...Object.keys(RACES), 'stream']))
  .option('--rounds <n>', 'timed rounds', Number, 3)
  .option('--no-warm-up', 'for servers in the environment that are warm already')
  .option('--rows <n>', 'of the orders', Number, 5_000_000)
  .option('--seconds <n>', 'for which each stream runs', Number, 300)
  .option('--dc43', 'also time dc43, which is slow')
  .action(main)
  .parseAsync();
