import { BadRequest } from '../../model/errors.js';
import { type FormatWith, formatByExtension, has, packingOf } from '../../model/formats.js';
import { isGlob } from '../../model/paths.js';
import type { Options, Source } from '../../model/request/request.js';
import { some } from '../../model/text.js';
import { BadKey } from '../errors.js';
import { unpackFiles } from '../packed/pin-packed.js';
import { pinText } from '../text/detect.js';
import { fileFindings } from '../text/notices.js';
import type { Workspace } from '../workspace.js';
import { type KnownFiles, type Listed, listFiles } from './listing.js';
import { option, without } from './options.js';
import type { PinnedFile, Snapshot } from './snapshot.js';
import { pinTypedFiles } from './typed-files.js';

/** A sheet has become CSV by the time that it is read. */
type FileFormat = Exclude<FormatWith<'files'>, 'xlsx'>;

function formatOf(path: string, files: PinnedFile[], { format: given, likelyFormat }: Source): FileFormat {
  const named = files.map((file) =>
    file.sheet ? 'csv' : (given ?? formatByExtension(file.path) ?? formatByExtension(`.${likelyFormat}`)),
  );
  const formats = [...new Set(named.map((format) => (format === 'xlsx' ? 'csv' : (format as FileFormat | undefined))))];
  if (formats.length === 1 && formats[0]) return formats[0];
  const cause =
    formats.length > 1
      ? `it holds files of several kinds (${some(formats.map((format) => format ?? 'unknown'))})`
      : 'its name does not tell';
  throw new BadRequest(`source.format is needed for ${path}: ${cause}. source.options.pathGlobFilter can pick files.`);
}

/** Folders such as `day=2026-01-31` below the source are columns. */
export function partitioning(
  path: string,
  { path: file }: Pick<PinnedFile, 'path'>,
): { basePath?: string; names: string[] } {
  const root = path.replace(/^\w+:\/*|\/+$/g, '');
  const [folders = ''] = /(\/[^/=]+=[^/]*)+(?=\/[^/]*$)/.exec(file) ?? [];
  const basePath = file.slice(0, file.lastIndexOf('/') - folders.length);
  if (!folders || !basePath.endsWith(root)) return { names: [] };
  const below = folders.split('/').slice(1);
  return { basePath, names: below.map((folder) => folder.split('=')[0] ?? '') };
}

/** In a folder, `pathGlobFilter: '*.csv'` must go on leaving out an archive of old files. */
const picksEntries = (path: string): boolean => packingOf(path) === 'zip';

/** The files of a source, but for those that the request sets aside. */
export async function sourceFiles(
  { spark, reveal }: Workspace,
  path: string,
  source: Source,
  known?: KnownFiles,
): Promise<Listed> {
  const options = picksEntries(path) ? without(source.options, 'pathGlobFilter') : source.options;
  const isHidden = /\/[_.][^/]*$/.test(path);
  const listed = await listFiles(spark, path, reveal(options), isHidden ? undefined : known);
  // The files of an incremental source may be yet to come.
  if (!listed && !(source.incremental && isGlob(path)))
    throw new BadKey('source.path', `${path} does not exist, or Spark cannot see it.`);
  if (!listed?.files.length && isHidden)
    throw new BadKey('source.path', `Spark skips ${path}, since its name starts with "_" or ".". Rename it.`);
  return withoutExcluded(listed ?? { files: [], empty: async () => [] }, source);
}

export function withoutExcluded({ files, empty }: Listed, { exclude = [] }: Source): Listed {
  const ends = exclude.map((name) => `/${name.replace(/^(file:)?\/+/, '')}`);
  const isWanted = (file: string): boolean => !ends.some((end) => `/${file}`.endsWith(end));
  return { files: files.filter((file) => isWanted(file.path)), empty: async () => (await empty()).filter(isWanted) };
}

/** `expected` are the names of the columns that a contract wants of the source. */
export async function pinFiles(
  workspace: Workspace,
  path: string,
  source: Source,
  { files, empty }: Listed,
  expected: readonly string[],
): Promise<Snapshot> {
  const [first] = files;
  const { basePath, names: folders = [] } = first ? partitioning(path, first) : {};
  const { recursiveFileLookup: _listed, ...rest } = source.options;
  const options: Options = basePath ? { basePath, ...rest } : rest;
  const isPacked = files.some((file) => packingOf(file.path, source.format));
  const glob = picksEntries(path) ? option(options, 'pathGlobFilter') : undefined;
  const texts = isPacked
    ? await unpackFiles(workspace, files, { format: source.format, options, expected, glob })
    : { files, notices: [] };
  const format = texts.files.length ? formatOf(path, texts.files, source) : 'csv';
  if (has(format, 'typed')) return pinTypedFiles(workspace, { format, files, options });
  const [snapshot, skipped] = await Promise.all([
    pinText(workspace, { format, files: texts.files, options, folders, expected: source.envelope ? [] : expected }),
    empty(),
  ]);
  const said = skipped.map((file): [string, string] => [file, 'is empty.']);
  const emptiness = first
    ? fileFindings('warning', said)
    : fileFindings('error', said.length ? said : [[path, 'is empty: it holds no files.']]);
  const notices = [...texts.notices, ...snapshot.notices, ...emptiness];
  if (!isPacked) return { ...snapshot, notices };
  return { ...snapshot, files: texts.files.length ? texts.files : files, listed: files, notices };
}
