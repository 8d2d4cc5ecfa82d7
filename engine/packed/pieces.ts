import { byteOrder } from '../text/encoding.js';
import { MEGABYTE } from '../text/heads.js';

/** Spark writes a text file as rows, with a mark after each. So a text is cut where it has that byte, which is left out. */
export interface Piece {
  /** A row that is longer than a piece has several. */
  row: number;
  nth: number;
  bytes: Buffer;
  endsRow: boolean;
  mark: number;
}

function encoded(text: string, start: Buffer): Buffer {
  const order = byteOrder(start);
  const bytes = Buffer.from(text, order ? 'utf16le' : 'utf8');
  return order === 'UTF-16BE' ? bytes.swap16() : bytes;
}

/** A text that does not end a line at its end gains that. */
export async function* cutText(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  lineEnd = '\n',
  pieceBytes = MEGABYTE,
): AsyncGenerator<Piece> {
  let held: Buffer[] = [];
  let [size, row, nth] = [0, 0, 0];
  let ending: Buffer | undefined;
  let lastByte: number | undefined;

  function cut(isLast: boolean): Piece {
    let all = Buffer.concat(held);
    ending ??= encoded(lineEnd, all);
    const mark = ending.at(-1) ?? 0;
    if (isLast && lastByte !== mark) all = Buffer.concat([all, ending]);
    const at = all.lastIndexOf(mark);
    const piece = { row, nth: nth++, bytes: at < 0 ? all : all.subarray(0, at), endsRow: at >= 0, mark };
    held = at < 0 ? [] : [all.subarray(at + 1)];
    size = held[0]?.length ?? 0;
    row += Number(piece.endsRow);
    return piece;
  }

  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    if (size >= pieceBytes) yield cut(false);
    held.push(chunk);
    size += chunk.length;
    lastByte = chunk.at(-1);
  }
  if (size) yield cut(true);
}
