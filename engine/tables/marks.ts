import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { OWN_PREFIX, type Transaction } from '../../model/run/run.js';
import type { Increment } from '../sources/increment.js';

/** What a commit says of its run, so that a table can tell a store what that has lost. Tables keep it, so its keys stay. */
export interface Receipt {
  key: string;
  load: string;
  /** A digest, which is the same for two runs only if they write the same rows. */
  input: string;
  /** Of an incremental load or a batch: a digest of the ledger's name for it. */
  feed?: string;
  /** No commit of the run comes after this one. */
  last?: true;
  /** In the last commit: the run's checkpoints, packed. Absent if they are too many. */
  loaded?: string;
}

/** The commits of 0.1.0 have no receipt. */
export interface Mark {
  transaction: Transaction;
  receipt?: Receipt;
}

/** Whoever reads a table's history gets every receipt. This is room for some thousands of files. */
const MOST_PACKED = 64_000;

export function packCheckpoints(checkpoints: Increment['checkpoints']): string | undefined {
  const packed = deflateRawSync(JSON.stringify(checkpoints)).toString('base64');
  return packed.length > MOST_PACKED ? undefined : packed;
}

export const unpackCheckpoints = (packed: string): Increment['checkpoints'] =>
  JSON.parse(inflateRawSync(Buffer.from(packed, 'base64')).toString());

export const markText = ({ transaction: { appId, version }, receipt }: Mark): string =>
  `${appId}:${version}${receipt ? ` ${JSON.stringify(receipt)}` : ''}`;

const MARK = new RegExp(`^(${OWN_PREFIX}.*):(\\d+)(?: (\\{"key":.*\\}))?$`, 's');

/** Undefined for what others wrote. */
export function parseMark(text: string): Mark | undefined {
  const [, appId, version, receipt] = MARK.exec(text) ?? [];
  try {
    return appId
      ? { transaction: { appId, version: Number(version) }, receipt: receipt && JSON.parse(receipt) }
      : undefined;
  } catch {
    return undefined;
  }
}

export const isSameMark = (a: Mark, b: Mark): boolean =>
  a.transaction.appId === b.transaction.appId &&
  a.transaction.version === b.transaction.version &&
  a.receipt?.input === b.receipt?.input;

/** How far a feed knows one of its tables. */
export interface Watermark {
  /** The version up to which its history was read. */
  read?: string;
  /** The version that the feed wrote last. */
  written?: string;
}

export interface StoredMark extends Mark {
  /** Whether its rows stand. They are `undone` by a restore, and `unknown` after one that does not say how far it went. */
  state: 'live' | 'undone' | 'unknown';
}

/** What has happened to a table since a watermark. */
export interface TableChanges {
  version: string;
  /** The oldest first. */
  added: StoredMark[];
  /** Those that a restore has taken back meanwhile, or may have. */
  takenBack: StoredMark[];
  /** The table lacks a version that it had: an older copy, or another table, has its place. */
  wentBack: boolean;
}

/** Between the clocks of a table's writers and a worker's. */
export const SKEW_MS = 3600_000;
