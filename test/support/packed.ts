import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';

/** `files` is an object, or pairs where a name repeats. A name that ends in a slash is a folder. */
export function zip(files, options = {}) {
  const archive = new ZipFile();
  for (const [name, content] of Array.isArray(files) ? files : Object.entries(files))
    if (name.endsWith('/')) archive.addEmptyDirectory(name);
    else archive.addBuffer(Buffer.from(content), name, options);
  archive.end({ forceZip64Format: options.forceZip64Format });
  return buffer(archive.outputStream);
}

/** Frames with checksums, as the reference encoder writes them. */
export const ZSTD = {
  /** `id,qty` and `1,5` */
  first: Buffer.from('28b52ffd240b59000069642c7174790a312c350ab6497934', 'hex'),
  /** `2,0` */
  second: Buffer.from('28b52ffd2404210000322c300a3a3edc64', 'hex'),
  json: Buffer.from('28b52ffd24118900007b226964223a312c22717479223a357d0a82203935', 'hex'),
  /** Blocks of 128 kB that repeat one byte, in a frame that does not tell its size. */
  repeating: (blocks) => Buffer.from(`28b52ffd0058${'02001078'.repeat(blocks - 1)}03001078`, 'hex'),
};

const escaped = (text) => text.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/**
 * A sheet is a list of rows, or the XML within its root. A cell is text, a number, a boolean, null for none, or
 * `{ v, t, f, is, format }` as it is stored, where `format` is a code or the number of a built-in one.
 */
export function workbook(sheets, { hidden = [], settings = '', prefix = '', strings = [] } = {}) {
  const formats = [0];
  const shared = [...strings];
  function cell(given, reference) {
    if (given === null) return '';
    const plain = {
      string: () => ({ t: 's', v: shared.push(`<t>${escaped(given)}</t>`) - 1 }),
      number: () => ({ v: given }),
      boolean: () => ({ t: 'b', v: Number(given) }),
    };
    const { t = 'n', format, ...parts } = plain[typeof given]?.() ?? given;
    const content = Object.entries(parts).map(([name, text]) => `<${name}>${text}</${name}>`);
    return `<c r="${reference}" t="${t}" s="${format ? formats.push(format) - 1 : 0}">${content.join('')}</c>`;
  }
  const row = (cells, at) =>
    `<row r="${at + 1}">${cells.map((each, column) => cell(each, String.fromCharCode(65 + column) + (at + 1))).join('')}</row>`;
  const part = (root, content) =>
    `<${root} xmlns${prefix && `:${prefix}`}="main" xmlns:r="relations">${content}</${root}>`.replace(
      /<\/?/g,
      prefix ? `$&${prefix}:` : '$&',
    );
  const relations = (all) =>
    `<Relationships>${all.map(([type, target], at) => `<Relationship Id="r${at}" Type="relations/${type}" Target="${target}"/>`).join('')}</Relationships>`;
  const named = Object.entries(Array.isArray(sheets) ? { Sheet1: sheets } : sheets);
  const parts = named.map(([, rows], at) => [
    `xl/worksheets/${at}.xml`,
    part('worksheet', typeof rows === 'string' ? rows : `<sheetData>${rows.map(row).join('')}</sheetData>`),
  ]);
  const list = named.map(
    ([name], at) => `<sheet name="${name}" r:id="r${at}" state="${hidden.includes(name) ? 'hidden' : 'visible'}"/>`,
  );
  const idOf = (format, at) => (typeof format === 'number' ? format : 164 + at);
  const codes = formats.map((format, at) =>
    typeof format === 'number' ? '' : `<numFmt numFmtId="${idOf(format, at)}" formatCode="${escaped(format)}"/>`,
  );
  const styles = formats.map((format, at) => `<xf numFmtId="${idOf(format, at)}"/>`);
  return zip({
    '_rels/.rels': relations([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': part('workbook', `${settings}<sheets>${list.join('')}</sheets>`),
    'xl/_rels/workbook.xml.rels': relations([
      ...parts.map(([name]) => ['worksheet', `/${name}`]),
      ['styles', 'styles.xml'],
      ['sharedStrings', 'sharedStrings.xml'],
    ]),
    'xl/styles.xml': part('styleSheet', `<numFmts>${codes.join('')}</numFmts><cellXfs>${styles.join('')}</cellXfs>`),
    'xl/sharedStrings.xml': part('sst', shared.map((item) => `<si>${item}</si>`).join('')),
    ...Object.fromEntries(parts),
  });
}
