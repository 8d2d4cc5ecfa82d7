import type { Increment } from '../../engine/sources/increment.js';
import type { Commit } from '../../engine/targets/commit.js';
import type { Referenced } from '../../engine/validation/lookups.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import { SETTINGS, STREAM_SETTINGS, type Workspace } from '../../engine/workspace.js';
import { Journal } from '../../governance/journal.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import type { Contract } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import type { Request } from '../../model/request/request.js';
import type { Result } from '../../model/result/result.js';
import type { FailureCounts } from '../../model/run/interventions.js';
import type { PendingReview } from '../../model/run/run.js';
import { Spark, type SparkOptions } from '../../spark/spark.js';
import type { Ports } from '../request/product-ports.js';
import { Secrets } from './secrets.js';
import type { Services } from './services.js';

/** The journal's entry `contracts`. */
export interface Contracts {
  source?: Contract;
  target?: Contract;
  /** What their foreign keys point to, by `referenceKey`. */
  referenced?: Record<string, Referenced>;
  /** The version that the request gives its target. */
  targetVersion?: string;
  /** The id under which the source's own runs are recorded. */
  sourceDataset?: string;
  ports: Ports;
  /** Under which the store has their documents. */
  hashes: { source?: string; target?: string };
}

/** The journal's entry `news`, of an incremental load or a batch. */
export type NewInput = Pick<Increment, 'notices' | 'arrived'>;

/** The journal's entry `plan`. Once an output has landed, the load id can do nothing but carry it out. */
export interface LoadPlan {
  /** All but the outputs. */
  result: Result;
  rowScan?: RowScan;
  commits: Commit[];
  /** Present while a steward has to decide. */
  review?: PendingReview;
  /** Of a batch. */
  failures?: FailureCounts;
}

/** One load, as a step works on it. */
export interface LoadContext {
  services: Services;
  db: Db;
  load: LoadRow;
  /** As it is located. It has a `loadId` only in a dry run, which holds another in its place. */
  request: Request;
  journal: Journal;
  workspace: Workspace;
  secrets: Secrets;
}

export function createContext(
  services: Services,
  db: Db,
  load: LoadRow,
  options: Pick<SparkOptions, 'signal' | 'onProgress'>,
): LoadContext {
  const journal = new Journal(db, load.key);
  const secrets = new Secrets(services.secret);
  const spark = new Spark(services.channel, {
    ...options,
    id: load.session,
    tag: load.key,
    settings: load.stream ? STREAM_SETTINGS : SETTINGS,
    redact: secrets.redact,
  });
  const workspace = { spark, scratch: load.scratch, once: journal.once.bind(journal), reveal: secrets.reveal };
  const request: Request = JSON.parse(load.located ?? load.request);
  return { services, db, load, request, journal, workspace, secrets };
}

/** The contract that describes the source's own columns. */
export async function readSourceContract(context: LoadContext): Promise<Contract | undefined> {
  const { source, target } = await requireEntry<Contracts>(context, 'contracts', 'resolveContract');
  return source ?? (context.request.transform ? undefined : target);
}

/** What an earlier step left in the journal. */
export async function requireEntry<Value>({ journal }: LoadContext, name: string, step: string): Promise<Value> {
  const value = await journal.get<Value>(name);
  if (value === undefined) throw new BadRequest(`${step} has to run before this step.`);
  return value;
}
