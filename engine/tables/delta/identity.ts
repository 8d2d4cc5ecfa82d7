import { shortId } from '../../../spark/ids.js';
import type { DeltaCommit, DeltaDetail } from './history.js';

/** Tells a version of a table from its namesakes. Ledgers and journals keep it. */
export interface VersionStamp {
  version: string;
  /** The time of its log file, which a copy changes. So it can only show that nothing has changed. */
  committed?: number;
  /** The table's id, and a digest of the commit if that was at hand. 0.1.0 stored none. */
  identity?: string;
}

/** An older copy of a table has its id, and may have gone on with other commits. */
const digestOf = ({ operation, operationMetrics, userMetadata }: DeltaCommit): string =>
  shortId(operation, Object.entries(operationMetrics ?? {}).sort(), userMetadata);

export const stampOfCommit = (table: DeltaDetail, commit: DeltaCommit): VersionStamp => ({
  version: String(commit.version),
  committed: commit.timestamp.getTime(),
  identity: `${table.id} ${digestOf(commit)}`,
});

export const stampText = ({ version, committed = 0, identity }: VersionStamp): string =>
  `${version} at ${committed} of ${identity}`;

export function parseStamp(text: string): VersionStamp {
  const [version = '', committed, identity] = text.split(/ at | of /);
  return { version, committed: Number(committed), identity };
}

export const isUntouched = ({ version, committed }: VersionStamp, commit?: DeltaCommit): boolean =>
  String(commit?.version) === version && commit?.timestamp.getTime() === committed;

/** Delta adds a millisecond to each time that equals the one before it, among the commits that were asked for. */
const ADJUSTMENT_MS = 100;

/**
 * Whether the table still has the stamped version. `commit` is the one of that number, unless it has expired. Of a stamp
 * without an id it is `likely` when the time differs and the table is older than the stamp: one made anew would be younger.
 */
export function compareStamp(
  { committed = 0, identity }: VersionStamp,
  table: DeltaDetail,
  commit?: DeltaCommit,
): 'same' | 'likely' | 'other' {
  if (identity !== undefined) {
    const [id, digest] = identity.split(' ');
    return id === table.id && (!digest || !commit || digest === digestOf(commit)) ? 'same' : 'other';
  }
  if (commit && Math.abs(commit.timestamp.getTime() - committed) < ADJUSTMENT_MS) return 'same';
  if (!table.createdAt || table.createdAt.getTime() > committed) return 'other';
  return commit ? 'likely' : 'same';
}
