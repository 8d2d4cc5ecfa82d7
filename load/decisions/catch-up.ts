import type { Increment } from '../../engine/sources/increment.js';
import { type StoredMark, unpackCheckpoints } from '../../engine/tables/marks.js';
import type { SpentId } from '../../governance/ledger.js';
import { OWN_PREFIX } from '../../model/run/run.js';

export interface CatchUp {
  /** The runs whose input counts as loaded, in the order of their commits. */
  runs: { key: string; load: string; checkpoints: Increment['checkpoints'] }[];
  /** What the tables cannot tell. */
  doubts: string[];
  /** Of incremental loads. A stream goes on under new numbers. */
  spentIds: Map<string, SpentId>;
  /** The first batch number that no table has seen. */
  nextBatch: number;
}

/** The load id in a commit's transaction id, which for a batch is that of its stream. */
export const ownerOf = ({ transaction }: StoredMark): string =>
  transaction.appId.slice(OWN_PREFIX.length).replace(/:\w+$/, '');

export const loadIdOf = (mark: StoredMark, isBatch: boolean): string =>
  mark.receipt?.load ?? `${ownerOf(mark)}${isBatch ? `#${mark.transaction.version}` : ''}`;

function doubtAbout({ state, receipt }: StoredMark, finished: ReadonlySet<string | undefined>): string | undefined {
  if (state === 'unknown') return 'may have been taken back by a restore to a time';
  if (receipt && !finished.has(receipt.key)) return 'has its rejects stored and not its valid rows';
  return !receipt || (receipt.last && receipt.loaded === undefined) ? 'does not list what it loaded' : undefined;
}

/** What follows from the commits that a feed's tables have and its store lacks. Each table's come oldest first. */
export function catchUpFrom(lost: readonly StoredMark[], isStream: boolean): CatchUp {
  const standing = lost
    .filter(({ state }) => state !== 'undone')
    .toSorted((a, b) => a.transaction.version - b.transaction.version);
  const finished = new Set(standing.map(({ receipt }) => (receipt?.last ? receipt.key : undefined)));
  const doubts = standing.flatMap((mark) => {
    const doubt = doubtAbout(mark, finished);
    return doubt ? `${JSON.stringify(loadIdOf(mark, isStream))} ${doubt}` : [];
  });
  const runs = standing.flatMap(({ state, receipt }) =>
    state === 'live' && receipt?.loaded
      ? { key: receipt.key, load: receipt.load, checkpoints: unpackCheckpoints(receipt.loaded) }
      : [],
  );
  const landed = new Set(runs.map(({ load }) => load));
  const ids = isStream ? [] : lost.map(ownerOf);
  return {
    runs,
    spentIds: new Map(ids.map((id) => [id, landed.has(id) ? 'landed' : 'given up'])),
    doubts: [...new Set(doubts)],
    // A table remembers the number of a batch that was taken back, too.
    nextBatch: lost.reduce((next, { transaction }) => Math.max(next, transaction.version + 1), 0),
  };
}

/** The lost runs whose input another run has loaded too, which could not see their commits yet. */
export function repeatedRuns(
  runs: CatchUp['runs'],
  loaded: readonly { item: string; stamp: string; key: string }[],
): string[] {
  const keys = new Map(loaded.map(({ item, stamp, key }) => [`${item} ${stamp}`, key]));
  return runs
    .filter(({ key, checkpoints }) =>
      checkpoints.some(([item, stamp]) => (keys.get(`${item} ${stamp}`) ?? key) !== key),
    )
    .map(({ load }) => load);
}
