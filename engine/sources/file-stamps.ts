import { sql } from '../../spark/sql.js';
import type { PinnedFile } from './snapshot.js';

/** How a ledger knows a file. After the size and the time, a stamp may have one of two remarks. */

export const stampOfFile = ({ size, modified }: PinnedFile): string => `${size} bytes at ${modified}`;
export const STAMP_IN_LISTING = sql`concat(_metadata.file_size, ' bytes at ', unix_millis(_metadata.file_modification_time))`;

/** Another file of the same size and time was waiting, and must not pass for this one under a new name. */
export const HAS_TWIN = ', as another';
/** The file is in the ledger under a later name. */
export const RENAMED = ', renamed';

export const withoutRemark = (stamp: string): string => stamp.replace(/,.*/, '');

function byStamp<Item>(items: Iterable<Item>, stampOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const stamp = stampOf(item);
    groups.set(stamp, groups.get(stamp) ?? []);
    groups.get(stamp)?.push(item);
  }
  return groups;
}

/** A new file that has the size and the time of a loaded one that has gone. */
export interface Rename {
  file: PinnedFile;
  from: string;
  /** Otherwise it may as well be another file, and is loaded. */
  isSure: boolean;
}

/** `gone` are entries of the ledger. */
export function matchRenames(unseen: readonly PinnedFile[], gone: readonly [path: string, stamp: string][]): Rename[] {
  const formers = byStamp(gone, ([, stamp]) => withoutRemark(stamp));
  return [...byStamp(unseen, stampOfFile)].flatMap(([stamp, files]) => {
    const names = formers.get(stamp) ?? [];
    const isPlain = files.length <= names.length && names.every(([, stored]) => stored === stamp);
    return files.flatMap((file, at) => {
      const [from] = names[at] ?? names[0] ?? [];
      // Object stores and archives keep whole seconds, which many files share.
      return from === undefined ? [] : { file, from, isSure: isPlain && file.modified % 1000 !== 0 };
    });
  });
}
