import { setImmediate as yieldTurn } from 'node:timers/promises';
import { ZSTDDecoder } from 'zstddec/stream';
import { Unreadable } from '../text/layout.js';
import type { Spend } from './limit.js';

/** No piece unpacks to more than 128 MB. */
const PIECE_BYTES = 4096;
/** The decoder answers damage with empty chunks, without end. A sound block of 128 kB starts with 32 of them. */
const MOST_EMPTY_CHUNKS = 10_000;

/** All frames of a Zstandard file. */
export async function* zstdChunks(bytes: Buffer): AsyncGenerator<Buffer> {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  let [isWanted, empty] = [true, 0];
  function* pieces(): Generator<Buffer> {
    for (let at = 0; isWanted && at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
  }
  const chunks = decoder.decodeStreaming(pieces());
  function next(): Uint8Array | undefined {
    const { value } = empty < MOST_EMPTY_CHUNKS ? chunks.next() : { value: undefined };
    if (value) empty = value.length ? 0 : empty + 1;
    return value;
  }
  try {
    for (let chunk = next(); chunk; chunk = next()) {
      if (chunk.length === 0) continue;
      yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
      await yieldTurn();
    }
  } catch {
    throw new Unreadable('is truncated: it ends within a Zstandard frame.');
  } finally {
    // The decoder frees its memory only at the end of its input, where it complains of the cut.
    isWanted = false;
    try {
      while (next());
    } catch {}
  }
  if (empty >= MOST_EMPTY_CHUNKS) throw new Unreadable('is damaged, or not packed by Zstandard.');
}

/** A frame need not tell its size, so a first pass finds it, before anything is sent to Spark. */
export async function measureZstd(bytes: Buffer, spend: Spend): Promise<void> {
  for await (const chunk of zstdChunks(bytes)) spend(chunk.length);
}
