import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { acquireLock } from './lock.js';

export type Reporter = (line: string) => void;

interface Entry {
  /** Names the folder, so it must change whenever the content would. */
  key: string;
  label: string;
  /** Fills `target`. Whatever else it leaves in `scratch` is thrown away. */
  fill(target: string, scratch: string): Promise<void>;
}

/** The entry's folder, which appears in one rename and therefore is complete if it exists. */
export async function fetchOnce({ key, label, fill }: Entry, report: Reporter): Promise<string> {
  const root = resolve(process.env.WEIR_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'weir'));
  const folder = join(root, key);
  if (existsSync(folder)) return folder;

  await mkdir(root, { recursive: true }).catch((cause: Error) => {
    throw new Error(`Could not create the cache (${cause.message}). Set WEIR_CACHE to a writable folder.`, { cause });
  });
  const lock = await acquireLock(`${folder}.lock`, () => report(`Waiting for another process to fetch ${label}`));
  const partial = `${folder}.partial`;
  const started = Date.now();
  const elapsed = () => `${Math.round((Date.now() - started) / 1000)} s`;
  const ticker = setInterval(() => report(`  still fetching ${label} (${elapsed()})`), 10_000);
  try {
    if (existsSync(folder)) return folder;
    report(`Fetching ${label} into ${root}`);
    await mkdir(partial, { recursive: true });
    // A fresh name, because the download of a killed process may go on writing for a moment.
    const scratch = await mkdtemp(join(partial, 'try-'));
    const target = join(scratch, 'target');
    await fill(target, scratch);
    await rename(target, folder);
    report(`Fetched ${label} in ${elapsed()}`);
    return folder;
  } finally {
    clearInterval(ticker);
    await rm(partial, { recursive: true, force: true, maxRetries: 3 }).finally(() => lock.close());
  }
}
