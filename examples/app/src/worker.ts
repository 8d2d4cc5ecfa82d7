import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { NativeConnection, Worker } from '@temporalio/worker';
import { WeirPlugin } from 'temporal-weir';
import * as activities from './activities.js';

const BUNDLE = resolve('lib/workflows.bundle.js');

async function work(): Promise<void> {
  const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS });
  const worker = await Worker.create({
    connection,
    taskQueue: process.env.WEIR_TASK_QUEUE ?? 'shop',
    ...(existsSync(BUNDLE) ? { workflowBundle: { codePath: BUNDLE } } : { workflowsPath: resolve('lib/workflows.js') }),
    activities,
    plugins: [new WeirPlugin()],
  });
  await worker.run().finally(() => connection.close());
}

void work();
