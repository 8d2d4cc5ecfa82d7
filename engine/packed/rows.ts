import { Unreadable } from '../text/layout.js';
import { looksRounded, numberText, stringText, unescaped } from './cells.js';
import { childOf, type Element, elementsOf } from './elements.js';
import type { Workbook, Worksheet } from './workbook.js';

const MOST_ROWS = 1_048_576;
const MOST_COLUMNS = 16_384;

export interface Cell {
  /** From 0. */
  column: number;
  text: string;
  kind: 'text' | 'number' | 'rounded' | 'error' | 'formula';
}

/** A row's cells that have content, or a range such as `A2:A4` that is merged down one column. */
export type Found = { row: number; cells: Cell[] } | { merged: string };

const damaged = (what: string): Unreadable => new Unreadable(`is a damaged workbook: ${what}.`);

const columnOf = (reference: string): number =>
  [...reference.replace(/\d+$/, '').toUpperCase()].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;

export const lettersOf = (column: number): string =>
  column < 0 ? '' : lettersOf(Math.floor(column / 26) - 1) + String.fromCharCode(65 + (column % 26));

function contentOf(book: Workbook, cell: Element): [text: string, kind: Cell['kind']] {
  const { t: type, s: style = 0 } = cell.attributes;
  const inline = childOf(cell, 'is');
  if (inline) return [stringText(inline), 'text'];
  const value = childOf(cell, 'v')?.text;
  const formula = childOf(cell, 'f');
  const isSaved = type === 'str' ? value !== undefined : value && !(book.isUncalculated && value === '0');
  if (formula && !isSaved) return [`=${formula.text}`, 'formula'];
  if (!value) return ['', 'text'];
  switch (type) {
    case 's': {
      const text = book.strings[Number(value)];
      if (text === undefined) throw damaged('a cell refers to a text that is not there');
      return [text, 'text'];
    }
    case 'b':
      return [String(value === '1' || value === 'true'), 'text'];
    case 'e':
      return [value, 'error'];
    case 'd':
    case 'str':
    case 'inlineStr':
      return [unescaped(value), 'text'];
    default: {
      const text = numberText(value.trim(), book.styles[Number(style)], book.is1904);
      return [text, looksRounded(text) ? 'rounded' : 'number'];
    }
  }
}

/** Rows count from 1. A row or cell that does not say where it is follows the one before. */
export async function* rowsOf(book: Workbook, { part }: Worksheet): AsyncGenerator<Found> {
  let row = 0;
  for await (const { name, attributes, children } of elementsOf(part, 'row', 'mergeCell')) {
    if (name === 'mergeCell') {
      if (/^([A-Z]+)(\d+):\1(?!\2$)\d+$/.test(attributes.ref ?? '')) yield { merged: attributes.ref ?? '' };
      continue;
    }
    row = Number(attributes.r ?? row + 1);
    if (!(row <= MOST_ROWS)) throw damaged(`it has a row ${row}`);
    const cells: Cell[] = [];
    let column = -1;
    for (const cell of children.filter((child) => child.name === 'c')) {
      const next = cell.attributes.r ? columnOf(cell.attributes.r) : column + 1;
      if (next <= column || next >= MOST_COLUMNS) throw damaged(`the cells of row ${row} are out of order`);
      column = next;
      const [text, kind] = contentOf(book, cell);
      if (text) cells.push({ column, text, kind });
    }
    if (cells.length) yield { row, cells };
  }
}
