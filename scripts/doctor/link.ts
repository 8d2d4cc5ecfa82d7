import { messageOf } from '../../model/text.js';
import { untilAborted } from '../../spark/credentials.js';

/** What came of trying one link. */
export interface Link {
  name: 'temporal' | 'worker' | 'store' | 'spark' | 'delta' | 'write' | 'remove';
  ok: boolean;
  status: 'ok' | 'failed' | 'not tried';
  detail: string;
  remedy?: string;
}

/** From the start of the process, with time left to tidy up within 30 seconds. */
const DEADLINE_MS = 24_000;
/** A cold Spark is slow and not silent, so each answer earns the next link this long. */
const LEAST_MS = 15_000;

export class Silence extends Error {}

interface Trial {
  /** Who is waited for. */
  peer: () => string;
  /** Says what it found, or throws. */
  run(): Promise<string>;
  remedy(error: unknown): string;
}

export async function tryLink(name: Link['name'], { peer, run, remedy }: Trial): Promise<Link> {
  const patience = Math.max(DEADLINE_MS - performance.now(), LEAST_MS);
  const late = new AbortController();
  const timer = setTimeout(
    () => late.abort(new Silence(`${peer()} did not answer in ${Math.round(patience / 1000)} seconds.`)),
    patience,
  );
  try {
    return { name, ok: true, status: 'ok', detail: await untilAborted(run(), late.signal) };
  } catch (error) {
    const detail = messageOf(error).replace(/\s+/g, ' ').trim();
    return { name, ok: false, status: 'failed', detail: detail.replace(/(?<![.?])$/, '.'), remedy: remedy(error) };
  } finally {
    clearTimeout(timer);
  }
}

export const notTried = (name: Link['name'], needed: Link): Link => ({
  name,
  ok: false,
  status: 'not tried',
  detail: `It needs "${needed.name}".`,
});
