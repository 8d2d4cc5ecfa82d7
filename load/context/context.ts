import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { TableFormat } from '../../engine/tables/table-format.js';
import { SETTINGS, STREAM_SETTINGS, type Workspace } from '../../engine/workspace.js';
import type { Catalogue } from '../../governance/catalogue.js';
import type { Lineage } from '../../governance/outbox.js';
import type { Db, Store } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import type { Receivers } from '../../model/alerts/receivers.js';
import type { Contract } from '../../model/contract/contract.js';
import type { CheckFunction } from '../../model/contract/rules.js';
import { BadRequest } from '../../model/errors.js';
import { isUri } from '../../model/paths.js';
import type { PipelineContext, PublicationMode } from '../../model/request/governance-keys.js';
import type { Locator } from '../../model/request/locators.js';
import type { RunRequest } from '../../model/request/request.js';
import type { Intervention } from '../../model/run/interventions.js';
import type { Outcome } from '../../model/run/run.js';
import type { CustomStrategy } from '../../model/run/strategies.js';
import type { Channel } from '../../spark/channel.js';
import { Spark, type SparkOptions } from '../../spark/spark.js';
import { type Policy, policyFor } from '../decisions/policy.js';
import { stepSignal } from './heartbeat.js';
import { type JournalEntries, type LoadJournal, openJournal } from './journal.js';
import { Secrets } from './secrets.js';

/** What a worker gives its activities. */
export interface Services {
  channel: Channel;
  store: Store;
  /** New loads share this Spark session, whose generated code is warm. */
  session: string;
  /** Those in which the server has shown that it commits a load once. */
  checkedFormats: Set<TableFormat>;
  root: string;
  catalogue: Catalogue;
  lineage?: Lineage;
  alerts: Receivers;
  /** For the requests that name none. */
  publicationMode: PublicationMode[];
  pipelineContext: PipelineContext;
  work: string;
  /** Deletes a folder that Spark cannot. False means that it does not handle such a path. */
  removeFolder?: (path: string) => Promise<boolean>;
  interventions: ReadonlyMap<string, Intervention>;
  strategies: ReadonlyMap<string, CustomStrategy>;
  checkFunctions: ReadonlyMap<string, CheckFunction>;
  locators: ReadonlyMap<string, Locator>;
  searchAttributes: boolean;
  /** Counts a run that has ended, in the worker's log and metrics. */
  observe(kind: string, dataset: string, outcome: Pick<Outcome, 'status' | 'loadId' | 'rows' | 'batch'>): void;
  variable(name: string): string | undefined;
  /** A notice is shown even by a command's own worker, which keeps no log. */
  warn(message: string, meta?: { isNotice: true }): void;
  secret(name: string): string | undefined;
}

export const resolvePath = (base: string, path: string): string => (isUri(path) ? path : resolve(base, path));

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

export type Backend = Pick<LoadContext, 'services' | 'db'>;

/** With its places found. It has a `loadId` only in a dry run, which claims another in its place. */
export function storedRequest({ kind, located, request, stream, batch }: LoadRow): RunRequest {
  const ofKind = stream === null ? { kind } : { kind: 'batch', batch: { stream, number: batch } };
  return { ...JSON.parse(located ?? request), ...ofKind };
}

/** What a load's context is made from. */
export type ClaimedLoad = Pick<LoadContext, 'services' | 'db' | 'load'>;

export function createContext(
  { services, db, load }: ClaimedLoad,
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
  const signal = stepSignal();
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
  if (value === undefined)
    throw new BadRequest(
      `${WRITERS[name]} has to run before this step. If it has, an older store was put back: run this again.`,
    );
  return value;
}

/** The contract that describes the source's own columns. */
export async function readSourceContract(context: LoadContext): Promise<Contract | undefined> {
  const { source, target } = await requireEntry(context, 'contracts');
  return source ?? (context.request.transform ? undefined : target);
}
