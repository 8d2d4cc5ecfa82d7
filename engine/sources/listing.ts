import { createHash } from 'node:crypto';
import { IntegrityFailure } from '../../model/errors.js';
import { fileKey, isGlob, pathOfUri } from '../../model/paths.js';
import { messageOf } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import { list, literal, literalPath, read, type Sql, sql, type TextOptions } from '../../spark/sql.js';
import { type FileSource, readFiles, type Whereabouts } from './copies.js';
import { STAMP_IN_LISTING, withoutRemark } from './file-stamps.js';
import { decoded } from './origins.js';
import type { PinnedFile } from './snapshot.js';

const NOT_FOUND = /^PATH_NOT_FOUND/;

const listing = (globs: string[], options: TextOptions = {}, select?: Sql[]): Sql =>
  read({ format: 'binaryFile', paths: globs, options: { recursiveFileLookup: 'true', ...options } }, select);

/** The stamps of files that a ledger has, by their paths. */
export type KnownFiles = ReadonlyMap<string, string>;

/** So many files Spark looks up in less time than it takes to leave them out. */
const FEW_FILES = 1000;

/** Spark asks the storage once more for each file that a query reads, but tests `_metadata` on the listing that it has. */
async function withoutKnown(spark: Spark, glob: string, options: TextOptions, known: KnownFiles): Promise<Sql> {
  const all = listing([glob], options);
  if (known.size <= FEW_FILES) return all;
  // The ledger also has the files that were archived long ago.
  const present = new Set((await spark.inputFiles(all)).map(pathOfUri));
  const digests = [...known]
    .filter(([path]) => present.has(fileKey({ path })))
    .map(([path, stamp]) =>
      literal(
        createHash('sha256')
          .update(`${path} ${withoutRemark(stamp)}`)
          .digest('hex')
          .slice(0, 24),
      ),
    );
  if (digests.length === 0) return all;
  const digest = sql`left(sha2(concat(${decoded(sql`_metadata.file_path`)}, ' ', ${STAMP_IN_LISTING}), 256), 24) AS digest`;
  const files = listing([glob], options, [sql`path`, sql`length`, sql`modificationTime`, digest]);
  return sql`${files} WHERE digest NOT IN (${list(digests)})`;
}

/** Asks Spark, since the worker may not reach the storage. Empty and hidden files are left out. */
async function readListing(spark: Spark, files: Sql): Promise<PinnedFile[]> {
  const rows = await spark.rows<{ path: string; length: bigint; modificationTime: Date }>(
    sql`SELECT path, length, modificationTime FROM ${files}`,
  );
  return rows
    .map(({ path, length, modificationTime }) => ({ path, size: Number(length), modified: modificationTime.getTime() }))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

export interface Listed {
  files: PinnedFile[];
  /** The paths of the empty files, which takes a listing of its own. */
  empty(): Promise<string[]>;
}

/**
 * The file or folder of exactly that name, else what the name matches as a glob. Undefined when there is neither.
 * It may leave out `known` files that are unchanged, and `empty` is then of no use.
 */
export async function listFiles(
  spark: Spark,
  path: string,
  options: TextOptions,
  known: KnownFiles = new Map(),
): Promise<Listed | undefined> {
  const filters = Object.fromEntries(
    Object.entries(options).filter(([key]) =>
      /^(pathGlobFilter|modified(Before|After)|recursiveFileLookup)$/i.test(key),
    ),
  );
  for (const glob of isGlob(path) ? [literalPath(path), path] : [literalPath(path)]) {
    try {
      const files = await readListing(spark, await withoutKnown(spark, glob, filters, known));
      const filled = new Set(files.map(fileKey));
      const empty = async (): Promise<string[]> =>
        filled.has(fileKey({ path }))
          ? []
          : (await spark.inputFiles(listing([glob], filters)))
              .map(pathOfUri)
              .filter((file) => !filled.has(file))
              .sort();
      return { files, empty };
    } catch (error) {
      if (!SparkError.is(error, NOT_FOUND)) throw error;
    }
  }
  return undefined;
}

const CHANGED = 'A source file was replaced or removed after the load pinned it: ';

/** Starts the error that a scan raises for such a file. Spark gives all raised errors one class, a user's own too. */
export const CHANGED_CODE = '[WEIR_SOURCE_CHANGED] ';

export async function verifyFiles(spark: Spark, files: readonly PinnedFile[]): Promise<void> {
  const pinned = files.map(({ path, size, modified, copy = path }) => ({ path: copy, size, modified }));
  const current = await readListing(spark, listing(pinned.map(({ path }) => literalPath(path)))).catch(
    (error: unknown) => {
      if (!SparkError.is(error, NOT_FOUND)) throw error;
      throw new IntegrityFailure(CHANGED + messageOf(error).replace(/^.*?exist: |\\|\.$/g, ''));
    },
  );
  const unchanged = new Set(current.map((file) => JSON.stringify(file)));
  const changed = pinned.find((file) => !unchanged.has(JSON.stringify(file)));
  if (changed) throw new IntegrityFailure(CHANGED + changed.path);
}

/** Tells a file from its replacement at the cost of one multiplication a row. */
const STAMP_FACTOR = 1009;

/** Reads `select` and `file` from the files, and fails on a row of one that is no longer as it was pinned. */
export function readPinned(
  files: readonly PinnedFile[],
  source: FileSource,
  select: Sql[] | ((origin: Whereabouts) => Sql[]),
): Sql {
  const rows = readFiles(files, source, (origin) => [
    ...(Array.isArray(select) ? select : select(origin)),
    sql`${origin.file} AS file`,
    sql`unix_millis(_metadata.file_modification_time) * ${literal(STAMP_FACTOR)} + _metadata.file_size AS stamp`,
  ]);
  const stamps = list([...new Set(files.map(({ size, modified }) => modified * STAMP_FACTOR + size))].map(literal));
  // A short `IN` puts its values in the generated code, which Spark would then compile anew for every load.
  const isPinned = files.length > 10 ? sql`stamp IN (${stamps})` : sql`array_contains(array(${stamps}), stamp)`;
  return sql`(SELECT * FROM ${rows} WHERE IF(${isPinned}, true, raise_error(concat(${literal(CHANGED_CODE + CHANGED)}, file))))`;
}
