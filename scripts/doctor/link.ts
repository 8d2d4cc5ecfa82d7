import { messageOf } from '../../model/text.js';
import { untilAborted } from '../../spark/credentials.js';

/** What came of trying one link. */
export interface Link {
  name: 'temporal' | 'worker' | 'store' | 'spark' | 'delta' | 'iceberg' | 'write' | 'remove';
  ok: boolean;
  status: 'ok' | 'absent' | 'failed' | 'not tried';
  detail: string;
  remedy?: string;
}

/** From the start of the process, with time left to tidy up within 30 seconds. */
const DEADLINE_MS = 24_000;
/** A busy Spark is slow and not silent, so each answer earns it this long, up to a limit for the link. */
const GRACE_MS = 20_000;
const LONGEST_MS = 120_000;

export class Silence extends Error {}

interface Trial {
  /** Who is waited for. */
  peer: () => string;
  /** When the peer last gave a sign of life, in milliseconds. */
  heardAt?: () => number;
  /** Says what it found, or throws. */
  run(): Promise<string>;
  remedy(error: unknown): string;
}

export async function tryLink(name: Link['name'], { peer, heardAt, run, remedy }: Trial): Promise<Link> {
  const began = Date.now();
  const late = new AbortController();
  const timer = setInterval(() => {
    const waited = Date.now() - began;
    const isQuiet = Date.now() - Math.max(began, heardAt?.() ?? 0) > GRACE_MS;
    if (waited > LONGEST_MS || (isQuiet && performance.now() > DEADLINE_MS))
      late.abort(new Silence(`${peer()} did not answer in ${Math.round(waited / 1000)} seconds.`));
  }, 250);
  try {
    return { name, ok: true, status: 'ok', detail: await untilAborted(run(), late.signal) };
  } catch (error) {
    const detail = messageOf(error).replace(/\s+/g, ' ').trim();
    return { name, ok: false, status: 'failed', detail: detail.replace(/(?<![.?])$/, '.'), remedy: remedy(error) };
  } finally {
    clearInterval(timer);
  }
}

export const notTried = (name: Link['name'], needed: Link): Link => ({
  name,
  ok: false,
  status: 'not tried',
  detail: `It needs "${needed.name}".`,
});
