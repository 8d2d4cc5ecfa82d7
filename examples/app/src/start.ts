import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { announced, nightly } from './workflows.js';

async function start(): Promise<void> {
  const connection = await Connection.connect({ address: process.env.TEMPORAL_ADDRESS });
  const taskQueue = process.env.WEIR_TASK_QUEUE ?? 'shop';
  for (const workflow of [nightly, announced]) {
    const options = { taskQueue, workflowId: randomUUID(), retry: { maximumAttempts: 3 } };
    const rows = await new Client({ connection }).workflow.execute(workflow, { ...options, args: ['data/orders.csv'] });
    console.log(`${workflow.name}: ${rows} rows`);
  }
  await connection.close();
}

void start();
