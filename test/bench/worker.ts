// The ready-made worker in a process of its own, which answers each message with its peak memory in megabytes.
import { localTemporal } from '../../workers/temporal.js';
import { startWorker } from '../../workers/worker.js';

await startWorker(localTemporal(process.env.TEMPORAL_ADDRESS), {});
const answer = (): unknown => process.send?.(Math.round(process.resourceUsage().maxRSS / 1024));
process.on('message', answer).on('disconnect', () => process.exit());
answer();
