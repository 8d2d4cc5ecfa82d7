import { type FileHandle, open } from 'node:fs/promises';
import { run, tail } from './guard.js';
import { findPython } from './prerequisites.js';

// Node has no flock. The lock belongs to the open file, which we share, so it outlives this script.
const FLOCK = `
import fcntl
try:
    fcntl.flock(3, fcntl.LOCK_EX | fcntl.LOCK_NB)
except BlockingIOError:
    print('waiting', flush=True)
    fcntl.flock(3, fcntl.LOCK_EX)
`;

/**
 * Waits for an exclusive lock, held until the handle is closed here and in every child that inherited it.
 * The kernel keeps it, so a killed owner leaves nothing stale.
 */
export async function acquireLock(path: string, onWait: () => void): Promise<FileHandle> {
  const python = await findPython();
  const file = await open(path, 'a');
  const { ok, output } = await run({ argv: [python, '-c', FLOCK], lock: file.fd }, (line) => {
    if (line === 'waiting') onWait();
  });
  if (ok) return file;
  await file.close();
  throw new Error(`Could not lock ${path}. Use a folder on a local disk.\n${tail(output)}`);
}
