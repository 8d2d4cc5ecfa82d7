import { columnKey } from '../../model/contract/contract.js';
import { fileKey } from '../../model/paths.js';
import type { Options } from '../../model/request/request.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import { without } from '../sources/options.js';
import { isFrom } from '../sources/origins.js';
import { isText, type PinnedFile, type Snapshot } from '../sources/snapshot.js';

/** Weir writes the text of a sheet itself, so its form is neither detected nor what a request says of other files. */

const FORM = { encoding: 'UTF-8', sep: ',', quote: '"', escape: '"', ignoreLeadingWhiteSpace: false };
const DATE_CELL = String.raw`^(\d{4}-\d\d-\d\d|(\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(\.\d+)?)\z`;

export const optionsOfFile = ({ sheet }: PinnedFile, options: Options): Options =>
  sheet ? { ...without(options, ...Object.keys(FORM), 'charset', 'delimiter'), ...FORM } : options;

/** The workbooks in which a column of one of these names has a number cell such as 1.234. */
export function pointedFiles(snapshot: Snapshot, names: readonly string[]): string[] {
  if (!isText(snapshot) || !snapshot.listed) return [];
  const keys = names.map(columnKey);
  return snapshot.groups.flatMap(({ layout: { table }, files }) =>
    files
      .flatMap((index) => snapshot.files[index] ?? [])
      .filter(({ sheet }) => sheet?.pointed.some((at) => keys.includes(columnKey(table?.names[at] ?? ''))))
      .map(fileKey),
  );
}

/** True for the text of a cell that holds a date or time. Undefined for a source without workbooks. */
export function isDateCell(snapshot: Snapshot, text: Sql): Sql | undefined {
  const books = isText(snapshot) ? snapshot.files.filter(({ sheet }) => sheet).map(fileKey) : [];
  return books.length ? sql`${text} RLIKE ${literal(DATE_CELL)} AND ${isFrom(snapshot, books)}` : undefined;
}
