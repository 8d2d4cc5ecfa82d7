import { fileKey } from '../../model/paths.js';
import type { Detected } from '../../model/result/result.js';
import { formatEvidence, isText, type PinnedFile } from '../sources/snapshot.js';
import type { ValidationPlan } from '../validation/plan.js';
import { isNumberFamily } from './file-formats.js';
import { describeFormat, plainFormat } from './value-formats.js';

const MOST_LAYOUTS = 20;

/** How a plan read its text. Files that differ only in their headers count as one layout. */
export function detectedIn({ snapshot, columns }: ValidationPlan): Detected | undefined {
  const evidence = formatEvidence(snapshot);
  if (!evidence) return undefined;
  const layouts = new Map<string, Detected['layouts'][number]>();
  const { groups = [], files: all = [] } = isText(snapshot) ? snapshot : {};
  for (const { layout, files } of groups) {
    const { encoding, multiLine, table, markup } = layout;
    const dialect = { sep: table?.sep, escape: table?.escape, skipRows: table?.skipRows };
    const shown = {
      encoding,
      multiLine,
      ...dialect,
      rowTag: markup?.rowTag,
      recordPath: layout.recordPath?.join('.'),
      sheet: layout.sheet,
    };
    const known = layouts.get(JSON.stringify(shown)) ?? {
      files: 0,
      path: fileKey(all[files[0] ?? 0] as PinnedFile),
      ...shown,
    };
    layouts.set(JSON.stringify(shown), { ...known, files: known.files + files.length });
  }
  return {
    layouts: [...layouts.values()].slice(0, MOST_LAYOUTS),
    spellings: columns.flatMap(({ name: column, shape, choice }) => {
      const date = shape.family === 'timestamp' && shape.format === evidence.timestampFormat && shape.format;
      const { spelling = date ? { date } : undefined, exceptions = [] } = choice ?? {};
      return [...(spelling ? [{ spelling }] : []), ...exceptions].map(({ spelling, ...where }) => ({
        column,
        spelling: spelling ? describeFormat(spelling) : plainFormat(isNumberFamily(shape.family)),
        ...where,
      }));
    }),
  };
}
