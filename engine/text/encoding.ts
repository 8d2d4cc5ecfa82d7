import { isAscii, isUtf8 } from 'node:buffer';
import { quote } from '../../model/text.js';
import { BadKey } from '../errors.js';
import type { Head } from './heads.js';
import { type Layout, Unreadable } from './layout.js';

export const UTF8 = 'UTF-8';
export const WESTERN = 'windows-1252';

export const isWide = (encoding: string): boolean => encoding.startsWith('UTF-16');

/** How other kinds of file start, in hexadecimal, and what helps a load but no submission. */
const SIGNATURES: [RegExp, string, advice?: string][] = [
  [
    /^504b(0304|0506)/,
    'an Excel workbook or a ZIP archive. Save it as text, or unpack it',
    'Or end its name in .xlsx or .zip.',
  ],
  [/^d0cf11e0/, 'an Excel workbook or another Office file. Save it as text', 'Or save it as .xlsx.'],
  [/^1f8b/, 'a gzip archive. Add .gz to its name'],
  [/^425a68..314159/, 'a bzip2 archive. Add .bz2 to its name'],
  [/^28b52ffd/, 'an archive. Unpack it', 'Or add .zst to its name.'],
  [/^(377abcaf|526172211a|fd377a585a|.{514}7573746172(00|2020))/, 'an archive. Unpack it'],
  [/^5041523115/, 'a Parquet file. Set source.format to parquet'],
  [/^255044462d/, 'a PDF document'],
  [/^(fffe0000|0000feff)/, 'in UTF-32. Save it as UTF-8'],
];

/** By the byte-order mark or, without one, by the side on which ASCII characters have their zeros. */
export function byteOrder(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, 200);
  const zeros = (side: number): number => start.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const mark = bytes.toString('hex', 0, 2);
  if (mark === 'fffe' || mark === 'feff') return mark === 'fffe' ? 'UTF-16LE' : 'UTF-16BE';
  const even = zeros(0);
  const odd = zeros(1);
  return Math.abs(even - odd) > start.length / 10 ? (odd > even ? 'UTF-16LE' : 'UTF-16BE') : undefined;
}

/** One line of sound UTF-8 beyond ASCII is no accident, so the other lines are then at fault. */
export const likelyEncoding = (lines: { invalid: boolean; multibyte: boolean }): string =>
  lines.invalid && !lines.multibyte ? WESTERN : UTF8;

function guess({ bytes, isCut }: Head): string {
  // The last bytes of a head may be half a character.
  const whole = isCut ? bytes.subarray(0, bytes.findLastIndex((byte) => byte < 0x80) + 1) : bytes;
  if (isUtf8(whole)) return UTF8;
  const lines = whole.toString('latin1').split(/[\r\n]/);
  const multibyte = lines.map((line) => Buffer.from(line, 'latin1')).some((line) => isUtf8(line) && !isAscii(line));
  return likelyEncoding({ invalid: true, multibyte });
}

/** The name under which both Java and Node know an encoding. */
function canonical(name: string, bytes: Buffer): string {
  if (/^utf-?8(-sig|-bom)?$/i.test(name)) return UTF8;
  const [wide, order] = /^utf-?16-?([lb]e)?$/i.exec(name) ?? [];
  return wide ? (order ? `UTF-16${order.toUpperCase()}` : (byteOrder(bytes) ?? 'UTF-16BE')) : name;
}

function declared(bytes: Buffer): string | undefined {
  if (bytes.toString('hex', 0, 3) === 'efbbbf') return UTF8;
  const name = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1];
  // .NET declares UTF-16 for any text that it builds in memory, however that is saved.
  return byteOrder(bytes) ?? (/^utf-?16/i.test(name ?? '') ? undefined : name);
}

/** The head as text, and the encoding: the one that is `given`, else the file's own word, else a guess. */
export function decode(head: Head, given?: string): Pick<Layout, 'encoding' | 'isGuessed'> & { text: string } {
  const start = head.bytes.toString('hex', 0, 270);
  const [, kind, advice] = SIGNATURES.find(([signature]) => signature.test(start)) ?? [];
  if (kind) throw new Unreadable(`is ${kind}.`, advice);
  const named = given ?? declared(head.bytes);
  const encoding = named ? canonical(named, head.bytes) : guess(head);
  let text: string;
  try {
    // Streaming, because Node's shortcut for whole buffers takes windows-1252 for Latin-1.
    text = new TextDecoder(encoding).decode(head.bytes, { stream: true });
  } catch {
    if (given) throw new BadKey('source.options.encoding', `${quote(given)} is not an encoding that Weir knows.`);
    throw new Unreadable(`declares the unknown encoding ${quote(encoding)}.`, 'Set source.options.encoding.');
  }
  if (/^[^\r\n]*\0/.test(text)) throw new Unreadable('is not text.', 'If it is, set source.options.encoding.');
  return { text, encoding, isGuessed: !named };
}

/** Western text is mostly ASCII. Cyrillic, Greek or Japanese that is taken for it is not. */
export const looksForeign = (text: string): boolean => (text.match(/[\xC0-\xFF]{4,}/g)?.length ?? 0) >= 3;
