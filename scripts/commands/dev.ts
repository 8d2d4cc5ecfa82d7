import { rm, writeFile } from 'node:fs/promises';
import { configure, taskQueue } from '../../workers/config.js';
import { localTemporal } from '../../workers/temporal.js';
import { type DevServers, devFile, whileDevStarts, withServers } from '../servers.js';
import { claimPort, LOOPBACK } from '../stack/ports.js';
import { chosenRelease } from '../stack/releases.js';
import { icebergNote, startSpark } from '../stack/spark.js';
import { EXIT, onInterrupt } from '../terminal/progress.js';
import { retireKeeper } from '../warm/client.js';

interface Options {
  worker: boolean;
  port: number;
  uiPort: number;
  sparkPort: number;
  spark?: string;
}

export default async function dev({ worker, port, uiPort, sparkPort, ...options }: Options): Promise<number> {
  const { state } = configure();
  const release = chosenRelease(options.spark, { iceberg: true });
  return withServers(async (started, progress) => {
    const { report } = progress;
    const { temporal, spark, running } = await whileDevStarts(async () => {
      // These take a second to load, in which a command that was started alongside would miss the lock.
      const [{ startTemporal }, { startWorker }] = await Promise.all([
        import('../stack/temporal.js'),
        import('../../workers/worker.js'),
      ]);
      await claimPort('Spark', sparkPort);
      await retireKeeper(state);
      const temporal = await startTemporal({ state, port, uiPort, durable: true, report });
      started.push(temporal);
      const spark = await startSpark({ state, release, iceberg: true, port: sparkPort, report });
      started.push(spark);
      const running = worker
        ? await startWorker(
            localTemporal(temporal.address),
            { spark: spark.address, searchAttributes: true },
            console.error,
          )
        : undefined;
      if (running) started.push(running);
      await writeFile(
        devFile(),
        JSON.stringify({ temporal: temporal.address, spark: spark.address } satisfies DevServers),
      );
      started.push({ stop: () => rm(devFile(), { force: true }) });
      return { temporal, spark, running };
    });

    progress.stop();
    console.log(`Temporal  ${temporal.address} (UI: http://${LOOPBACK}:${uiPort})
Spark     ${spark.address} (${release}), ${icebergNote(release)}
Worker    ${worker ? `on the task queue "${taskQueue()}"` : 'none; start one with "weir worker"'}
Ready. Ctrl-C stops it all.`);

    const lost = await Promise.race([
      new Promise<void>(onInterrupt),
      temporal.exited.then(() => `Temporal stopped. See ${state}/temporal.log.`),
      spark.exited.then(() => `Spark stopped. See ${state}/spark.log.`),
      ...(running ? [running.ended.then(() => 'The worker stopped.')] : []),
    ]);
    if (lost) throw new Error(lost);
    return EXIT.ok;
  });
}
