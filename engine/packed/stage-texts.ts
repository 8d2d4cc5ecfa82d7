import { randomUUID } from 'node:crypto';
import { Binary, Int32, Table, tableToIPC, vectorFromArray } from 'apache-arrow';
import { IntegrityFailure } from '../../model/errors.js';
import { arrowRows, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { placeOfCopy } from '../sources/copies.js';
import { listFiles } from '../sources/listing.js';
import type { PinnedFile } from '../sources/snapshot.js';
import { MEGABYTE } from '../text/heads.js';
import type { Workspace } from '../workspace.js';
import { cutText, type Piece } from './pieces.js';
import { type Unpacked, within } from './unpack.js';

const CALL_BYTES = 8 * MEGABYTE;

type Placed = Piece & { text: number };

function asRows(pieces: Placed[]): Sql {
  const numbers = (key: 'text' | 'row' | 'nth' | 'mark') =>
    vectorFromArray(
      pieces.map((piece) => piece[key]),
      new Int32(),
    );
  const bytes = vectorFromArray(
    pieces.map((piece) => piece.bytes),
    new Binary(),
  );
  const table = new Table({
    text: numbers('text'),
    n: numbers('row'),
    nth: numbers('nth'),
    mark: numbers('mark'),
    bytes,
  });
  return arrowRows(tableToIPC(table, 'stream'));
}

/** One file for each text whose rows end in that byte. */
async function writeTexts({ spark }: Workspace, path: string, pieces: Sql, mark: number): Promise<void> {
  const joined = sql`array_join(sort_array(collect_list(struct(nth, CAST(bytes AS string) AS part))).part, '')`;
  const rows = sql`SELECT text, value FROM (SELECT text, n, ${joined} AS value
    FROM (SELECT * FROM ${pieces} WHERE mark = ${literal(mark)} DISTRIBUTE BY text) GROUP BY text, n SORT BY text, n)`;
  const options = {
    lineSep: String.fromCharCode(mark),
    encoding: 'ISO-8859-1',
    compression: 'none',
    maxRecordsPerFile: '0',
  };
  await spark.run(randomUUID(), { rows, format: 'text', path, mode: 'overwrite', partitionBy: ['text'], options });
}

/** Has Spark write each text to the run's scratch, byte for byte. An empty one gets no file. */
export async function stageTexts(
  workspace: Workspace,
  texts: AsyncIterable<Unpacked>,
  lineEnd?: string,
): Promise<PinnedFile[]> {
  const { spark } = workspace;
  const folder = `${workspace.scratch}/unpacked-${randomUUID()}`;
  const staged: (Pick<Unpacked, 'path' | 'sheet'> & { size: number })[] = [];
  const marks = new Set<number>();
  let waiting: Placed[] = [];
  let [bytes, hasSent] = [0, false];

  async function send(): Promise<void> {
    const rows = sql`SELECT * FROM ${asRows(waiting)}`;
    await spark.run(randomUUID(), { rows, format: 'parquet', path: `${folder}/pieces`, mode: 'append' });
    [waiting, bytes, hasSent] = [[], 0, true];
  }
  async function take({ path, sheet, read }: Unpacked): Promise<void> {
    let size = 0;
    for await (const piece of cutText(read(), lineEnd)) {
      if (bytes >= CALL_BYTES) await send();
      waiting.push({ ...piece, text: staged.length });
      marks.add(piece.mark);
      bytes += piece.bytes.length;
      size += piece.bytes.length + Number(piece.endsRow);
    }
    staged.push({ path, sheet, size });
  }

  for await (const text of texts) await take(text).catch(within(text.path));
  if (marks.size === 0) return [];
  if (hasSent) await send();
  const pieces = hasSent ? read({ format: 'parquet', paths: [literalPath(`${folder}/pieces`)] }) : asRows(waiting);
  for (const mark of marks) await writeTexts(workspace, `${folder}/texts/${mark}`, pieces, mark);
  const { files = [] } = (await listFiles(spark, `${folder}/texts`, {})) ?? {};
  const copies = new Map(files.map((file) => [placeOfCopy(file.path), file]));
  return staged.flatMap(({ path, sheet, size }, at) => {
    const copy = copies.get(at);
    if ((copy?.size ?? 0) !== size) throw new IntegrityFailure(`Spark did not store ${path} as it was unpacked.`);
    return copy ? { ...copy, path, copy: copy.path, sheet } : [];
  });
}
