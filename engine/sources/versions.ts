import { fileKey } from '../../model/paths.js';
import {
  compareVersions,
  foldersOf,
  LATEST,
  safeVersion,
  VERSION_PLACEHOLDER,
  type VersionFolders,
} from '../../model/request/dataset-versions.js';
import type { Source } from '../../model/request/request.js';
import { quote, some } from '../../model/text.js';
import { BadKey } from '../errors.js';
import { escaped } from '../text/grammar.js';
import type { Workspace } from '../workspace.js';
import { listFiles } from './listing.js';
import type { PinnedFile } from './snapshot.js';

const WILDCARDS: Record<string, string> = {
  '**/': '(?:.*/)?',
  '*': '[^/]*',
  '?': '[^/]',
  '[!': '[^',
  '[': '[',
  ']': ']',
};

export const globPattern = (glob: string): string =>
  glob.replace(/\{([^{}]*,[^{}]*)\}|\*\*\/|\[!|(?<=\[[^\]]*)-|./gs, (token, choices?: string) => {
    if (choices !== undefined) return `(?:${choices.split(',').map(globPattern).join('|')})`;
    return token === '-' ? token : (WILDCARDS[token] ?? escaped(token));
  });

/** The files of each version, and their paths within it. */
function byVersion(
  { root, folder, filePattern }: VersionFolders,
  files: PinnedFile[],
): Map<string, Map<PinnedFile, string>> {
  const [first = '', ...rest] = folder.split(VERSION_PLACEHOLDER).map(escaped);
  const within = filePattern
    ? `${filePattern.split(VERSION_PLACEHOLDER).map(globPattern).join('\\k<version>')}(?:/.*)?`
    : '.*';
  // Spark may spell the scheme and the host of a path otherwise.
  const base = escaped(root.replace(/^\w+:(\/\/[^/]*)?/, ''));
  const pattern = new RegExp(`${base}/${first}(?<version>[^/]+)${rest.join('\\k<version>')}/(?<rest>${within})$`, 's');
  const versions = new Map<string, Map<PinnedFile, string>>();
  for (const file of files) {
    const { version, rest = '' } = pattern.exec(fileKey(file))?.groups ?? {};
    if (version) versions.set(version, (versions.get(version) ?? new Map()).set(file, rest));
  }
  return versions;
}

export interface FileVersion {
  version: string;
  priorVersions: string[];
  /** The one folder that has all the files. */
  path: string;
  files: PinnedFile[];
}

/** Finds the folders of a version through Spark. */
export async function fileVersion({ spark, reveal }: Workspace, path: string, source: Source): Promise<FileVersion> {
  const { version: wanted = LATEST, versioning = {} } = source;
  const folders = foldersOf(path, versioning);
  const folderOf = (version: string): string =>
    `${folders.root}/${folders.folder.replace(VERSION_PLACEHOLDER, () => version)}`;
  const list = async (under: string): Promise<ReturnType<typeof byVersion>> =>
    byVersion(
      folders,
      (await listFiles(spark, under, reveal({ ...source.options, recursiveFileLookup: true })))?.files ?? [],
    );
  // dc43's derived versions, such as `2026-01-31__valid`, stand alone.
  const withPrior = versioning.includePriorVersions && !wanted.includes('__');
  // The version's own folder spares a listing of all the others.
  const own = wanted === LATEST || withPrior ? undefined : await list(folderOf(safeVersion(wanted)));
  const versions = own?.has(wanted) ? own : await list(folders.root);

  const content = (name: string): string =>
    JSON.stringify([...(versions.get(name) ?? [])].map(([{ size, modified }, rest]) => [rest, size, modified]));
  const names = [...versions.keys()].filter((name) => name !== LATEST).sort(compareVersions);
  // Spark shows a link as a folder, which has the very files of the version that it points to.
  const latest = versions.has(LATEST)
    ? (names.findLast((name) => content(name) === content(LATEST)) ?? LATEST)
    : names.at(-1);
  const version = wanted === LATEST ? latest : [wanted, safeVersion(wanted)].find((name) => versions.has(name));
  if (version === undefined) {
    const layout = [folders.root, folders.folder, ...(folders.filePattern ? [folders.filePattern] : [])].join('/');
    const others = names.length ? `It has ${some(names.toReversed())}.` : `No file matches ${layout}.`;
    throw new BadKey('source.version', `${folders.root} has no version ${quote(wanted)}. ${others}`);
  }
  const reserved = [...(withPrior ? names.slice(0, Math.max(names.indexOf(version), 0)) : []), version];
  return {
    version,
    priorVersions: reserved.slice(0, -1),
    path: reserved.length > 1 ? folders.root : folderOf(version),
    files: reserved.flatMap((name) => [...(versions.get(name)?.keys() ?? [])]),
  };
}
