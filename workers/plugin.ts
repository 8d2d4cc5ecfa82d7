import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import {
  type BundleOptions,
  type ReplayWorkerOptions,
  Runtime,
  type Worker,
  type WorkerOptions,
  type WorkerPlugin,
} from '@temporalio/worker';
import { createActivities } from '../activities/index.js';
import { Store } from '../governance/store.js';
import type { Services } from '../load/context/context.js';
import { sweep } from '../load/lifecycle/recover.js';
import { BadRequest } from '../model/errors.js';
import { SEARCH_ATTRIBUTES } from '../model/run/labels.js';
import { messageOf, valuesOf } from '../model/text.js';
import { alertUntil } from './alerts.js';
import { WORKFLOWS_PATH } from './bundle.js';
import { configure, type WeirOptions } from './config.js';
import { withEncodedFailures } from './encoded-failures.js';
import { besideOwn } from './own-activities.js';
import { checkBundle, withAllWorkflows } from './own-workflows.js';
import { sparkAccess } from './spark-access.js';
import { observe } from './telemetry.js';

const SWEEP_EVERY_MS = 30_000;

const withWorkflows = <Options extends Pick<WorkerOptions, 'workflowsPath' | 'workflowBundle'>>(
  options: Options,
): Options =>
  options.workflowsPath || options.workflowBundle ? options : { ...options, workflowsPath: WORKFLOWS_PATH };

/** A workflow that sets an attribute which its namespace lacks would hang. */
async function checkSearchAttributes({ client }: Worker): Promise<void> {
  const names = Object.values(SEARCH_ATTRIBUTES);
  await client?.workflow
    .count(names.map((name) => `${name} = "-"`).join(' AND '))
    .catch((error: { cause?: { code?: status } }) => {
      if (error.cause?.code === status.INVALID_ARGUMENT)
        throw new BadRequest(`searchAttributes: the namespace needs the Keyword attributes ${names.join(', ')}.`);
    });
}

/** Adds Weir's activities and workflows to a worker, or its workflows to a bundle. */
export class WeirPlugin implements WorkerPlugin {
  readonly name = 'weir';
  private readonly services: Services;
  private runningWorkers = 0;

  constructor(options: WeirOptions = {}) {
    const { store, secrets, variables, interventions, locators, strategies, checkFunctions, ...settings } =
      configure(options);
    this.services = {
      ...settings,
      ...sparkAccess(options),
      store: new Store(store),
      session: randomUUID(),
      checkedFormats: new Set(),
      observe,
      warn: (message, meta) => Runtime.instance().logger.warn(message, meta),
      checkFunctions: new Map(Object.entries(checkFunctions)),
      strategies: new Map(Object.entries(strategies)),
      secret: valuesOf(secrets),
      variable: valuesOf(variables),
      locators: new Map(Object.entries(locators)),
      interventions: new Map(Object.entries(interventions)),
    };
  }

  configureWorker(options: WorkerOptions): WorkerOptions {
    if (options.workflowBundle) checkBundle(options.workflowBundle, this.services.warn);
    return withWorkflows({
      ...withEncodedFailures(options, this.services.warn),
      activities: besideOwn(createActivities(this.services), options.activities),
    });
  }

  configureBundler(options: BundleOptions): BundleOptions {
    return withAllWorkflows(options);
  }

  configureReplayWorker(options: ReplayWorkerOptions): ReplayWorkerOptions {
    return withWorkflows(options);
  }

  async runWorker(worker: Worker, next: (worker: Worker) => Promise<void>): Promise<void> {
    if (this.services.searchAttributes) await checkSearchAttributes(worker);
    const stopped = new AbortController();
    this.runningWorkers++;
    const chores = Promise.all([this.sweepUntil(stopped.signal, worker), alertUntil(this.services, stopped.signal)]);
    try {
      await next(worker);
    } finally {
      stopped.abort();
      await chores;
      if (--this.runningWorkers === 0) await this.services.store.close();
    }
  }

  private async sweepUntil(stopped: AbortSignal, { client }: Worker): Promise<void> {
    while (client && !stopped.aborted) {
      const errors = await sweep(this.services, client).catch((error: unknown) => [error]);
      for (const error of errors) this.services.warn(`A sweep left work for later: ${messageOf(error)}`);
      await sleep(SWEEP_EVERY_MS, undefined, { signal: stopped }).catch(() => {});
    }
  }
}
