import { plainPath } from '../../model/paths.js';
import type { Source } from '../../model/request/request.js';
import { datasetFinding } from '../../model/result/result.js';
import { count, some } from '../../model/text.js';
import type { Workspace } from '../workspace.js';
import { pinFiles, sourceFiles } from './files.js';
import type { Checkpoints, Increment } from './increment.js';
import { option } from './options.js';
import type { PinnedFile } from './snapshot.js';

const stampOf = ({ size, modified }: PinnedFile): string => `${size} bytes at ${modified}`;

/** The oldest files first, so that a limit keeps the order of arrival. */
export async function newFiles(
  workspace: Workspace,
  path: string,
  source: Source,
  known: Checkpoints,
  expected: readonly string[],
): Promise<Increment> {
  const free = (await sourceFiles(workspace, path, source)).files.filter((file) => !known.reserved.has(file.path));
  const changed = free.filter((file) => (known.loaded.get(file.path) ?? stampOf(file)) !== stampOf(file));
  const unseen = free.filter((file) => !known.loaded.has(file.path)).sort((a, b) => a.modified - b.modified);
  const files = unseen.slice(0, Number(option(source.options, 'maxFilesPerTrigger')) || undefined);
  const message = `${count(changed.length, 'file')} changed after being loaded, and will not be loaded again: ${some(changed.map((file) => plainPath(file.path)))}.`;
  return {
    checkpoints: [...files, ...changed].map((file) => [file.path, stampOf(file)]),
    // An empty file may still be on its way.
    snapshot: files.length
      ? await pinFiles(workspace, path, source, { files, empty: async () => [] }, expected)
      : undefined,
    notices: changed.length ? [datasetFinding('source.changed', 'warning', message)] : [],
    arrived: files[0]?.modified,
    more: files.length < unseen.length,
  };
}
