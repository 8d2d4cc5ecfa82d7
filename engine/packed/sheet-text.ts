import type { Options } from '../../model/request/request.js';
import { option, optionValues } from '../sources/options.js';
import type { Spend } from './limit.js';
import { type Cell, lettersOf, rowsOf } from './rows.js';
import type { Workbook, Worksheet } from './workbook.js';

/** A number that would be a thousand times as large if its point set thousands apart. */
const READS_TWO_WAYS = /^-?[1-9]\d{0,2}\.\d{3}$/;

const WARNINGS: Partial<Record<Cell['kind'], (example: string) => string>> = {
  error: (example) => `has errors in cells, such as ${example}. They are read as that text.`,
  formula: (example) =>
    `has formulas without a saved value, such as ${example}. They are read as that text. Open the workbook in a spreadsheet, and save it.`,
  rounded: (example) =>
    `has numbers of more than 15 digits that may have lost their last ones, such as ${example}. Keep long ids in cells of text.`,
};

export interface SheetText {
  read(): Iterable<Buffer>;
  /** The places of the columns in which a number cell reads two ways as text. */
  pointed: number[];
}

interface Line {
  row: number;
  /** The columns of its first and last cells. */
  first: number;
  last: number;
  /** Outside the heap, which a million rows would strain. */
  bytes: Buffer;
}

/** Every line is as wide as the table, and stands on its row, so that `skipRows` counts rows. */
function* padded(lines: readonly Line[], left: number, right: number, end: string): Generator<Buffer> {
  let above = 0;
  for (const { row, first, last, bytes } of lines) {
    const before = end.repeat(Math.max(row - above - 1, 0)) + ','.repeat(first - left);
    yield Buffer.concat([Buffer.from(before), bytes, Buffer.from(','.repeat(right - last) + end)]);
    above = row;
  }
}

/** A sheet as CSV in UTF-8, without the empty columns on either side. */
export async function sheetText(
  book: Workbook,
  sheet: Worksheet,
  { options, spend, warn }: { options: Options; spend: Spend; warn: (predicate: string) => void },
): Promise<SheetText> {
  const point = option(options, 'decimalSeparator') ?? '.';
  const nulls = optionValues(options, 'nullValue');
  const warnings = new Map<string, string>();
  const pointed = new Set<number>();
  const lines: Line[] = [];
  let [left, right] = [Number.POSITIVE_INFINITY, 0];

  function written({ column, text, kind }: Cell, row: number): string {
    const warning = WARNINGS[kind];
    if (warning && !warnings.has(kind) && !nulls.includes(text))
      warnings.set(kind, warning(`${text} in ${lettersOf(column)}${row}`));
    if (kind === 'number' && READS_TWO_WAYS.test(text)) pointed.add(column);
    const spelled = kind === 'number' && !text.includes(':') ? text.replace('.', point) : text;
    return /[",\r\n]|^\s|\s$/.test(spelled) ? `"${spelled.replaceAll('"', '""')}"` : spelled;
  }

  for await (const found of rowsOf(book, sheet)) {
    if ('merged' in found) {
      const said = `has cells that are merged down a column, such as ${found.merged}. Only the first row has their value.`;
      if (!warnings.has('merged')) warnings.set('merged', said);
      continue;
    }
    const { row, cells } = found;
    // One shared text may stand in any number of cells.
    for (const { text } of cells) spend(text.length);
    const [first, last] = [cells[0]?.column ?? 0, cells.at(-1)?.column ?? 0];
    const texts = cells.map(
      (cell, at) => ','.repeat(cell.column - (cells[at - 1]?.column ?? first)) + written(cell, row),
    );
    const [wider, widest] = [right - left, Math.max(right, last) - Math.min(left, first)];
    spend(widest + (lines.length && lines.length * (widest - wider)));
    [left, right] = [Math.min(left, first), Math.max(right, last)];
    lines.push({ row, first, last, bytes: Buffer.from(texts.join('')) });
  }
  for (const warning of warnings.values()) warn(warning);
  return {
    read: () => padded(lines, left, right, option(options, 'lineSep') ?? '\n'),
    pointed: [...pointed].map((column) => column - left),
  };
}
