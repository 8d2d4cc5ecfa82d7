import type { StoredMark } from '../../engine/tables/marks.js';
import { BadRequest } from '../../model/errors.js';
import { isUri, plainPath } from '../../model/paths.js';
import type { Reset } from '../../model/request/reset.js';
import { quote, some } from '../../model/text.js';

interface Loaded {
  item: string;
  key: string;
}

/** Spark lists a file by its URI. Any other item is a whole source, whose stamp is a place in it. */
const isFile = ({ item }: Loaded, source?: string): boolean => isUri(item) && item !== source;

function named(name: string, loaded: readonly Loaded[]): string {
  const end = `/${plainPath(name).replace(/^\/+/, '')}`;
  const found = loaded.filter(({ item }) => `/${plainPath(item)}`.endsWith(end)).map(({ item }) => item);
  if (found.length === 1 && found[0]) return found[0];
  const cause = found.length ? `could be any of ${some(found.map(plainPath))}` : 'is no file that was loaded';
  throw new BadRequest(`files: ${quote(name)} ${cause}.`);
}

/** The items of the ledger that a reset makes new again. `source` is the source's path. */
export function filesToLoadAgain(
  { files, restored }: Reset,
  source: string | undefined,
  loaded: readonly Loaded[],
  takenBack: readonly StoredMark[],
): string[] {
  const loadedFiles = loaded.filter((each) => isFile(each, source));
  const asked = files.map((name) => named(name, loadedFiles));
  if (!restored) return [...new Set(asked)];
  const refuse = (cause: string): BadRequest => new BadRequest(`restored: ${cause}`);
  if (takenBack.length === 0) throw refuse("the target's history shows no restore that took back a load.");
  if (takenBack.some(({ state }) => state === 'unknown'))
    throw refuse(
      'a restore to a time does not say which loads it took back. Restore the table to that version by its number, or name the files.',
    );
  if (takenBack.some(({ receipt }) => !receipt))
    throw refuse('a load of 0.1.0 does not say what it loaded. Name its files.');
  if (loadedFiles.length < loaded.length)
    throw refuse(
      'only files can be loaded again out of turn. Restore the target to its last good load, and resume from the version of the source after that, or from start with startingOffsets in the request.',
    );
  const keys = new Set(takenBack.map(({ receipt }) => receipt?.key));
  return [...new Set([...asked, ...loadedFiles.filter(({ key }) => keys.has(key)).map(({ item }) => item)])];
}
