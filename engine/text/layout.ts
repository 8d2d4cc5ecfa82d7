import type { Options } from '../../model/request/request.js';
import type { Finding } from '../../model/result/result.js';
import type { Field } from '../../spark/types.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { FormatEvidence } from './value-formats.js';

/** How the cells of a text table are set apart. */
export interface Dialect {
  sep: string;
  quote: string;
  escape: string;
  comment?: string;
  ignoreLeadingWhiteSpace?: boolean;
  ignoreTrailingWhiteSpace?: boolean;
}

export interface CsvLayout extends Dialect {
  /** The lines above the header. */
  skipRows: number;
  /** The lines above the first row, and how many of them are not blank. */
  above: { lines: number; headings: number };
  names: string[];
  /** Rows may end in empty cells that the header lacks. */
  isPadded: boolean;
}

export interface Markup {
  root: string;
  /** Absent when the root is empty. */
  rowTag?: string;
  /** A large file is read in pieces that end with this tag. */
  closingTag?: string;
}

/** How one file is read. */
export interface Layout {
  encoding: string;
  /** Neither the request nor the file names the encoding. */
  isGuessed: boolean;
  /** Records may span lines. */
  multiLine: boolean;
  table?: CsvLayout;
  markup?: Markup;
  /** The name of a workbook's sheet. */
  sheet?: string;
  /** The keys that lead through a JSON envelope to its records. */
  recordPath?: string[];
}

/** Files that are read alike, by their places in the snapshot's list. */
export interface Group {
  layout: Layout;
  files: number[];
}

export interface TextSnapshot {
  format: 'csv' | 'json' | 'xml';
  files: PinnedFile[];
  options: Options;
  columns: Field[];
  /** The last of the columns, which come from folders such as `day=2026-01-31`. */
  folders: string[];
  /** Those of them that files have as columns too. */
  shadowed?: string[];
  groups: Group[];
  /** The title and header lines of all files. */
  headings: string[];
  /** Of JSON and XML: the keys as the records write them. */
  keys: Field[];
  /** What a contract takes of the columns. A key that clashes elsewhere does no harm. Default: all. */
  judged?: Field[];
  spellings: FormatEvidence;
  /** An error among them means that the files cannot be read without guessing. */
  notices: Finding[];
}

/** What stops one file from being read. The message goes on from the file's name. */
export class Unreadable extends Error {
  /** `advice` names keys of a load, so a submission gives only the `fault`. */
  constructor(
    readonly fault: string,
    advice?: string,
  ) {
    super(advice ? `${fault} ${advice}` : fault);
  }
}

/** `layouts` has an entry for each file, which is undefined for one that has no rows to read. */
export function groupsOf(layouts: readonly (Layout | undefined)[]): Group[] {
  const groups = new Map<string, Group>();
  for (const [index, layout] of layouts.entries()) {
    if (!layout) continue;
    const key = JSON.stringify(layout);
    groups.set(key, groups.get(key) ?? { layout, files: [] });
    groups.get(key)?.files.push(index);
  }
  return [...groups.values()];
}

/** The snapshot with some of its files read in another way. */
export function relaid(snapshot: TextSnapshot, change: (layout: Layout, file: PinnedFile) => Layout): TextSnapshot {
  const layouts: Layout[] = [];
  for (const { layout, files } of snapshot.groups)
    for (const index of files) layouts[index] = change(layout, snapshot.files[index] as PinnedFile);
  return { ...snapshot, groups: groupsOf(layouts) };
}

/** The groups, with only those of their files that pass the test. */
export const groupsWhere = (snapshot: TextSnapshot, test: (layout: Layout, file: PinnedFile) => boolean): Group[] =>
  snapshot.groups
    .map(({ layout, files }) => ({
      layout,
      files: files.filter((index) => test(layout, snapshot.files[index] as PinnedFile)),
    }))
    .filter(({ files }) => files.length);
