import { columnKey } from '../../model/contract/contract.js';
import type { Options } from '../../model/request/request.js';
import { quote } from '../../model/text.js';
import { booleanOption, option } from '../sources/options.js';
import { forJavaScript, grammarOf } from './grammar.js';
import { type CsvLayout, type Dialect, Unreadable } from './layout.js';

const SEPARATORS = ['\t', ';', '|', ','];
const LINE_END = /\r\n|\r|\n/;

interface Row {
  text: string;
  /** The lines above it. */
  line: number;
  /** Empty for a row with a broken quote. */
  cells: string[];
}

/** The rows that are not blank. */
export function splitRows(text: string, dialect: Dialect, skipped: number, most = Number.POSITIVE_INFINITY): Row[] {
  const grammar = grammarOf(dialect);
  const next = forJavaScript(`(?:${grammar.blank}|(${grammar.record})|([^\\r\\n]*))(?:${LINE_END.source}|$)`, 'gy');
  const cell = forJavaScript(grammar.cell, 'gy');
  const escapes = forJavaScript(grammar.escape, 'g');
  const unquoted = ([, text = '']: string[]): string =>
    dialect.quote && text.startsWith(dialect.quote) ? text.slice(1).replace(escapes, '$1$2') : text;
  const rest = text.replace(new RegExp(`^(?:[^\\r\\n]*(?:${LINE_END.source}|$)){${skipped}}`), '');
  const rows: Row[] = [];
  let line = skipped;
  for (const [whole, sound, broken] of rest.matchAll(next)) {
    const cells = sound ? [...`${sound}${dialect.sep}`.matchAll(cell)].map(unquoted) : [];
    if (sound || broken) rows.push({ text: sound ?? broken ?? '', line, cells });
    if (rows.length >= most) break;
    line += whole.split(LINE_END).length - 1;
  }
  return rows;
}

/** The cells up to the last that is filled. */
const extent = ({ cells }: Row): number => cells.findLastIndex((cell) => cell.trim()) + 1;
const hasFigure = ({ cells }: Row): boolean => cells.some((cell) => /^[\s+-]*\d[\d\s.,:/-]*$/.test(cell));
const most = <Item>(items: Item[], test: (item: Item) => unknown): boolean =>
  items.filter(test).length * 2 > items.length;

/** How many of the contract's columns a row names. A few chance matches in a row of data count as none. */
function matches({ cells }: Row, names: ReadonlySet<string>): number {
  const found = new Set(cells.map(columnKey).filter((key) => names.has(key))).size;
  return found * 2 >= Math.min(names.size, cells.filter(Boolean).length) ? found : 0;
}

/** Without names to go by, rows are a title only if they are narrower than a row below that reads like a header. */
function firstBelowTitle(rows: Row[]): number {
  const widths = rows.map(extent).sort((a, b) => a - b);
  const width = widths[Math.floor(widths.length * 0.75)] ?? 0;
  const at = rows.findIndex((row) => extent(row) >= width);
  const header = rows[at];
  const title = rows.slice(0, at);
  const body = rows.slice(at + 1);
  if (!header || hasFigure(header) || header.cells.slice(1, width).some((cell) => !cell.trim())) return 0;
  const isSetApart = header.line > (title.at(-1)?.line ?? 0) + 1;
  const isPadded = title.every((row) => row.cells.length >= width && extent(row) * 2 <= width);
  return isSetApart || isPadded || body.some(hasFigure) ? at : 0;
}

interface Attempt {
  dialect: Dialect;
  title: Row[];
  header?: Row;
  body: Row[];
  /** Compared in order. */
  merits: number[];
}

function attempt(
  text: string,
  dialect: Dialect,
  [skipped, footer]: [number, number],
  names?: ReadonlySet<string>,
): Attempt {
  const all = splitRows(text, dialect, skipped);
  const rows = all.slice(0, Math.max(1, all.length - footer));
  const named = rows.map((row) => (names ? matches(row, names) : 0));
  const best = Math.max(0, ...named);
  const at = best ? named.indexOf(best) : names ? firstBelowTitle(rows) : 0;
  const header = rows[at];
  const body = rows.slice(at + 1);
  const width = header ? extent(header) : 0;
  const fits = (row: Row): boolean => row.cells.length >= width && extent(row) <= (header?.cells.length ?? 0);
  // One column has no separator to find. A comma stays the separator unless most rows have one, as in `1,5`.
  const agreement =
    (header?.cells.length ?? 0) > 1
      ? [1, body.filter(fits).length, width]
      : [0, Number(!body.length || most(body, fits)), Number(dialect.sep === ',')];
  return { dialect, title: rows.slice(0, at), header, body, merits: [best, ...agreement] };
}

function better(a: Attempt, b: Attempt): Attempt {
  const difference = b.merits.map((merit, at) => merit - (a.merits[at] ?? 0)).find(Boolean) ?? 0;
  return difference > 0 ? b : a;
}

function dialects(text: string, options: Options, declared?: string): Dialect[] {
  const mark = (option(options, 'quote') ?? '"').replace('\0', '');
  const givenSep = option(options, 'sep', 'delimiter') ?? declared;
  const givenEscape = option(options, 'escape');
  const seps = givenSep
    ? [givenSep.replaceAll('\\t', '\t')]
    : SEPARATORS.filter((sep) => /[;,]/.test(sep) || text.includes(sep));
  const escapes = givenEscape ? [givenEscape] : text.includes(`\\${mark}`) && mark ? [mark, '\\'] : [mark];
  const rest = {
    quote: mark,
    comment: option(options, 'comment'),
    ignoreLeadingWhiteSpace: booleanOption(options, 'ignoreLeadingWhiteSpace'),
    ignoreTrailingWhiteSpace: booleanOption(options, 'ignoreTrailingWhiteSpace'),
  };
  return seps.flatMap((sep) => escapes.map((escapeMark) => ({ sep, escape: escapeMark, ...rest })));
}

/** The header's names. An unnamed last column counts only if most rows fill it: else it is a trailing separator. */
function namesOf(header: Row, body: Row[], isNamed: boolean): string[] {
  const filled = header.cells.findLastIndex((_, at) => most(body, ({ cells }) => cells[at]?.trim())) + 1;
  const names = header.cells
    .slice(0, isNamed ? Math.max(extent(header), filled) : undefined)
    .map((cell, at) => (isNamed && cell.trim()) || `_c${at}`);
  const firsts = new Map(names.map((name, at) => [columnKey(name), at] as const).reverse());
  const repeated = names.find((name, at) => firsts.get(columnKey(name)) !== at);
  if (repeated === undefined) return names;
  throw new Unreadable(
    `has two columns named ${quote(repeated)}. Rename one, or set source.options.header to false if it has no header.`,
  );
}

interface TableSample {
  table: CsvLayout;
  multiLine: boolean;
  headings: string[];
  rows: string[][];
}

/** Finds the separator and the header in the first lines of a file. `expected` are the keys of a contract's columns, and `footer` the rows at the text's end that are none of the table's. */
export function sampleTable(
  text: string,
  options: Options,
  expected: ReadonlySet<string>,
  footer = 0,
): TableSample | undefined {
  const isNamed = booleanOption(options, 'header') ?? true;
  const skipRows = option(options, 'skipRows');
  // Excel's way to name the separator.
  const declared = /^"?sep=(.)"?[,;]*[\r\n]/i.exec(text)?.[1];
  const skipped = Number(skipRows ?? (declared ? 1 : 0));
  const { dialect, header, body } = dialects(text, options, declared)
    .map((dialect) =>
      attempt(text, dialect, [skipped, footer], isNamed && skipRows === undefined ? expected : undefined),
    )
    .reduce(better);
  if (!header) return undefined;
  if (!header.cells.length)
    throw new Unreadable('has a broken quote in its header. Mend it, or set source.options.quote.');

  const names = namesOf(header, body, isNamed);
  const rows = isNamed ? body : [header, ...body];
  const lines = header.line + (isNamed ? header.text.split(LINE_END).length : 0);
  const blank = forJavaScript(`^${grammarOf(dialect).blank}$`);
  const headings = text.split(LINE_END, lines).filter((line) => !blank.test(line));
  const isSpaced = ({ text, cells }: Row): boolean =>
    cells.length > 1 && text.trimEnd().split(`${dialect.sep} `).length >= extent({ text, cells, line: 0 });
  const table: CsvLayout = {
    ...dialect,
    ignoreLeadingWhiteSpace:
      dialect.ignoreLeadingWhiteSpace ??
      ((extent(header) > 1 && isSpaced(header) && body.every(isSpaced)) || undefined),
    skipRows: header.line,
    above: { lines, headings: headings.length },
    names,
    // Elsewhere a cell too many, even an empty one, is the sign of a separator that shifted the others.
    isPadded:
      header.cells.length > names.length ||
      (rows.length > 0 && !most(rows, (row) => row.cells.length <= names.length || extent(row) > names.length)),
  };
  const multiLine = [header, ...body].some((row) => LINE_END.test(row.text));
  return { table, multiLine, headings, rows: rows.map(({ cells }) => cells) };
}
