import { posix } from 'node:path';
import { Unreadable } from '../text/layout.js';
import { type Style, stringText, styleOf } from './cells.js';
import { elementsOf } from './elements.js';
import type { Spend } from './limit.js';
import { type Entry, entriesOf } from './zip.js';

export interface Worksheet {
  name: string;
  isHidden: boolean;
  part: Entry;
}

export interface Workbook {
  sheets: Worksheet[];
  strings: string[];
  styles: Style[];
  is1904: boolean;
  /** Its writer has calculated nothing, and may have put 0 for every formula. */
  isUncalculated: boolean;
}

type Parts = ReadonlyMap<string, Entry>;

const isTrue = (flag?: string): boolean => flag === '1' || flag === 'true';

/** The parts that a part refers to. The workbook's root is the part without a name. */
async function relationsOf(parts: Parts, from: string): Promise<{ id?: string; type: string; part: Entry }[]> {
  const { dir, base } = posix.parse(from.toLowerCase());
  const relations = [];
  for await (const { attributes } of elementsOf(parts.get(posix.join(dir, '_rels', `${base}.rels`)), 'Relationship')) {
    const { Id: id, Type = '', Target = '' } = attributes;
    const part = parts.get(posix.resolve('/', dir, Target.toLowerCase()).slice(1));
    if (part) relations.push({ id, type: posix.basename(Type), part });
  }
  return relations;
}

async function readStyles(part?: Entry): Promise<Style[]> {
  const codes = new Map<string | undefined, string | undefined>();
  const ids: string[] = [];
  for await (const { name, children } of elementsOf(part, 'numFmts', 'cellXfs'))
    for (const { attributes } of children)
      if (name === 'numFmts') codes.set(attributes.numFmtId, attributes.formatCode);
      else ids.push(attributes.numFmtId ?? '0');
  return ids.map((id) => styleOf(id, codes.get(id)));
}

/** Both are kept in the container of Office 97. */
function refuseOldContainer(bytes: Buffer): void {
  if (bytes.toString('hex', 0, 4) !== 'd0cf11e0') return;
  throw new Unreadable(
    bytes.includes('EncryptedPackage', 0, 'utf16le')
      ? 'is an encrypted workbook. Save it without a password.'
      : 'is a workbook in the old format .xls. Save it as .xlsx.',
  );
}

/** All of a workbook but the rows of its sheets. */
export async function openWorkbook(bytes: Buffer, spend: Spend): Promise<Workbook> {
  refuseOldContainer(bytes);
  if (bytes.toString('latin1', 0, 2) !== 'PK')
    throw new Unreadable('is not a workbook. If it is text, give it the extension of its format.');
  const entries = await entriesOf(bytes);
  for (const { size } of entries) spend(size);
  const parts: Parts = new Map(entries.map((entry) => [entry.name.toLowerCase().replace(/^\//, ''), entry]));
  const main = (await relationsOf(parts, '')).find(({ type }) => type === 'officeDocument')?.part;
  if (!main?.name.endsWith('.xml')) throw new Unreadable('is not a workbook in the format .xlsx. Save it as one.');
  const relations = await relationsOf(parts, main.name.replace(/^\//, ''));
  const partOf = (wanted: string): Entry | undefined => relations.find(({ type }) => type === wanted)?.part;

  const styles = await readStyles(partOf('styles'));
  const book: Workbook = { sheets: [], strings: [], styles, is1904: false, isUncalculated: false };
  for await (const { name, attributes } of elementsOf(main, 'sheet', 'workbookPr', 'calcPr')) {
    book.is1904 ||= isTrue(attributes.date1904);
    book.isUncalculated ||= isTrue(attributes.fullCalcOnLoad);
    if (name !== 'sheet') continue;
    const part = relations.find(({ id }) => id === attributes.id)?.part;
    const isHidden = /hidden/i.test(attributes.state ?? '');
    if (part) book.sheets.push({ name: attributes.name ?? '', isHidden, part });
    // Excel leaves a hidden sheet without a part for each module of macros.
    else if (!isHidden) throw new Unreadable(`is a damaged workbook: it lacks its sheet "${attributes.name}".`);
  }
  for await (const item of elementsOf(partOf('sharedStrings'), 'si')) book.strings.push(stringText(item));
  return book;
}
