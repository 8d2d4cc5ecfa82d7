import { columnKey, type Family } from '../../model/contract/contract.js';
import { count } from '../../model/text.js';
import { namesInSource, type PlannedColumn } from '../validation/matching.js';
import {
  chooseFormat,
  counter,
  type FormatChoice,
  type FormatEvidence,
  type KindCounts,
  kindCounts,
  listedFormats,
  SEPARATORS,
  undescribed,
  type ValueFormat,
} from './value-formats.js';

/** Each file has its own formats. One that does not show a column's follows the others, if those agree. */

export interface FileCounts {
  file: string;
  sep?: string;
  /** For each of the columns. */
  counts: KindCounts[];
}

/** Undefined for a file that reads the same in any format. */
type Choices = (FormatChoice | undefined)[];

export const isNumberFamily = (family?: Family): boolean => family === 'integer' || family === 'number';

function chooseDates(own: FormatChoice[], all: KindCounts[]): Choices {
  const shown = own.flatMap(({ spelling, isThin }) => (spelling && 'date' in spelling && !isThin ? spelling.date : []));
  return own.map((choice, at) => {
    const n = counter(all[at] ?? {});
    if (!Object.keys(all[at] ?? {}).length) return undefined;
    const s = SEPARATORS.find((s) => n(`either${s}`, `same${s}`, `d${s}M${s}yyyy`) > n('shortYear'));
    const [date, other] = new Set(shown.filter((date) => [`d${s}M${s}yyyy`, `M${s}d${s}yyyy`].includes(date)));
    return (choice.doubt || choice.isThin) && date && !other ? { spelling: { date } } : choice;
  });
}

/** The decimal separator that a column shows, and by how many values. */
type Shown = [mark: string, values: number];

function shownBy({ spelling }: FormatChoice, counts: KindCounts): Shown[] {
  const n = counter(counts);
  if (spelling && 'decimal' in spelling && spelling.decimal === ',') return [[',', n('comma', 'dotThree')]];
  const points = n('point', 'longPoint', 'groupedPoint');
  return points && points >= n('comma') ? [['.', points]] : [];
}

/** Values that are this many times fewer than those which they would decide may be strays. */
const STRAYS = 10;

/** `1.234` and `1,234` read as the column's other values say, else as the file's other columns, else as other files. */
function chooseNumbers(own: FormatChoice[][], files: FileCounts[], column: number, numeric: number[]): Choices {
  const shown = (file: number, at: number): Shown[] => shownBy(own[at]?.[file] ?? {}, files[file]?.counts[at] ?? {});
  const inFiles = files.map((_, file) => numeric.flatMap((at) => shown(file, at)));
  const totals = (all: Shown[]): Shown[] =>
    ['.', ','].map((mark): Shown => [mark, all.reduce((sum, [each, n]) => sum + (each === mark ? n : 0), 0)]);
  const ofColumn = files.flatMap((_, file) => shown(file, column));
  const elsewhere = totals(ofColumn.length ? ofColumn : inFiles.flat());
  const choices = files.map(({ counts, sep }, file) => {
    const choice = own[column]?.[file] ?? {};
    const n = counter(counts[column] ?? {});
    const commas = n('commaZeros', 'commaThree');
    const open = commas + n('dotZeros', 'dotThree');
    if (shown(file, column).length) return choice;
    if (!open) return choice.spelling && choice;
    const weighty = (all: Shown[]): Shown[] => all.filter(([, values]) => values * STRAYS >= open);
    const inFile = weighty(totals(inFiles[file] ?? []));
    const [[mark, values = 0] = [], other] =
      inFile.length === 1 ? inFile : choice.spelling || files.length === 1 ? [] : weighty(elsewhere);
    if (!mark) return choice;
    if (other || (mark === ',' && values < open && sep !== ';'))
      return {
        doubt: chooseFormat({ tallies: {}, settled: [] }, { commaThree: 1 }, 'number').doubt?.replace(
          '1,234',
          commas ? '1,234' : '1.234',
        ),
      };
    return mark === ',' || commas ? { spelling: { decimal: mark } } : {};
  });
  // Groups of thousands are optional, so the files with points can share one format.
  const grouped = choices.find(
    (choice) => choice?.spelling && 'decimal' in choice.spelling && choice.spelling.decimal === '.',
  );
  return choices.map((choice) => (choice && !choice.spelling && !choice.doubt ? (grouped ?? choice) : choice));
}

/** Of a list of patterns, a file tries first the one that reads most of its values. A kind has a digit for each. */
function chooseListed(patterns: string[], counts: KindCounts): FormatChoice {
  const reads = (at: number): number =>
    counter(counts)(...Object.keys(counts).filter((kind) => /^[01]+$/.test(kind) && kind[at] === '1'));
  const [date = '', ...or] = [...patterns.keys()].sort((a, b) => reads(b) - reads(a)).map((at) => patterns[at] ?? '');
  return { spelling: { date, or }, isThin: true };
}

/** The format of most files, with the others as its exceptions. */
function gathered(choices: Choices, files: FileCounts[]): FormatChoice {
  if (files.length === 1) return choices[0] ?? {};
  const doubtful = files.filter((_, at) => choices[at]?.doubt);
  const more = doubtful.length > 1 ? ` and ${count(doubtful.length - 1, 'other file')}` : '';
  if (doubtful[0]) return { doubt: `in ${doubtful[0].file}${more} ${choices.find((choice) => choice?.doubt)?.doubt}` };
  const groups = new Map<string | undefined, { spelling?: ValueFormat; files: string[] }>();
  for (const [at, choice] of choices.entries()) {
    if (!choice) continue;
    const key = JSON.stringify(choice.spelling);
    groups.set(key, groups.get(key) ?? { spelling: choice.spelling, files: [] });
    groups.get(key)?.files.push(files[at]?.file ?? '');
  }
  const [main, ...exceptions] = [...groups.values()].sort((a, b) => b.files.length - a.files.length);
  return { spelling: main?.spelling, ...(exceptions.length && { exceptions }) };
}

/** Rows that have lost their files, and show two formats, may have values that fit both in either. */
function pooledDoubt(counts: KindCounts, family?: Family): FormatChoice | undefined {
  const n = counter(counts);
  const isMixed = isNumberFamily(family)
    ? n('comma') && n('point', 'longPoint', 'groupedPoint') && n('dotZeros', 'dotThree', 'commaZeros', 'commaThree')
    : SEPARATORS.some((s) => n(`d${s}M${s}yyyy`) && n(`M${s}d${s}yyyy`) && n(`either${s}`));
  const doubt =
    'come in two formats, and after the transform nothing tells which file a row is from. Give the source a contract, so that each file is read in its own format first.';
  return isMixed ? { doubt } : undefined;
}

/** One choice for each of the families. */
export function chooseFormats(
  evidence: FormatEvidence,
  families: (Family | undefined)[],
  files: FileCounts[],
): FormatChoice[] {
  const own = families.map((family, at) =>
    files.map(({ counts, sep }) => chooseFormat({ ...evidence, sep: sep ?? evidence.sep }, counts[at] ?? {}, family)),
  );
  const numeric = families.flatMap((family, at) => (isNumberFamily(family) ? at : []));
  return families.map((family, at) => {
    const counts = files.map((file) => file.counts[at] ?? {});
    const patterns = listedFormats(evidence, family);
    if (patterns.length > 1)
      return gathered(
        (counts.length ? counts : [{}]).map((each) => chooseListed(patterns, each)),
        files,
      );
    if (isNumberFamily(family) ? evidence.decimalSeparator : patterns.length) return chooseFormat(evidence, {}, family);
    const choices = isNumberFamily(family)
      ? chooseNumbers(own, files, at, numeric)
      : chooseDates(own[at] ?? [], counts);
    return (evidence.isPooled && pooledDoubt(counts[0] ?? {}, family)) || gathered(choices, files);
  });
}

/** Names a column among those whose formats are settled. Two contracts may give one column different types. */
export const settledName = ({ source, shape }: PlannedColumn): string =>
  `${shape.family} ${columnKey(source?.name ?? '')}`;

export function sampledCounts(evidence: FormatEvidence, column: PlannedColumn): KindCounts {
  const sums: KindCounts = {};
  for (const name of namesInSource(column))
    for (const [kind, n = 0] of Object.entries(kindCounts(evidence, name))) sums[kind] = (sums[kind] ?? 0) + n;
  return sums;
}

function knownFormat(known: NonNullable<FormatEvidence['known']>, { source, shape }: PlannedColumn): FormatChoice {
  const entries = known
    .filter(({ column }) => columnKey(column) === columnKey(source?.name ?? ''))
    .map(({ spelling, files }) => ({ spelling: undescribed(spelling, isNumberFamily(shape.family)), files }));
  const exceptions = entries.flatMap(({ spelling, files }) => (files ? { spelling, files } : []));
  return { spelling: entries.find(({ files }) => !files)?.spelling, ...(exceptions.length && { exceptions }) };
}

/** By what an earlier load found, else by all rows, else by the sample. */
export function columnFormats(evidence: FormatEvidence, columns: PlannedColumn[]): FormatChoice[] {
  const { known, settled, choices = [] } = evidence;
  if (known) return columns.map((column) => knownFormat(known, column));
  const sample = { file: '', counts: columns.map((column) => sampledCounts(evidence, column)) };
  const sampled = chooseFormats(
    evidence,
    columns.map(({ shape }) => shape.family),
    [sample],
  );
  const places = new Map(settled.map((name, at) => [name, at]));
  return columns.map((column, at) => choices[places.get(settledName(column)) ?? -1] ?? sampled[at] ?? {});
}
