import { packingOf } from '../../model/formats.js';
import { fileKey, plainPath } from '../../model/paths.js';
import type { Finding } from '../../model/result/result.js';
import { option } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import { MEGABYTE } from '../text/heads.js';
import { Unreadable } from '../text/layout.js';
import { fileFindings } from '../text/notices.js';
import type { Workspace } from '../workspace.js';
import { fetchFiles } from './fetch.js';
import { stageTexts } from './stage-texts.js';
import { type Unpacked, type Unpacking, UnreadableEntry, unpack } from './unpack.js';

/** Spark and the worker each hold a packed file whole. */
const MOST_PACKED_MEGABYTES = 256;
const TOO_LARGE = `is larger than ${MOST_PACKED_MEGABYTES} MB, the most that Weir unpacks. Split it, or save it as plain text or .gz.`;

type Said = [file: string, predicate: string];

/** The files with copies of their texts in the place of the packed ones. An error among the notices leaves none. */
export async function unpackFiles(
  workspace: Workspace,
  files: PinnedFile[],
  wanted: Unpacking,
): Promise<{ files: PinnedFile[]; notices: Finding[] }> {
  const isPacked = ({ path }: PinnedFile): boolean => packingOf(path, wanted.format) !== undefined;
  const packed = files.filter(isPacked);
  const errors = packed
    .filter(({ size }) => size > MOST_PACKED_MEGABYTES * MEGABYTE)
    .map((file): Said => [fileKey(file), TOO_LARGE]);
  const warnings: Said[] = [];
  const paths: string[] = [];
  const note = (path: string, error: unknown): [] => {
    if (!(error instanceof Unreadable)) throw error;
    errors.push([plainPath(error instanceof UnreadableEntry ? error.path : path), error.message]);
    return [];
  };

  async function* texts(): AsyncGenerator<Unpacked> {
    for await (const [{ path }, bytes] of fetchFiles(workspace, errors.length ? [] : packed)) {
      const found = await unpack(path, bytes, wanted).catch((error: unknown) => note(path, error));
      // The other files are still opened, so that one run names all that are at fault.
      for (const text of errors.length ? [] : found) {
        paths.push(text.path);
        warnings.push(...text.warnings.map((predicate): Said => [fileKey(text), predicate]));
        yield text;
      }
    }
  }

  const lineEnd = option(wanted.options, 'lineSep');
  const copies = await stageTexts(workspace, texts(), lineEnd).catch((error: unknown) => note('', error));
  if (errors.length) return { files: [], notices: fileFindings('error', errors) };
  const all = [...files.filter((file) => !isPacked(file)), ...copies].sort((a, b) => (a.path < b.path ? -1 : 1));
  const filled = new Set(copies.map(({ path }) => path));
  const empty = paths.filter((path) => !filled.has(path)).map((path): Said => [plainPath(path), 'is empty.']);
  return {
    files: all,
    notices: [...fileFindings(all.length ? 'warning' : 'error', empty), ...fileFindings('warning', warnings)],
  };
}
