import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { Connection } from '@temporalio/client';
import { SEARCH_ATTRIBUTES } from '../../model/run/labels.js';
import type { Reporter } from './cache.js';
import { acquireLock } from './lock.js';
import { claimPort, isListening, LOOPBACK } from './ports.js';
import { type Server, startServer } from './server.js';
import { fetchTemporal } from './tools.js';

export interface TemporalOptions {
  state: string;
  /** Default: any free port. */
  port?: number;
  /** Default: no web UI. */
  uiPort?: number;
  /** Keeps history and schedules in `state` instead of in memory. */
  durable: boolean;
  /** The server's dynamic configuration. */
  settings?: Readonly<Record<string, number>>;
  report: Reporter;
}

export async function startTemporal({ durable, settings = {}, report, ...options }: TemporalOptions): Promise<Server> {
  const state = resolve(options.state);
  const temporal = await fetchTemporal(report);
  const port = await claimPort('Temporal', options.port);
  const uiPort = options.uiPort === undefined ? undefined : await claimPort("Temporal's web UI", options.uiPort);
  const address = `${LOOPBACK}:${port}`;
  await mkdir(state, { recursive: true });
  // Two servers on one database would keep taking its workflows from each other.
  const lock = durable
    ? await acquireLock(join(state, 'temporal.lock'), () =>
        report(`Waiting for the Temporal that uses ${state} to stop`),
      )
    : undefined;
  try {
    report('Starting Temporal');
    return await startServer({
      name: 'Temporal',
      address,
      log: join(state, 'temporal.log'),
      argv: [
        ...[temporal, 'server', 'start-dev', '--ip', LOOPBACK, '--port', `${port}`],
        ...(uiPort ? ['--ui-port', `${uiPort}`] : ['--headless']),
        ...Object.values(SEARCH_ATTRIBUTES).flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
        ...(durable ? ['--db-filename', 'temporal.db'] : []),
        ...Object.entries(settings).flatMap(([key, value]) => ['--dynamic-config-value', `${key}=${value}`]),
      ],
      cwd: state,
      lock: lock?.fd,
      answers: async () => (await isListening(LOOPBACK, uiPort ?? port)) && servesDefaultNamespace(address),
    });
  } finally {
    await lock?.close();
  }
}

async function servesDefaultNamespace(address: string): Promise<boolean> {
  const connection = Connection.lazy({ address, interceptors: [], channelArgs: { 'grpc.enable_http_proxy': 0 } });
  try {
    // Describing the namespace would succeed before the services that run workflows are up.
    await connection.withDeadline(Date.now() + 5000, () =>
      connection.workflowService.describeTaskQueue({ namespace: 'default', taskQueue: { name: 'weir-ready' } }),
    );
    return true;
  } finally {
    await connection.close();
  }
}
