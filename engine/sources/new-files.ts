import { columnNames } from '../../model/contract/contract.js';
import { plainPath } from '../../model/paths.js';
import type { Source } from '../../model/request/request.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { count, some } from '../../model/text.js';
import type { Workspace } from '../workspace.js';
import { HAS_TWIN, matchRenames, RENAMED, type Rename, stampOfFile, withoutRemark } from './file-stamps.js';
import { pinFiles, sourceFiles } from './files.js';
import type { Checkpoints, Consumer, Increment } from './increment.js';
import { listFiles } from './listing.js';
import { option } from './options.js';
import type { PinnedFile } from './snapshot.js';

/** A file that this source does not list may be that of another source of the same target, so Spark is asked. */
async function findRenames(
  { spark }: Workspace,
  listed: readonly PinnedFile[],
  strangers: readonly PinnedFile[],
  known: Checkpoints,
): Promise<Rename[]> {
  if (strangers.length === 0) return [];
  const present = new Map(listed.map((file) => [file.path, stampOfFile(file)]));
  const stamps = new Set(strangers.map(stampOfFile));
  const alike = [...known.loaded].filter(([, stamp]) => stamps.has(withoutRemark(stamp)) && !stamp.endsWith(RENAMED));
  const unlisted = alike.filter(([path]) => !present.has(path));
  const others = new Map(unlisted.length ? known.loaded : []);
  for (const [path] of alike) others.delete(path);
  for (const folder of new Set(unlisted.map(([path]) => path.replace(/\/[^/]*$/, ''))))
    for (const file of (await listFiles(spark, folder, {}, others))?.files ?? [])
      present.set(file.path, stampOfFile(file));
  const gone = alike.filter(([path, stamp]) => present.get(path) !== withoutRemark(stamp));
  return matchRenames(strangers, gone);
}

const pairs = (renames: readonly Rename[]): string =>
  some(renames.map(({ file, from }) => `${plainPath(file.path)} (as ${plainPath(from)})`));

function noticesOf(changed: PinnedFile[], renamed: Rename[], doubted: Rename[], reset?: string): Finding[] {
  const warn = (rule: string, { length }: unknown[], said: string): Finding[] =>
    length ? [datasetFinding(rule, 'warning', `${count(length, 'file')} ${said}`)] : [];
  const passedOver = (names: string): string =>
    `and will not be loaded again: ${names}. To load one, run: ${reset} --file PATH`;
  const paths = some(changed.map(({ path }) => plainPath(path)));
  return [
    ...warn('source.changed', changed, `changed after being loaded, ${passedOver(paths)}`),
    ...warn('source.renamed', renamed, `had been loaded under another name, ${passedOver(pairs(renamed))}`),
    ...warn(
      'source.lookalike',
      doubted,
      `may have been loaded under another name: ${pairs(doubted)}. The same size and time are no proof here, so the rows are loaded, and may now be there twice.`,
    ),
  ];
}

/** The oldest files first, so that a limit keeps the order of arrival. */
export async function newFiles(
  workspace: Workspace,
  path: string,
  source: Source,
  known: Checkpoints,
  { contract, reset }: Consumer,
): Promise<Increment> {
  const { files: listed } = await sourceFiles(workspace, path, source, known.loaded);
  const strangers = listed
    .filter((file) => !known.reserved.has(file.path))
    .filter((file) => withoutRemark(known.loaded.get(file.path) ?? '') !== stampOfFile(file))
    .sort((a, b) => a.modified - b.modified);
  const renames = await findRenames(workspace, listed, strangers, known);
  const renamed = renames.filter(({ isSure, from }) => isSure && !known.reserved.has(from));
  const old = new Set(renames.filter(({ isSure }) => isSure).map(({ file }) => file));
  // As when logs are rotated, a new file can take the name that a renamed one has left.
  const left = new Set(renamed.map(({ from }) => from));
  const isFresh = ({ path }: PinnedFile): boolean =>
    left.has(path) || (known.loaded.get(path)?.endsWith(RENAMED) ?? true);
  const fresh = strangers.filter((file) => !old.has(file) && isFresh(file));
  const changed = strangers.filter((file) => !old.has(file) && !isFresh(file));
  const files = fresh.slice(0, Number(option(source.options, 'maxFilesPerTrigger')) || undefined);
  const waiting = new Set(fresh.slice(files.length).map(stampOfFile));
  const taken = new Set(files);
  const doubted = renames.filter(({ file }) => taken.has(file));

  const checkpoint = (file: PinnedFile, remark = ''): [string, string] => [file.path, stampOfFile(file) + remark];
  return {
    checkpoints: [
      ...new Map([
        ...renamed.map(({ file, from }) => checkpoint({ ...file, path: from }, RENAMED)),
        ...[...changed, ...renamed.map(({ file }) => file)].map((file) => checkpoint(file)),
        ...files.map((file) => checkpoint(file, waiting.has(stampOfFile(file)) ? HAS_TWIN : '')),
      ]),
    ],
    // An empty file may still be on its way.
    snapshot: files.length
      ? await pinFiles(workspace, path, source, { files, empty: async () => [] }, columnNames(contract))
      : undefined,
    notices: noticesOf(changed, renamed, doubted, reset),
    arrived: files[0]?.modified,
    more: files.length < fresh.length,
  };
}
