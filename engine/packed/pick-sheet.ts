import { quote, some } from '../../model/text.js';
import { Unreadable } from '../text/layout.js';
import { likeliest, namesIn } from './likeness.js';
import { rowsOf } from './rows.js';
import type { Workbook, Worksheet } from './workbook.js';

const HEAD_ROWS = 50;

const listed = (sheets: readonly Worksheet[]): string =>
  some(
    sheets.map(({ name, isHidden }) => quote(name) + (isHidden ? ' (hidden)' : '')),
    20,
  );

/** By its name or, failing that, by its place from 1. */
export function namedSheet({ sheets }: Workbook, wanted: string): Worksheet {
  const sheet = sheets.find(({ name }) => name.trim().toLowerCase() === wanted.trim().toLowerCase());
  const found = sheet ?? sheets[Number(wanted) - 1];
  if (found) return found;
  throw new Unreadable(`has no sheet ${quote(wanted)}, which source.options.sheet names. It has ${listed(sheets)}.`);
}

async function headOf(book: Workbook, sheet: Worksheet): Promise<string[][]> {
  const rows: string[][] = [];
  for await (const found of rowsOf(book, sheet))
    if ('cells' in found && rows.push(found.cells.map(({ text }) => text)) === HEAD_ROWS) break;
  return rows;
}

/** The visible sheet that names most of the contract's columns. Undefined when all sheets are empty. */
export async function likeliestSheet(
  book: Workbook,
  expected: readonly string[],
  warn: (predicate: string) => void,
): Promise<Worksheet | undefined> {
  const filled: (Worksheet & { names: number })[] = [];
  for (const sheet of book.sheets) {
    const head = await headOf(book, sheet);
    if (head.length) filled.push({ ...sheet, names: namesIn(head, expected) });
  }
  if (filled.length === 0) return undefined;
  const alike = likeliest(filled.filter(({ isHidden }) => !isHidden));
  const [best, second] = alike;
  if (!best || second?.names === best.names)
    throw new Unreadable(
      `does not show which sheet to read. Set source.options.sheet to one of ${listed(best ? alike : filled)}.`,
    );
  const rivals = filled.filter((sheet) => sheet !== best && sheet.names * 2 > best.names);
  if (rivals.length)
    warn(
      `was read from the sheet ${quote(best.name)}, and not from ${listed(rivals)}, with columns of the contract too. source.options.sheet settles it.`,
    );
  return best;
}
