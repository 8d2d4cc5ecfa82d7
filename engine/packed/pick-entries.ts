import { formatByExtension, has, packingOf } from '../../model/formats.js';
import { quote, some } from '../../model/text.js';
import { globPattern } from '../sources/versions.js';
import { Unreadable } from '../text/layout.js';
import type { Entry } from './zip.js';

/** What file managers add, and what Spark would skip in a folder. */
const LITTER = /(^|\/)(__MACOSX\/|(\.[^/]*|~\$[^/]*|_SUCCESS|Thumbs\.db|desktop\.ini)$)/i;
const NOTES = /(^|\/)(read[ _-]?me|licen[cs]e|copying|notice|changelog)(\.(txt|md|rst|html?|pdf))?$/i;
/** These may hold rows, so a warning would be too little. */
const ARCHIVES = /\.(zip|zst|gz|tgz|bz2|xz|7z|rar|tar)$/i;

export const listEntries = (entries: readonly { name: string }[]): string =>
  some(entries.map(({ name }) => quote(name)));

function matching(entries: Entry[], glob: string): Entry[] {
  const pattern = new RegExp(`(^|/)${globPattern(glob)}$`, 's');
  const picked = entries.filter(({ name }) => pattern.test(name));
  if (picked.length) return picked;
  throw new Unreadable(`has nothing that matches source.options.pathGlobFilter. It holds ${listEntries(entries)}.`);
}

/** The entries that may be tables, and the others that a user could miss. `format` is what the request says. */
export function pickEntries(all: Entry[], format?: string, glob?: string): { tables: Entry[]; others: Entry[] } {
  const files = all.filter(({ name }) => !LITTER.test(name));
  if (files.length === 0) throw new Unreadable('is empty: it holds no files.');
  const entries = glob ? matching(files, glob) : files.filter(({ name }) => !NOTES.test(name));
  const nested = entries.filter(({ name }) => ARCHIVES.test(name) || has(formatByExtension(name), 'typed'));
  if (nested.length)
    throw new Unreadable(
      `holds ${listEntries(nested)}, which Weir cannot read within an archive. Unpack it, or pick other files with source.options.pathGlobFilter.`,
    );
  const family = (name?: string): string | undefined => name?.replace('jsonl', 'json').replace('xlsx', 'csv');
  const isTable = ({ name }: Entry): boolean => {
    const own = packingOf(name) ? 'xlsx' : formatByExtension(name);
    return format ? family(own ?? format) === family(format) : own !== undefined;
  };
  const tables = entries.filter(isTable).sort((a, b) => (a.name < b.name ? -1 : 1));
  if (tables.length === 0)
    throw new Unreadable(
      `holds no table, but only ${listEntries(glob ? entries : files)}. source.format can name its format.`,
    );
  const twin = tables.find(({ name }, at) => name === tables[at + 1]?.name);
  if (twin) throw new Unreadable(`holds two files named ${quote(twin.name)}.`);
  return { tables, others: entries.filter((entry) => !isTable(entry)) };
}
