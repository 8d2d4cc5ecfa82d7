import { taskQueue } from '../../workers/config.js';
import { localTemporal, namedTemporal } from '../../workers/temporal.js';
import { startWorker } from '../../workers/worker.js';
import { findDevServers, findWorkerSpark } from '../servers.js';
import { EXIT, onInterrupt } from '../terminal/progress.js';

export default async function worker(): Promise<number> {
  const temporal = namedTemporal() ?? localTemporal((await findDevServers())?.temporal);
  const running = await startWorker(temporal, { spark: await findWorkerSpark() }, console.error);
  onInterrupt(() => void running.stop());
  console.log(`The worker is ready on the task queue "${taskQueue()}" of ${temporal.connectionOptions.address}.`);
  await running.ended;
  return EXIT.ok;
}
