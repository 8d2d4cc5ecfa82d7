import { cp, mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { resolvePath, type Services } from '../../load/context/context.js';
import { accepted, BadRequest } from '../../model/errors.js';
import { derivedId } from '../../spark/ids.js';
import {
  METADATA,
  metadataName,
  resolveSubmission,
  type Submission,
  type SubmissionRequest,
  sweepRequest,
} from '../model/submission.js';
import { planSubmission } from './open.js';

/** The files on one stem. */
export interface Pair {
  /** The same while the files are, so that no sweep publishes them again. */
  loadId: string;
  file: string;
  metadata: string;
  files: { path: string; stamp: string }[];
  out: string;
  /** Why they are no submission. */
  flaw?: string;
}

export interface Landing {
  shared: Omit<SubmissionRequest, 'file'>;
  concurrency: number;
  pairs: Pair[];
  waiting: string[];
}

/** The rest waits for the next sweep, which keeps a history small. */
const MOST_PAIRS = 500;

const readStamp = (path: string): Promise<string | undefined> =>
  stat(path).then(
    (found) => (found.isFile() ? `${found.size} ${found.mtimeMs}` : undefined),
    () => undefined,
  );

/** Finds the pairs. The dischema is checked first, so that a mistake in it is blamed on no sender. */
export async function listLanding(services: Services, input: unknown): Promise<Landing> {
  const { landing, concurrency, ...shared } = accepted(
    resolveSubmission(sweepRequest, input, (path) => resolvePath(services.root, path)),
  );
  const names = await readdir(landing).catch(() => {
    throw new BadRequest(`landing: ${landing} is not a folder that the worker can read.`);
  });
  await planSubmission(services, shared as Submission, '', {});
  const stems = new Map<string, Pair['files']>();
  // A hidden name is the usual sign of an upload that is under way.
  for (const name of names.filter((each) => !each.startsWith('.')).sort()) {
    const path = join(landing, name);
    const stem = name.endsWith(METADATA) ? name : metadataName(name);
    const stamp = await readStamp(path);
    if (stamp) stems.set(stem, [...(stems.get(stem) ?? []), { path, stamp }]);
  }
  const pairs: Pair[] = [];
  const waiting: string[] = [];
  for (const files of stems.values()) {
    const data = files.flatMap(({ path }) => (path.endsWith(METADATA) ? [] : path));
    const loadId = derivedId(JSON.stringify(files)).replaceAll('-', '');
    const flaw = files.length > 2 ? 'More than two files share the name.' : undefined;
    if (flaw || (files.length === 2 && data.length === 1))
      pairs.push({
        loadId,
        file: data[0] ?? '',
        metadata: metadataName(data[0] ?? ''),
        files,
        out: join(shared.out, loadId),
        flaw,
      });
    else waiting.push(...files.map(({ path }) => path));
  }
  waiting.push(...pairs.splice(MOST_PAIRS).map(({ file }) => file));
  return { shared, concurrency, pairs, waiting: waiting.slice(0, MOST_PAIRS) };
}

async function move(path: string, to: string): Promise<void> {
  await rename(path, to).catch(async (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EXDEV') throw error;
    await cp(path, to);
    await rm(path);
  });
}

/** A file that has moved already, or was replaced since it was listed, is left alone. */
export async function shelvePair({ loadId, file, files, out }: Pair, reason?: string): Promise<string> {
  const folder = reason === undefined ? out : join(dirname(dirname(file)), 'deadletter', loadId);
  for (const { path, stamp } of files) {
    if ((await readStamp(path)) !== stamp) continue;
    await mkdir(folder, { recursive: true });
    if (reason !== undefined) await writeFile(`${folder}.txt`, `${reason}\n`);
    await move(path, join(folder, basename(path)));
  }
  return folder;
}
