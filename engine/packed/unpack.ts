import { buffer } from 'node:stream/consumers';
import { formatByExtension, packingOf } from '../../model/formats.js';
import type { Options } from '../../model/request/request.js';
import { quote } from '../../model/text.js';
import { option } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import { byteOrder } from '../text/encoding.js';
import { Unreadable } from '../text/layout.js';
import { likeliest, namesIn } from './likeness.js';
import { allowance, type Spend } from './limit.js';
import { listEntries, pickEntries } from './pick-entries.js';
import { likeliestSheet, namedSheet } from './pick-sheet.js';
import { sheetText } from './sheet-text.js';
import { openWorkbook } from './workbook.js';
import { entriesOf } from './zip.js';
import { measureZstd, zstdChunks } from './zstd.js';

const HEAD_BYTES = 64 * 1024;

/** What a request and its contract want of a packed file. */
export interface Unpacking {
  format?: string;
  options: Options;
  expected: readonly string[];
  /** Picks the entries of an archive. */
  glob?: string;
}

/** One text of a packed file. */
export interface Unpacked {
  /** As users know it, such as `data.zip/orders.csv`. */
  path: string;
  read(): AsyncIterable<Buffer> | Iterable<Buffer>;
  sheet?: PinnedFile['sheet'];
  warnings: string[];
}

/** What stops a file in an archive from being read. */
export class UnreadableEntry extends Unreadable {
  constructor(
    readonly path: string,
    fault: string,
  ) {
    super(fault);
  }
}

export const within =
  (path: string) =>
  (error: unknown): never => {
    throw error instanceof Unreadable ? new UnreadableEntry(path, error.message) : error;
  };

async function ofWorkbook(path: string, bytes: Buffer, wanted: Unpacking, spend: Spend): Promise<Unpacked> {
  const { format = 'xlsx', options, expected } = wanted;
  if (!/^(xlsx|csv)$/.test(format)) throw new Unreadable(`is a workbook, and source.format is ${format}.`);
  const book = await openWorkbook(bytes, spend);
  const warnings: string[] = [];
  const warn = (predicate: string): void => void warnings.push(predicate);
  const named = option(options, 'sheet');
  const sheet = named === undefined ? await likeliestSheet(book, expected, warn) : namedSheet(book, named);
  if (!sheet) return { path, read: () => [], warnings };
  const { read, pointed } = await sheetText(book, sheet, { options, spend, warn });
  return { path, read, sheet: { name: sheet.name, pointed }, warnings };
}

/** Roughly, since it only tells tables apart. A table has its names on one line, and JSON or XML anywhere. */
async function namesInText({ path, read }: Unpacked, expected: readonly string[]): Promise<number> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of read()) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= HEAD_BYTES) break;
  }
  const head = Buffer.concat(chunks);
  const text = new TextDecoder(byteOrder(head)).decode(head);
  const format = formatByExtension(path) ?? '';
  if (format === 'xml') return namesIn([text.split(/[\s<>/:=]/)], expected);
  const rows = (format.startsWith('json') ? [text] : text.split(/[\r\n]/)).map((line) => line.split(/[,;|\t"]/));
  return namesIn(rows, expected);
}

async function ofArchive(path: string, bytes: Buffer, wanted: Unpacking, spend: Spend): Promise<Unpacked[]> {
  const { tables, others } = pickEntries(await entriesOf(bytes), wanted.format, wanted.glob);
  for (const { size } of tables) spend(size);
  const texts: (Unpacked & { name: string; names: number })[] = [];
  for (const { name, read } of tables) {
    const own = `${path}/${name}`;
    const text = packingOf(name)
      ? await buffer(read())
          .then((book) => ofWorkbook(own, book, wanted, spend))
          .catch(within(own))
      : { path: own, read, warnings: [] };
    texts.push({ ...text, name, names: await namesInText(text, wanted.expected).catch(within(own)) });
  }
  const picked = new Set(likeliest(texts));
  const left = [...texts.filter((text) => !picked.has(text)), ...others];
  const kept = texts.filter((text) => picked.has(text));
  if (left.length)
    kept[0]?.warnings.push(
      `was read, and ${listEntries(left)} of the same archive left out, as no table of the contract. source.options.pathGlobFilter settles it.`,
    );
  return kept;
}

/** The texts in a workbook, an archive or a Zstandard file. Throws `Unreadable`, as reading them may. */
export async function unpack(path: string, bytes: Buffer, wanted: Unpacking): Promise<Unpacked[]> {
  const spend = allowance(wanted.options);
  const packing = packingOf(path, wanted.format);
  if (packing === 'zip') return ofArchive(path, bytes, wanted, spend);
  if (packing === 'workbook') return [await ofWorkbook(path, bytes, wanted, spend)];
  const inner = path.replace(/\.\w+$/, '');
  if (packingOf(inner) || /\.(tar|parquet|orc|avro)$/i.test(inner))
    throw new Unreadable(`holds ${quote(inner.replace(/.*\//, ''))}, which is not text. Unpack it.`);
  await measureZstd(bytes, spend);
  return [{ path, read: () => zstdChunks(bytes), warnings: [] }];
}
