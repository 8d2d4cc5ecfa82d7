import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure, type Client, TimeoutFailure } from '@temporalio/client';
import { FailureType } from '../../model/errors.js';
import { taskQueue } from '../../workers/config.js';
import { WORKFLOWS, withClient } from '../client.js';
import { isAnyWorkerListed, NoWorker } from '../follow.js';
import { findTemporal } from '../servers.js';
import { type Link, notTried, tryLink } from './link.js';

const STARTING_WORKER_MS = 2000;

/** Temporal lists a worker for minutes after it has died. So it gets an empty request, which only a live one refuses. */
async function askWorker(client: Client): Promise<string> {
  const queue = `the task queue "${taskQueue()}"`;
  const isListed = (): Promise<boolean> => isAnyWorkerListed(client);
  if (!(await isListed()) && !(await sleep(STARTING_WORKER_MS).then(isListed)))
    throw new NoWorker(`No worker takes work from ${queue}.`);
  const workflowId = `weir-doctor-${randomUUID()}`;
  const handle = await client.workflow.start(WORKFLOWS.read, {
    taskQueue: taskQueue(),
    workflowId,
    workflowExecutionTimeout: '14 seconds',
    args: [{}],
  });
  const cause = await handle.result().catch((error: Error) => error.cause ?? error);
  // Without the right to delete it, the namespace's retention does.
  await client.workflowService
    .deleteWorkflowExecution({ namespace: client.options.namespace, workflowExecution: { workflowId } })
    .catch(() => {});
  if (cause instanceof ApplicationFailure && cause.type === FailureType.badRequest) return `answers on ${queue}`;
  if (cause instanceof TimeoutFailure) throw new NoWorker(`A worker is listed on ${queue}, but none ran a step.`);
  throw cause instanceof Error ? cause : new Error(`The worker on ${queue} is not Weir's.`);
}

export async function tryTemporal(): Promise<Link[]> {
  let address: string | undefined;
  const peer = (): string => `Temporal at ${address}`;
  const temporal = await tryLink('temporal', {
    peer,
    async run() {
      const config = await findTemporal();
      if (!config) throw new Error('No Temporal is named, so each command would start a private one.');
      const { namespace, connectionOptions } = config;
      address = connectionOptions.address;
      await withClient(({ workflowService }) => workflowService.describeNamespace({ namespace }), config);
      return `${address}, namespace "${namespace}"`;
    },
    remedy: () =>
      address
        ? 'Check TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE, and the API key or certificate.'
        : 'Set TEMPORAL_ADDRESS, or start "weir dev".',
  });
  if (!temporal.ok) return [temporal, notTried('worker', temporal)];
  const worker = await tryLink('worker', {
    peer,
    run: () => withClient(askWorker),
    remedy: (error) =>
      error instanceof NoWorker
        ? 'Start one with "weir worker", with the same WEIR_TASK_QUEUE and payload codecs.'
        : "Check that this client may start workflows, and that the queue's worker has WeirPlugin.",
  });
  return [temporal, worker];
}
