import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { SETTINGS, STREAM_SETTINGS, type Workspace } from '../../engine/workspace.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import type { Contract } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import type { RunRequest } from '../../model/request/request.js';
import { Spark, type SparkOptions } from '../../spark/spark.js';
import { type Policy, policyFor } from '../decisions/policy.js';
import { type JournalEntries, type LoadJournal, openJournal } from './journal.js';
import { Secrets } from './secrets.js';
import type { Services } from './services.js';

/** One load, as a step works on it. */
export interface LoadContext {
  services: Services;
  db: Db;
  load: LoadRow;
  request: RunRequest;
  policy: Policy;
  journal: LoadJournal;
  workspace: Workspace;
  secrets: Secrets;
}

/** With its places found. It has a `loadId` only in a dry run, which claims another in its place. */
export function storedRequest({ kind, located, request, stream, batch }: LoadRow): RunRequest {
  const ofKind = stream === null ? { kind } : { kind: 'batch', batch: { stream, number: batch } };
  return { ...JSON.parse(located ?? request), ...ofKind };
}

export function createContext(
  { services, db, load }: Pick<LoadContext, 'services' | 'db' | 'load'>,
  options: Pick<SparkOptions, 'signal' | 'onProgress'> = {},
): LoadContext {
  const request = storedRequest(load);
  const journal = openJournal(db, load.key);
  const secrets = new Secrets(services.secret);
  const spark = new Spark(services.channel, {
    ...options,
    id: load.session,
    tag: load.key,
    settings: request.kind === 'batch' ? STREAM_SETTINGS : SETTINGS,
    redact: secrets.redact,
  });
  const once = journal.once.bind(journal) as Workspace['once'];
  const workspace = { spark, scratch: load.scratch, once, reveal: secrets.reveal };
  return { services, db, load, request, policy: policyFor(request), journal, workspace, secrets };
}

/** For work that is no load, and so has no journal. Its calls to Spark end with the activity. */
export function looseWorkspace(
  { channel, session, secret }: Services,
  scratch: string,
  options: Partial<SparkOptions> = {},
): Workspace {
  const { redact, reveal } = new Secrets(secret);
  const signal = Context.current().cancellationSignal;
  const spark = new Spark(channel, { id: session, tag: randomUUID(), settings: SETTINGS, signal, redact, ...options });
  return { spark, scratch, once: (_, work) => work(), reveal };
}

const WRITERS = { contracts: 'resolveContract', snapshot: 'locateDataset', plan: 'validateDataset' };

/** What an earlier step left in the journal. Users' workflows can call the steps in a wrong order. */
export async function requireEntry<Name extends keyof typeof WRITERS>(
  { journal }: LoadContext,
  name: Name,
): Promise<JournalEntries[Name]> {
  const value = await journal.get(name);
  if (value === undefined) throw new BadRequest(`${WRITERS[name]} has to run before this step.`);
  return value;
}

/** The contract that describes the source's own columns. */
export async function readSourceContract(context: LoadContext): Promise<Contract | undefined> {
  const { source, target } = await requireEntry(context, 'contracts');
  return source ?? (context.request.transform ? undefined : target);
}
