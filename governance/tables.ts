import type { OnConflictBuilder, OnConflictDoNothingBuilder } from 'kysely';
import type { Kind } from '../model/request/request.js';

/** Times are ISO 8601 text in UTC, which sorts as they do. */

export interface Owner {
  namespace: string;
  workflowId: string;
  runId: string;
}

/**
 * - `open`: a workflow holds the id, or died holding it.
 * - `free`: its last run committed nothing, so it can start afresh.
 * - `partial`: it committed something and stopped, so it can only resume.
 * - `landed`: it committed its whole plan.
 */
export type LoadState = 'open' | 'free' | 'partial' | 'landed';

export interface LoadRow extends Owner {
  loadId: string;
  /** Names the journal, the scratch folder and the record. A resumed load keeps it, and a fresh start gets a new one. */
  key: string;
  /** Changes with every owner, which shuts out the ones before. */
  claim: string;
  state: LoadState;
  kind: Kind;
  /** JSON. */
  request: string;
  /** JSON: the request with its places found, and with what the worker adds to it. */
  located: string | null;
  /** JSON, once its owner has closed it. */
  outcome: string | null;
  dataset: string;
  /** The Spark session in which its jobs run. */
  session: string;
  scratch: string;
  startedAt: string;
  /** When its owner last showed a sign of life. */
  seenAt: string;
  /** Of a batch: the load id of its stream, and its number. */
  stream: string | null;
  batch: number | null;
}

export interface RunRow extends Owner, Pick<LoadRow, 'key' | 'claim' | 'loadId' | 'dataset' | 'startedAt'> {
  kind: Kind | 'pipeline' | 'submission';
  status: string;
  finishedAt: string;
  contractHash: string | null;
  /** As a read would name it. */
  writtenVersion: string | null;
  /** JSON. */
  outcome: string;
}

export interface TurnRow extends Pick<LoadRow, 'loadId' | 'claim'> {
  target: string;
  /** `commit` where its load goes on from a plan that was made before this turn. */
  takenFor: 'plan' | 'commit';
}

/** Of a watched load. `figures` is JSON. */
export interface FiguresRow extends Record<'key' | 'series' | 'at' | 'loadId' | 'judgedAt' | 'figures', string> {
  state: 'judged' | 'landed' | 'undone';
  ruling: '' | 'accepted' | 'ignored';
}

export interface Tables {
  loads: LoadRow;
  journal: { key: string; name: string; value: string; format: number };
  /** What incremental loads and streams have loaded, and what a running one has taken under its key. */
  ledger: { feed: string; item: string; state: 'taken' | 'loaded'; stamp: string; key: string };
  /** `marks` is JSON. */
  watermarks: { feed: string; marks: string };
  turns: TurnRow;
  /** The digest of each file that a submission has published, by target. */
  submittedFiles: Record<'target' | 'loadId' | 'digest' | 'publishedAt', string>;
  /** Folders to remove once they expire. */
  folders: { path: string; expiresAt: string };
  snapshots: { id: string; snapshot: string; expiresAt: string };
  /** Contracts as they were used. */
  documents: { hash: string; text: string };
  runs: RunRow;
  figures: FiguresRow;
  /** `standing` is JSON. `asked` is a digest of what the latest request said, for a run that fails before it knows its dataset. */
  standings: Record<'series' | 'asked' | 'standing', string>;
  /** When a receiver takes its next alert. `sent` is JSON: the times of the last ones. */
  paces: Record<'receiver' | 'nextAt' | 'sent', string>;
  /** `sender` is empty unless a worker is sending it. */
  outbox: { channel: 'openLineage' | 'dc43' | `alert:${string}` } & Record<
    'run' | 'turn' | 'payload' | 'postedAt' | 'dueAt' | 'sender',
    string
  >;
}

export const now = (offsetMs = 0): string => new Date(Date.now() + offsetMs).toISOString();

/** For `onConflict`: the row that is there stands. */
export const doNothing = <Table extends keyof Tables>(
  conflict: OnConflictBuilder<Tables, Table>,
): OnConflictDoNothingBuilder<Tables, Table> => conflict.doNothing();
