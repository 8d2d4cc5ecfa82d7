import { fileKey, pathOfUri } from '../../model/paths.js';
import type { Options } from '../../model/request/request.js';
import type { Finding } from '../../model/result/result.js';
import { grouped } from '../../model/text.js';
import { literal, sql } from '../../spark/sql.js';
import { option } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { isCompressed, MEGABYTE, readText } from './heads.js';
import { fileFindings } from './notices.js';

/** A task holds a JSON document whole, several times over. These find the ones that are too large, and hold none. */

const MOST_MEGABYTES = 128;
/** What gzip can do at best. */
const MOST_COMPRESSION = 1032;
/** No record of a file of lines is taken to have a tenth of this many commas. */
const PROBED_PIECES = 1_000_000;

const limitOf = (options: Options): number => Number(option(options, 'maxDocumentMegabytes') ?? MOST_MEGABYTES);

/** The files that are beyond the limit once they are unpacked. */
export async function findLargeFiles(
  workspace: Workspace,
  files: readonly PinnedFile[],
  options: Options,
): Promise<PinnedFile[]> {
  const most = limitOf(options) * MEGABYTE;
  const doubtful = files.filter(
    (file) => isCompressed(file) && file.size <= most && file.size * MOST_COMPRESSION > most,
  );
  const select = () => [sql`_metadata.file_path AS file`, sql`octet_length(value) + 1 AS size`];
  const rows = doubtful.length
    ? await workspace.spark.rows<{ file: string }>(
        sql`SELECT file FROM ${readText(workspace, doubtful, options, { lineSep: '}' }, select)} GROUP BY file HAVING sum(size) > ${literal(most)}`,
      )
    : [];
  const swollen = new Set(rows.map(({ file }) => pathOfUri(file)));
  return files.filter((file) => file.size > most || swollen.has(fileKey(file)));
}

/** The first of these large files that is all on one line, or nearly. Even its head could not be read by lines. */
export async function findUnbroken(
  workspace: Workspace,
  large: readonly PinnedFile[],
  options: Options,
): Promise<PinnedFile | undefined> {
  if (option(options, 'lineSep')?.trim()) return undefined;
  const breaks = sql`octet_length(value) - octet_length(replace(replace(value, '\n'), '\r')) AS breaks`;
  for (const file of large) {
    const pieces = readText(workspace, [file], options, { lineSep: ',' }, () => [breaks]);
    const [found] = await workspace.spark.rows<{ isUnbroken: boolean }>(
      sql`SELECT sum(breaks) < 10 AS isUnbroken FROM (SELECT * FROM ${pieces} LIMIT ${literal(PROBED_PIECES)})`,
    );
    if (found?.isUnbroken) return file;
  }
  return undefined;
}

export const tooLarge = (files: readonly PinnedFile[], options: Options): Finding[] =>
  fileFindings(
    'error',
    files.map((file) => [
      fileKey(file),
      `is a JSON array or document of more than ${grouped(limitOf(options))} MB, which Spark would have to hold in memory whole. Save it as one record a line, or raise source.options.maxDocumentMegabytes.`,
    ]),
  );
