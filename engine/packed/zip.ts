import { isUtf8 } from 'node:buffer';
import { setImmediate as yieldTurn } from 'node:timers/promises';
import crc32 from 'crc-32';
import yauzl from 'yauzl';
import { messageOf } from '../../model/text.js';
import { Unreadable } from '../text/layout.js';

export interface Entry {
  /** Only ever shown, so `../x` does no harm. */
  name: string;
  /** Unpacked. Reading fails as soon as it proves untrue. */
  size: number;
  read(): AsyncIterable<Buffer>;
}

const damaged = (error: unknown): Unreadable =>
  new Unreadable(`is truncated or damaged, or not what its name says: ${messageOf(error).replace(/\.( .*)?$/, '')}.`);

async function* contentOf(zip: yauzl.ZipFile, entry: yauzl.Entry): AsyncGenerator<Buffer> {
  if (entry.isEncrypted()) throw new Unreadable('is encrypted. Save it without a password.');
  if (!entry.canDecodeFileData()) throw new Unreadable('is packed by another method than Deflate. Pack it again.');
  let sum = 0;
  try {
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      sum = crc32.buf(chunk, sum);
      yield chunk;
      // A large entry must not hold up the heartbeats.
      await yieldTurn();
    }
  } catch (error) {
    throw damaged(error);
  }
  if (sum >>> 0 !== entry.crc32) throw damaged('its checksum is wrong');
}

/** macOS writes names in UTF-8 without saying so. */
const nameOf = ({ generalPurposeBitFlag: flags, fileNameRaw: raw, extraFields }: yauzl.Entry): string =>
  isUtf8(raw) ? raw.toString().replaceAll('\\', '/') : yauzl.getFileNameLowLevel(flags, raw, extraFields, false);

/** The files of a ZIP archive, none of them unpacked yet. */
export async function entriesOf(bytes: Buffer): Promise<Entry[]> {
  const entries: Entry[] = [];
  try {
    const zip = await yauzl.fromBufferPromise(bytes, { decodeStrings: false });
    for await (const entry of zip.eachEntry())
      entries.push({ name: nameOf(entry), size: entry.uncompressedSize, read: () => contentOf(zip, entry) });
  } catch (error) {
    throw damaged(error);
  }
  return entries.filter(({ name }) => !name.endsWith('/'));
}
