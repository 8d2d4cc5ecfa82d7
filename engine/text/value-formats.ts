import { columnKey, type Family } from '../../model/contract/contract.js';
import type { Detected } from '../../model/result/result.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { formatNamesZone, namesZone } from '../types/parse.js';

/** How many values of a column are of each kind. */
export type KindCounts = Partial<Record<string, number>>;

/** What is known of the value formats in a source of text. */
export interface FormatEvidence {
  /** By the column's key. */
  tallies: Record<string, KindCounts>;
  /** The columns whose formats were chosen by all rows, and not by a sample. */
  settled: string[];
  /** One for each of those. */
  choices?: FormatChoice[];
  /** The rows are of several files, and no longer tell of which. */
  isPooled?: boolean;
  /** Of the table. Spreadsheets use semicolons where the comma is the decimal separator. */
  sep?: string;
  /** What an earlier load found, which then stands. Other columns are in the plain format. */
  known?: Detected['spellings'];
  /** From the request's options. */
  dateFormat?: string | string[];
  timestampFormat?: string | string[];
  decimalSeparator?: string;
}

/** A format other than the plain one: a number's decimal separator with groups of thousands, or a date's patterns. */
export type ValueFormat = { decimal: string } | { date: string; or?: string[] };

/** `doubt` ends a sentence about the column. `isThin` says that a sample is too little to go by. */
export interface FormatChoice {
  spelling?: ValueFormat;
  doubt?: string;
  isThin?: boolean;
  /** The files that have another format. */
  exceptions?: { spelling?: ValueFormat; files: string[] }[];
}

const GAP = "[ '\\u2019\\u00a0\\u202f]";
const LEAD = String.raw`[1-9]\d{0,2}`;
const POWER = String.raw`(?:[eE][+-]?\d+)?`;
const COMMA_GROUPS = String.raw`${LEAD}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}`;
const GAP_GROUPS = String.raw`${LEAD}(?:${GAP}\d{3})+`;

/** By the decimal separator: what sets thousands apart, and the numbers that a column of that format takes. */
export const NUMBERS: Record<string, { groups: string; number: string }> = {
  '.': { groups: `,|${GAP}`, number: String.raw`[+-]?(?:${COMMA_GROUPS}|${GAP_GROUPS})(?:\.\d*)?` },
  ',': { groups: `\\.|${GAP}`, number: String.raw`[+-]?(?:${LEAD}(?:\.\d{3})+|${GAP_GROUPS}|\d*)(?:,\d*)?${POWER}` },
};

const TIME = String.raw`(?:,?[ T]\d\d?:\d\d.*)?`;
const SMALL = '(?:0?[1-9]|1[0-2])';
const LARGE = String.raw`(?:1[3-9]|2\d|3[01])`;
const YEAR = String.raw`\d{4}`;
const DAY = String.raw`\d\d?`;
const MONTH = '[A-Za-z]{3,9}';
export const SEPARATORS = ['/', '.', '-'];
const ISO = 'yyyy-M-d';

/** Dates that read one way only, by their Java patterns. */
const CLEAR_DATES: [string, string][] = [
  ...SEPARATORS.map((s): [string, string] => [`yyyy${s}M${s}d`, `${YEAR}[${s}]${SMALL}[${s}]${DAY}`]),
  ['yyyyMMdd', String.raw`[12]\d{3}(?:0[1-9]|1[0-2])[0-3]\d`],
  ...[' ', '-', '/', ''].map((s): [string, string] => [`d${s}MMM${s}yyyy`, `${DAY}${s}${MONTH}${s}${YEAR}`]),
  ['MMM d[,] yyyy', `${MONTH} ${DAY},? ${YEAR}`],
];

const DATES: [string, string][] = [
  ...CLEAR_DATES,
  ...SEPARATORS.flatMap((s): [string, string][] => [
    [`d${s}M${s}yyyy`, `${LARGE}[${s}]${SMALL}[${s}]${YEAR}`],
    [`M${s}d${s}yyyy`, `${SMALL}[${s}]${LARGE}[${s}]${YEAR}`],
    [`same${s}`, `0?([1-9]|1[0-2])[${s}]0?\\1[${s}]${YEAR}`],
    [`either${s}`, `${SMALL}[${s}]${SMALL}[${s}]${YEAR}`],
  ]),
  ['shortYear', String.raw`${DAY}[/. -](?:${DAY}|${MONTH})[/. -]\d\d`],
];

const NUMERALS: [string, string][] = [
  ['short', String.raw`\d{1,3}`],
  ['long', String.raw`\d+`],
  ['dotZeros', String.raw`${LEAD}\.000`],
  ['dotThree', String.raw`${LEAD}\.\d{3}`],
  ['commaZeros', `${LEAD},000`],
  ['commaThree', String.raw`${LEAD},\d{3}`],
  ['point', String.raw`\d{0,3}\.\d+${POWER}`],
  ['longPoint', String.raw`\d+\.\d+${POWER}`],
  ['gapped', GAP_GROUPS],
  ['groupedPoint', NUMBERS['.']?.number ?? ''],
  ['comma', `(?=.*\\d)(?=.*[.,])${NUMBERS[',']?.number}`],
];

/** A value is of the first kind that it matches. The patterns mean the same to Java and to JavaScript. */
export const KINDS: [kind: string, pattern: string][] = [
  ['iso', String.raw`${YEAR}-\d\d-\d\d(?:[ T]\d\d:\d\d[^APap]*)?`],
  ...DATES.map(([kind, pattern]) => [kind, `${pattern}${TIME}`]),
  ...NUMERALS.map(([kind, pattern]) => [kind, `[+-]?(?:${pattern})`]),
].map(([kind = '', pattern]) => [kind, `^\\s*(?:${pattern})\\s*$`]);

const TESTS = KINDS.map(([kind, pattern]) => [kind, new RegExp(pattern)] as const);

type Header = { names: string[]; sep: string };

export function countKinds(evidence: FormatEvidence, { names, sep }: Header, rows: string[][]): void {
  evidence.sep ??= sep;
  for (const [at, name] of names.entries()) {
    const counts = kindCounts(evidence, name);
    for (const { [at]: cell = '' } of rows) {
      const [kind] = (/\d/.test(cell) && TESTS.find(([, test]) => test.test(cell))) || [];
      if (kind) counts[kind] = (counts[kind] ?? 0) + 1;
    }
    Object.defineProperty(evidence.tallies, columnKey(name), { value: counts, enumerable: true, configurable: true });
  }
}

export const kindCounts = ({ tallies }: FormatEvidence, name: string): KindCounts =>
  (Object.hasOwn(tallies, columnKey(name)) && tallies[columnKey(name)]) || {};

export const counter =
  (counts: KindCounts) =>
  (...kinds: string[]): number =>
    kinds.reduce((sum, kind) => sum + (counts[kind] ?? 0), 0);

function chooseDate(counts: KindCounts): FormatChoice {
  const n = counter(counts);
  const doubt = (cause: string, s = '/'): FormatChoice => ({
    doubt: `${cause}. Set source.options.dateFormat, such as d${s}M${s}yyyy or M${s}d${s}yyyy, or a format in the contract.`,
  });
  const ordered = SEPARATORS.map((s): [number, FormatChoice] => {
    const dayFirst = `d${s}M${s}yyyy`;
    const monthFirst = `M${s}d${s}yyyy`;
    const [more, fewer] = n(monthFirst) > n(dayFirst) ? [monthFirst, dayFirst] : [dayFirst, monthFirst];
    const isClear = n(more) ? n(fewer) * 2 <= n(more) : !n(`either${s}`);
    const choice = isClear
      ? { spelling: { date: more }, isThin: !n(more) }
      : doubt('do not show whether the day or the month comes first', s);
    return [n(more, `same${s}`, `either${s}`), choice];
  });
  const rivals: [number, FormatChoice][] = [
    [n('iso'), {}],
    ...CLEAR_DATES.map(([date]): [number, FormatChoice] => [
      date === ISO ? n(ISO, 'iso') : n(date),
      { spelling: { date } },
    ]),
    ...ordered,
    [n('shortYear'), doubt('have years of two digits, which show neither the century nor the order of day and month')],
  ];
  return rivals.reduce((best, next) => (next[0] > best[0] ? next : best))[1];
}

/** Below this many values with a decimal comma, a sample may have met nothing but strays. */
const ENOUGH = 20;

/** `1.234` and `1,234` read two ways, so the column's other values have to decide. */
function chooseNumber(counts: KindCounts, isWhole: boolean, sep?: string): FormatChoice {
  const n = counter(counts);
  const doubt = (example: string): FormatChoice => ({
    doubt: `such as ${example} do not show whether that separator marks decimals or thousands. Set source.options.decimalSeparator to "." or ",".`,
  });
  const points = n('point', 'longPoint', 'groupedPoint');
  // No whole number is written `1.234` with a decimal point.
  const dotsAreGroups = isWhole && n('dotThree') > 0 && (n('comma') > 0 || sep === ';');
  const commas = dotsAreGroups ? n('comma', 'dotThree') : n('comma');
  if (commas > points + (isWhole ? n('commaThree') : 0)) {
    if (dotsAreGroups || n('dotZeros', 'dotThree') <= commas)
      return { spelling: { decimal: ',' }, isThin: commas < ENOUGH };
    if (sep && sep !== ',') return doubt('1.234');
  }
  const twoWays = n('commaZeros', 'commaThree');
  if (twoWays && !points && (isWhole ? sep === ';' && !n('commaThree') : twoWays >= n('dotZeros', 'dotThree')))
    return doubt('1,234');
  const commasAreGroups = isWhole || n('groupedPoint') || twoWays > points + n('dotZeros', 'dotThree');
  const grouped = n('groupedPoint', 'gapped') + (commasAreGroups ? twoWays : 0);
  return grouped > 0 && grouped >= n('long', 'longPoint', 'yyyyMMdd') ? { spelling: { decimal: '.' } } : {};
}

/** The patterns that the request gives for a column of that family. */
export function listedFormats({ dateFormat, timestampFormat }: FormatEvidence, family?: Family): string[] {
  if (family !== 'date' && family !== 'timestamp') return [];
  return [(family === 'timestamp' && timestampFormat) || dateFormat || []].flat();
}

/** The one format of a column in one file. ISO dates and decimal points win unless another format fits more of its values. */
export function chooseFormat(evidence: FormatEvidence, counts: KindCounts, family?: Family): FormatChoice {
  const { decimalSeparator, sep } = evidence;
  const [date, ...or] = listedFormats(evidence, family);
  if (date) return { spelling: { date, ...(or.length && { or }) } };
  if (family === 'date' || family === 'timestamp') return chooseDate(counts);
  if (family !== 'integer' && family !== 'number') return {};
  return decimalSeparator
    ? { spelling: { decimal: decimalSeparator } }
    : chooseNumber(counts, family === 'integer', sep);
}

const OR = ' or ';

export const describeFormat = (format: ValueFormat): string =>
  'date' in format
    ? [format.date.replace('[,]', ','), ...(format.or ?? [])].join(OR)
    : format.decimal === ','
      ? '1.234,5'
      : '1,234.5';

export const plainFormat = (isNumber: boolean): string => (isNumber ? '1234.5' : 'ISO 8601');

/** The format that has this description, unless that is of the other family or the plain one. */
export function undescribed(description: string, isNumber: boolean): ValueFormat | undefined {
  const decimal = Object.keys(NUMBERS).find((decimal) => describeFormat({ decimal }) === description);
  if (Boolean(decimal) !== isNumber || [true, false].map(plainFormat).includes(description)) return undefined;
  const [date = '', ...or] = description.split(OR);
  return decimal ? { decimal } : { date, ...(or.length && { or }) };
}

/** Text in a column's own format as a plain number or ISO 8601, so that one set of parsers decides what a loss is. */
export function normalize(text: Sql, format: ValueFormat, type: DataType): Sql {
  if ('decimal' in format) {
    const { groups = '', number } = NUMBERS[format.decimal] ?? {};
    const plain = sql`replace(regexp_replace(trim(${text}), ${literal(groups)}, ''), ',', '.')`;
    // Among decimal commas, `1.5` is a stray. `NaN` and `Infinity` have no separator.
    const other = format.decimal === '.' ? text : sql`IF(contains(${text}, '.'), NULL, ${text})`;
    return sql`IF(${text} RLIKE ${literal(String.raw`^\s*(?:${number})\s*\z`)}, ${plain}, ${other})`;
  }
  if (format.or?.length)
    return sql`coalesce(${list([format.date, ...format.or].map((date) => normalize(text, { date }, type)))})`;
  if (/[HhKk]/.test(format.date.replace(/'[^']*'/g, ''))) {
    const exact = sql`CAST(try_to_timestamp(trim(${text}), ${literal(format.date)}) AS string)`;
    return type === 'timestamp' && formatNamesZone(format.date) ? sql`concat(${exact}, 'Z')` : exact;
  }
  const date = format.date.replace(/(?<!M)MMM(?!M)/, '[MMMM][MMM]');
  // Spark would drop an offset on the way to a timestamp without zone.
  const zone = type === 'timestamp_ntz' ? '' : "[ ][XXX][XX][X]['UTC']";
  const read = (clock: string): Sql =>
    sql`try_to_timestamp(trim(${text}), ${literal(`${date}[[,][ ]['T']${clock}${zone}]`)})`;
  const seconds = '[:ss[.SSSSSS]]';
  const moment = sql`CAST(IF(${text} RLIKE ${literal(String.raw`\d ?[AaPp][Mm]\b`)}, ${read(`h:mm${seconds}[ ]a`)}, ${read(`H:mm${seconds}`)}) AS string)`;
  return type === 'timestamp' ? sql`concat(${moment}, IF(${namesZone(text)}, 'Z', ''))` : moment;
}
