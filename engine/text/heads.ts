import { fileKey, pathOfUri } from '../../model/paths.js';
import type { Options } from '../../model/request/request.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import { readFiles, type Whereabouts } from '../sources/copies.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { readerOptions } from './lines.js';

export const MEGABYTE = 1024 * 1024;
export const HEAD_BYTES = MEGABYTE;
const CALL_BYTES = 32 * MEGABYTE;
/** Up to this size Spark reads a file whole to give its head, so that many files can share a call. */
const SMALL_BYTES = 16 * MEGABYTE;
const COMPRESSION = 10;

/** The start of a file, byte for byte. */
export interface Head {
  file: PinnedFile;
  bytes: Buffer;
  /** The file goes on. */
  isCut: boolean;
}

export const isCompressed = ({ path }: PinnedFile): boolean => /\.(gz|bz2)$/i.test(path);

export const plainSize = (file: PinnedFile): number => file.size * (isCompressed(file) ? COMPRESSION : 1);

/** How much of each file makes its head. */
export interface Extent {
  lines: number;
  /** A large XML file may be all on one line, so it is read tag by tag. */
  isMarkup?: boolean;
  /** Files that are known to be large, whatever their size says. */
  large?: readonly PinnedFile[];
}
const TAGS_A_LINE = 10;

export const readText = (
  { reveal }: Workspace,
  files: PinnedFile[],
  given: Options,
  options: Options,
  select: (origin: Whereabouts) => Sql[],
): Sql => readFiles(files, { format: 'text', options: reveal({ ...readerOptions(given), ...options }) }, select);

async function ofLarge(workspace: Workspace, file: PinnedFile, options: Options, extent: Extent): Promise<Head> {
  const [lineSep, lines] = extent.isMarkup ? ['>', extent.lines * TAGS_A_LINE] : ['\n', extent.lines];
  const line = sql`substring(CAST(value AS binary), 1, ${literal(HEAD_BYTES)}) AS line`;
  const rows = await workspace.spark.rows<{ line: Uint8Array }>(
    sql`SELECT * FROM ${readText(workspace, [file], options, { lineSep }, () => [line])} LIMIT ${literal(lines)}`,
  );
  const bytes = Buffer.concat(rows.flatMap(({ line }) => [Buffer.from(lineSep), line])).subarray(1, HEAD_BYTES);
  return { file, bytes, isCut: rows.length === lines || bytes.length === HEAD_BYTES - 1 };
}

async function ofSmall(workspace: Workspace, files: PinnedFile[], options: Options, lines: number): Promise<Head[]> {
  const start = sql`substring_index(substring_index(value, '\n', ${literal(lines)}), '\r', ${literal(lines)})`;
  const select = ({ file }: Whereabouts): Sql[] => [
    sql`${file} AS file`,
    sql`substring(CAST(${start} AS binary), 1, ${literal(HEAD_BYTES)}) AS bytes`,
    sql`octet_length(value) AS size`,
  ];
  const rows = await workspace.spark.rows<{ file: string; bytes: Uint8Array; size: number }>(
    sql`SELECT * FROM ${readText(workspace, files, options, { wholetext: true }, select)}`,
  );
  const byFile = new Map(rows.map((row) => [pathOfUri(row.file), row]));
  return files.map((file) => {
    const { bytes = new Uint8Array(), size = 0 } = byFile.get(fileKey(file)) ?? {};
    return { file, bytes: Buffer.from(bytes), isCut: bytes.length < size };
  });
}

/** The first lines of every file, in the files' order. They come through Spark, since the worker may not reach them. */
export async function* heads(
  workspace: Workspace,
  files: readonly PinnedFile[],
  options: Options,
  extent: Extent,
): AsyncGenerator<Head> {
  const isSmall = (file?: PinnedFile): file is PinnedFile =>
    file !== undefined && plainSize(file) <= SMALL_BYTES && !extent.large?.includes(file);
  for (let next = 0; next < files.length; ) {
    const batch: PinnedFile[] = [];
    for (let bytes = 0, file = files[next]; isSmall(file) && bytes < CALL_BYTES; file = files[++next]) {
      batch.push(file);
      bytes += Math.min(plainSize(file), HEAD_BYTES);
    }
    if (batch.length) yield* await ofSmall(workspace, batch, options, extent.lines);
    else yield await ofLarge(workspace, files[next++] as PinnedFile, options, extent);
  }
}
