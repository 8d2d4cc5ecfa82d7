import { basename } from 'node:path';
import { Client, Connection, type WorkflowHandle, WorkflowNotFoundError } from '@temporalio/client';
import { BadRequest } from '../model/errors.js';
import { plain } from '../model/run/labels.js';
import { shorten } from '../model/text.js';
import { loadExtensions } from '../workers/extensions.js';
import type { TemporalConfig } from '../workers/temporal.js';
import { unreachable } from '../workers/temporal.js';
import { findTemporal } from './servers.js';

export const WORKFLOWS = {
  load: 'governedLoad',
  read: 'governedRead',
  stream: 'governedStream',
  reprocess: 'reprocessRejects',
  reset: 'resetLedger',
  undo: 'undoLoad',
  maintain: 'maintainDataset',
  pipeline: 'governedPipeline',
  profile: 'profileDataset',
  submit: 'validateSubmission',
  sweep: 'sweepSubmissions',
};

type Named = Partial<Record<'path' | 'table' | 'format' | 'contract', unknown>>;

/** One line for Temporal's UI, such as "load orders.csv to orders". */
export function summaryOf(kind: keyof typeof WORKFLOWS, request: object): string {
  const { source, target, name, file, landing, loadId } = request as Record<'source' | 'target', Named | undefined> &
    Record<string, unknown>;
  const first = (...names: unknown[]): string | undefined =>
    names.filter((each) => typeof each === 'string').map((each) => basename(each))[0];
  const [from, to] = [source, target].map((place) => first(place?.path, place?.table, place?.contract, place?.format));
  return plain(
    shorten([kind, from ?? first(name, file, landing, loadId), to && `to ${to}`].filter(Boolean).join(' '), 90),
  );
}

/** Without `temporal` it needs a running one, since a private one would end with the command. */
export async function withClient<Value>(
  work: (client: Client) => Promise<Value>,
  temporal?: TemporalConfig,
): Promise<Value> {
  const config = temporal ?? (await findTemporal());
  if (!config) throw new Error('This needs a running Temporal. Start one with "weir dev", or set TEMPORAL_ADDRESS.');
  const { connectionOptions, namespace, readApiKey: apiKey = connectionOptions.apiKey } = config;
  const { dataConverter } = await loadExtensions();
  const connection = await Connection.connect({ ...connectionOptions, apiKey, connectTimeout: '5 seconds' }).catch(
    unreachable(connectionOptions.address),
  );
  return work(new Client({ connection, namespace, dataConverter })).finally(() => connection.close());
}

/** Undefined unless the workflow is running. */
export async function findRunning(
  { workflow }: Client,
  id: string,
): Promise<{ handle: WorkflowHandle; type: string; isStream: boolean } | undefined> {
  const handle = workflow.getHandle(id);
  const description = await handle.describe().catch((error: unknown) => {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  });
  return description?.status.name === 'RUNNING'
    ? { handle, type: description.type, isStream: description.type === WORKFLOWS.stream }
    : undefined;
}

export async function findRunningStream(client: Client, id: string): Promise<WorkflowHandle> {
  const running = await findRunning(client, id);
  if (!running?.isStream) throw new BadRequest(`No stream "${id}" is running.`);
  return running.handle;
}
