import type { Contract } from '../../model/contract/contract.js';
import type { Finding } from '../../model/result/result.js';
import type { Snapshot } from './snapshot.js';

/** What earlier runs have of a source. An item is a file, or a whole source whose stamp is a place in it. */
export interface Checkpoints {
  /** The stamp with which each item was loaded. */
  loaded: ReadonlyMap<string, string>;
  /** Items that another run is loading. */
  reserved: ReadonlySet<string>;
}

/** The run that asks for what is new. */
export interface Consumer {
  /** Names the columns to look for. */
  contract?: Contract;
  /** When the stream or load started, in milliseconds since 1970. */
  since: number;
  /** The command that resets its ledger, for messages. */
  reset?: string;
}

/** What is new in a source. */
export interface Increment {
  /** The new stamps of items. Empty when nothing is new. */
  checkpoints: [item: string, stamp: string][];
  /** Absent when the increment has no rows. */
  snapshot?: Snapshot;
  /** Warnings of changes that are not loaded. */
  notices?: Finding[];
  /** When the oldest of the rows arrived, in milliseconds since 1970. */
  arrived?: number;
  /** A limit left some rows for the next time. */
  more?: boolean;
}

export const NO_INCREMENT: Increment = { checkpoints: [] };
