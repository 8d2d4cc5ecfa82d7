import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';

/**
 * A workbook whose cells are all text. It is written at the pace of the disk, so any number of rows takes the same
 * memory. A report can have two million, which is why no library does this: write-excel-file builds the workbook in
 * memory, and the streaming writer of exceljs has open faults in its back-pressure.
 */

export interface Sheet {
  name: string;
  /** A table has a frozen header row with a filter. */
  isTable: boolean;
  /** Rows whose cells set the widths of the columns. */
  sample: string[][];
  /** The first row that has any text is bold. */
  rows: AsyncIterable<string[][]> | Iterable<string[][]>;
  merged?: string;
}

const OFFICE = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${OFFICE}/spreadsheetml/2006/main"`;
const RELATION = `${OFFICE}/officeDocument/2006/relationships`;
const HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const MOST_CHARACTERS = 32_767;

const FORBIDDEN = /[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;', _: '_x005F_' };

function textOf(value: string): string {
  const text =
    value.length > MOST_CHARACTERS ? `${value.slice(0, MOST_CHARACTERS - 1).replace(/[\uD800-\uDBFF]$/, '')}…` : value;
  // Excel would read `_x0041_` as the letter A.
  return FORBIDDEN.test(text)
    ? 'Illegal unicode character'
    : text.replace(/[&<>\r]|_(?=x[\dA-Fa-f]{4}_)/g, (char) => ENTITIES[char] ?? char);
}

const letter = (column: number): string =>
  (column < 26 ? '' : letter(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

async function* sheetXml({ isTable, sample, rows, merged }: Sheet): AsyncGenerator<string> {
  const letters = Array.from({ length: Math.max(...sample.map((row) => row.length)) }, (_, column) => letter(column));
  const widths = letters.map((_, column) => {
    const width = Math.min(Math.max(...sample.map((row) => row[column]?.length ?? 0)), 80) + 5;
    return `<col min="${column + 1}" max="${column + 1}" width="${width}" customWidth="1"/>`;
  });
  const frozen =
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>';
  yield `${HEAD}<worksheet ${MAIN}>${isTable ? frozen : ''}<cols>${widths.join('')}</cols><sheetData>`;
  let number = 0;
  let style = 2;
  for await (const batch of rows) {
    let xml = '';
    for (const row of batch) {
      xml += `<row r="${++number}">`;
      for (const [column, value] of row.entries())
        if (value)
          xml += `<c r="${letters[column]}${number}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${textOf(value)}</t></is></c>`;
      xml += '</row>';
      if (row.length) style = 1;
    }
    yield xml;
  }
  const filter = isTable ? `<autoFilter ref="A1:${letters.at(-1)}${number}"/>` : '';
  yield `</sheetData>${filter}${merged ? `<mergeCells><mergeCell ref="${merged}"/></mergeCells>` : ''}</worksheet>`;
}

function partsOf(sheets: readonly Sheet[]): Record<string, string> {
  const each = (xml: (number: number, sheet: Sheet) => string): string =>
    sheets.map((sheet, at) => xml(at + 1, sheet)).join('');
  const type = (part: string, kind: string): string =>
    `<Override PartName="/xl/${part}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${kind}+xml"/>`;
  const link = (id: string, kind: string, target: string): string =>
    `<Relationship Id="${id}" Type="${RELATION}/${kind}" Target="${target}.xml"/>`;
  const links = (xml: string): string =>
    `<Relationships xmlns="${OFFICE}/package/2006/relationships">${xml}</Relationships>`;
  const font = (weight: string): string => `<font>${weight}<sz val="11"/><name val="Calibri"/></font>`;
  // Number format 49 is text, so a cell stays text when somebody edits it.
  const formats =
    '<xf/><xf numFmtId="49" applyNumberFormat="1"/><xf numFmtId="49" fontId="1" applyNumberFormat="1" applyFont="1"/>';
  return {
    '[Content_Types].xml': `<Types xmlns="${OFFICE}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>${type('workbook', 'sheet.main')}${type('styles', 'styles')}${each((n) => type(`worksheets/sheet${n}`, 'worksheet'))}</Types>`,
    '_rels/.rels': links(link('book', 'officeDocument', 'xl/workbook')),
    'xl/_rels/workbook.xml.rels': links(
      each((n) => link(`rId${n}`, 'worksheet', `worksheets/sheet${n}`)) + link('styles', 'styles', 'styles'),
    ),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATION}"><sheets>${each((n, { name }) => `<sheet name="${name}" sheetId="${n}" r:id="rId${n}"/>`)}</sheets></workbook>`,
    'xl/styles.xml': `<styleSheet ${MAIN}><fonts>${font('')}${font('<b/>')}</fonts><fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs>${formats}</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
  };
}

/** The rows of a sheet are asked for once the sheets before it are written. */
export async function writeWorkbook(path: string, sheets: readonly Sheet[]): Promise<void> {
  const zip = new ZipFile();
  const output = zip.outputStream as Readable;
  for (const [name, xml] of Object.entries(partsOf(sheets))) zip.addBuffer(Buffer.from(HEAD + xml), name);
  for (const [at, sheet] of sheets.entries())
    zip.addReadStreamLazy(`xl/worksheets/sheet${at + 1}.xml`, { compressionLevel: 1 }, (give) => {
      give(
        null,
        Readable.from(sheetXml(sheet), { objectMode: false }).on('error', (error) => output.destroy(error)),
      );
    });
  zip.on('error', (error) => output.destroy(error)).end();
  await pipeline(output, createWriteStream(path));
}
