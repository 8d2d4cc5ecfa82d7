import { taskQueue } from '../../workers/config.js';
import { environment } from '../../workers/environment.js';
import { localTemporal, namedTemporal } from '../../workers/temporal.js';
import { startWorker } from '../../workers/worker.js';
import { chooseDatabricks, findDevServers } from '../servers.js';
import { EXIT, onInterrupt } from '../terminal/progress.js';

export default async function worker(): Promise<number> {
  const named = namedTemporal();
  const spark = environment().SPARK_REMOTE;
  const dev = named && spark ? undefined : await findDevServers();
  const temporal = named ?? localTemporal(dev?.temporal);
  const running = await startWorker(temporal, { spark: spark || dev?.spark || chooseDatabricks() }, console.error);
  onInterrupt(() => void running.stop());
  console.log(`The worker is ready on the task queue "${taskQueue()}" of ${temporal.connectionOptions.address}.`);
  await running.ended;
  return EXIT.ok;
}
