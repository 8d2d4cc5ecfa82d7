import { columnKey } from '../../model/contract/contract.js';
import type { Options } from '../../model/request/request.js';
import { without } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { TextSnapshot } from '../text/layout.js';

/** Weir writes the text of a sheet itself, so its form is neither detected nor what a request says of other files. */

const FORM = { encoding: 'UTF-8', sep: ',', quote: '"', escape: '"', ignoreLeadingWhiteSpace: false };

export const optionsOfFile = ({ sheet }: PinnedFile, options: Options): Options =>
  sheet ? { ...without(options, ...Object.keys(FORM), 'charset', 'delimiter'), ...FORM } : options;

/** A number cell of 1.234 is that, however the texts in its column are spelled. */
export function withSheetNumbers(snapshot: TextSnapshot): TextSnapshot {
  const keys = snapshot.groups.flatMap(({ layout, files }) =>
    files
      .flatMap((index) => snapshot.files[index]?.sheet?.pointed ?? [])
      .flatMap((at) => layout.table?.names[at] ?? [])
      .map(columnKey),
  );
  const { tallies, settled } = snapshot.spellings;
  const pointed = Object.fromEntries(keys.map((key) => [key, { point: 1 }]));
  const spellings = { tallies: { ...tallies, ...pointed }, settled: [...settled, ...Object.keys(pointed)] };
  return { ...snapshot, spellings: { ...snapshot.spellings, ...spellings } };
}
