import { fileKey, pathOfUri } from '../../model/paths.js';
import { literal, sql } from '../../spark/sql.js';
import { readPinned } from '../sources/listing.js';
import type { PinnedFile } from '../sources/snapshot.js';
import { MEGABYTE } from '../text/heads.js';
import type { Workspace } from '../workspace.js';

/** Of small files in one call, and of a large one in one message, which a proxy may limit. */
const CALL_BYTES = 16 * MEGABYTE;

async function fetchAll({ spark }: Workspace, files: PinnedFile[]): Promise<[PinnedFile, Buffer][]> {
  const size = literal(CALL_BYTES);
  const cut = sql`transform(sequence(1, length(content), ${size}), start -> substring(content, start, ${size}))`;
  const rows = await spark.rows<{ file: string; nth: number; piece: Uint8Array }>(
    sql`SELECT file, posexplode(pieces) AS (nth, piece) FROM ${readPinned(files, { format: 'binaryFile' }, [sql`${cut} AS pieces`])}`,
  );
  const pieces = new Map(files.map((file): [string, Uint8Array[]] => [fileKey(file), []]));
  for (const { file, nth, piece } of rows) (pieces.get(pathOfUri(file)) as Uint8Array[])[nth] = piece;
  return files.map((file) => [file, Buffer.concat(pieces.get(fileKey(file)) ?? [])]);
}

/** The bytes of each file. They come through Spark, since the worker may not reach them. */
export async function* fetchFiles(workspace: Workspace, files: PinnedFile[]): AsyncGenerator<[PinnedFile, Buffer]> {
  let batch: PinnedFile[] = [];
  let bytes = 0;
  for (const [at, file] of files.entries()) {
    batch.push(file);
    bytes += file.size;
    if (bytes + (files[at + 1]?.size ?? CALL_BYTES) <= CALL_BYTES) continue;
    yield* await fetchAll(workspace, batch);
    [batch, bytes] = [[], 0];
  }
}
