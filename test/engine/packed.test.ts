import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cutText } from '../../engine/packed/pieces.js';
import { unpack } from '../../engine/packed/unpack.js';
import { Unreadable } from '../../engine/text/layout.js';
import { workbook, ZSTD, zip } from '../support/packed.js';

async function open(name, bytes, wanted) {
  const found = await unpack(name, await bytes, { options: {}, expected: ['id', 'qty'], ...wanted });
  const texts = await Promise.all(found.map(async ({ path, read }) => [path, String(await buffer(read()))]));
  return { texts: Object.fromEntries(texts), warnings: found.flatMap(({ warnings }) => warnings).join('\n') };
}

const csvOf = async (book, wanted) => (await open('a.xlsx', book, wanted)).texts['a.xlsx'];

async function refusal(...given) {
  const error = await open(...given).catch((error) => error);
  expect(error).toBeInstanceOf(Unreadable);
  return `${error.path ?? given[0]} ${error.message}`;
}

const TABLE = [
  ['id', 'qty'],
  [1, 5],
];
const CSV = 'id,qty\n1,5\n';

describe('cells', () => {
  test.for([
    [{ v: 45688, format: 14 }, '2025-01-31'],
    [{ v: 45688, format: '[$-409]d\\-mmm\\-yy;@' }, '2025-01-31'],
    [{ v: 45688, format: 'mmmm' }, '2025-01-31'],
    [{ v: 45688.5, format: 14 }, '2025-01-31 12:00:00'],
    [{ v: 45688, format: 22 }, '2025-01-31 00:00:00'],
    [{ v: '45688.545243055553', format: 'yyyy-mm-dd h:mm:ss' }, '2025-01-31 13:05:09'],
    [{ v: '45688.999999999993', format: 14 }, '2025-02-01'],
    [{ v: 0.5452459490740741, format: 'hh:mm:ss.000' }, '13:05:09.250'],
    [{ v: 0.75, format: 'h:mm AM/PM' }, '18:00:00'],
    [{ v: 1.5, format: '[h]:mm' }, '36:00:00'],
    [{ v: 59, format: 14 }, '1900-02-28'],
    [{ v: 60, format: 14 }, '1900-02-29'],
    [{ v: 61, format: 14 }, '1900-03-01'],
    [{ v: 1e12, format: 14 }, '1000000000000'],
    [{ v: '2025-01-31T13:05:09', t: 'd' }, '2025-01-31T13:05:09'],
    [{ v: 501, format: '00000' }, '00501'],
    [{ v: 5011234, format: '00000\\-0000' }, '00501-1234'],
    [{ v: 123456, format: '000' }, '123456'],
    [{ v: 1.5, format: '000' }, '1.5'],
    [{ v: 0.155, format: '0%' }, '0.155'],
    [{ v: 12, format: '0 "days"' }, '12'],
    [{ v: 12, format: '[Red]#,##0.00\\ [$DM-407]' }, '12'],
    [{ v: 12, format: '0.00E+00' }, '12'],
    [{ v: 12, format: 'General' }, '12'],
    [{ v: '4.006381333931E+12', format: 11 }, '4006381333931'],
    [{ v: '12345678901234567' }, '12345678901234567'],
    [{ v: '1.2345678901234568E+16' }, '12345678901234568'],
    [{ v: '0.30000000000000004' }, '0.3'],
    [{ v: '1.1000000000000001' }, '1.1'],
    [{ v: '7.0' }, '7'],
    [{ v: '1E+30' }, '1E+30'],
    [true, 'true'],
    [false, 'false'],
    [{ f: 'A1+1', v: 3 }, '3'],
    [{ f: 'A1-1', v: 0 }, '0'],
    [{ f: 'A1&amp;B1', t: 'str', v: 'ab' }, 'ab'],
    [{ f: 'T(1)', t: 'str', v: '' }, ''],
    [{ t: 'inlineStr', is: '<t>inline</t>' }, 'inline'],
    [{ t: 'inlineStr', is: '<r><rPr><b/></rPr><t>ri</t></r><r><t>ch</t></r><rPh><t>aid</t></rPh>' }, 'rich'],
    ['007', '007'],
    ['5" a,\nb', '"5"" a,\nb"'],
    ['a_x000D_b _x005F_x000D_', '"a\rb _x000D_"'],
  ])('%j is %j', async ([cell, text]) => {
    expect(await open('a.xlsx', workbook([[1, cell, 2]]))).toEqual({
      texts: { 'a.xlsx': `1,${text},2\n` },
      warnings: '',
    });
  });

  test('dates count from 1904 where the workbook says so', async () => {
    const cells = [44226, 0].map((v) => ({ v, format: 14 }));
    expect(await csvOf(workbook([cells], { settings: '<workbookPr date1904="1"/>' }))).toBe('2025-01-31,1904-01-01\n');
  });

  test.for([
    [{ t: 'e', f: '1/0', v: '#DIV/0!' }, '#DIV/0!', /errors in cells, such as #DIV\/0! in B1/],
    [{ f: 'A1*2' }, '=A1*2', /without a saved value, such as =A1\*2 in B1/],
    [{ f: 'A1*2', v: '' }, '=A1*2', /without a saved value/],
    [{ f: 'A1*2', v: 0 }, '=A1*2', /without a saved value/, '<calcPr fullCalcOnLoad="1"/>'],
    [{ v: '1.234567890123457e+16' }, '1.234567890123457e+16', /more than 15 digits/],
    [{ v: '4111111111111110' }, '4111111111111110', /more than 15 digits/],
  ])('%j is %j, with a warning', async ([cell, text, warning, settings]) => {
    const { texts, warnings } = await open('a.xlsx', workbook([[1, cell]], { settings }));
    expect(texts['a.xlsx']).toBe(`1,${text}\n`);
    expect(warnings).toMatch(warning);
  });

  test('an error that stands for NULL needs no warning', async () => {
    const book = workbook([[{ t: 'e', v: '#N/A' }]]);
    expect((await open('a.xlsx', book, { options: { nullValue: ['#N/A'] } })).warnings).toBe('');
  });

  test('numbers take the decimal separator that the request gives for texts', async () => {
    const book = workbook([[1.234, '1.234', { v: 0.5452459490740741, format: 21 }]]);
    expect(await csvOf(book, { options: { decimalSeparator: ',' } })).toBe('"1,234",1.234,13:05:09.250\n');
  });
});

describe('sheets', () => {
  test('sparse cells keep their rows and columns, but for the empty columns on the left', async () => {
    const rows = [[null, 'Title'], [], [null, 'id', 'note', 'qty'], [null, null, null, 5], [null, 2]];
    expect(await csvOf(workbook(rows))).toBe('Title,,\n\nid,note,qty\n,,5\n2,,\n');
  });

  test('names may have a prefix, and cells need no reference', async () => {
    expect(await csvOf(workbook(TABLE, { prefix: 'x' }))).toBe(CSV);
    const bare = '<sheetData><row><c><v>1</v></c><c/><c><v>3</v></c></row><row><c><v>4</v></c></row></sheetData>';
    expect(await csvOf(workbook({ bare }))).toBe('1,,3\n4,,\n');
  });

  test('cells that are merged down a column are warned of, and a wide title is not', async () => {
    const merged = (range) =>
      workbook({ a: `<sheetData><row><c><v>1</v></c></row></sheetData><mergeCell ref="${range}"/>` });
    expect((await open('a.xlsx', merged('A2:A4'))).warnings).toMatch(/merged down a column, such as A2:A4/);
    expect((await open('a.xlsx', merged('A1:D2'))).warnings).toBe('');
  });

  const several = () =>
    workbook({ Notes: [['Read me']], Blank: [], Old: [['id'], [9]], Orders: TABLE }, { hidden: ['Old'] });

  test.for([
    ['the columns of the contract', {}, CSV],
    ['its name', { options: { sheet: 'notes' } }, 'Read me\n'],
    ['its number, even if it is hidden', { options: { sheet: 3 } }, 'id\n9\n'],
  ])('a sheet is picked by %s', async ([, wanted, text]) => {
    expect(await open('a.xlsx', several(), wanted)).toEqual({ texts: { 'a.xlsx': text }, warnings: '' });
  });

  test('a name that is a number wins over the place', async () => {
    expect(await csvOf(workbook({ 2: TABLE, b: [['x']] }), { options: { sheet: 2 } })).toBe(CSV);
  });

  test('a sheet with nearly the same columns is not passed over in silence', async () => {
    const book = workbook({ Jan: [['id', 'qty', 'note']], Feb: TABLE });
    const { warnings } = await open('a.xlsx', book, { expected: ['id', 'qty', 'note'] });
    expect(warnings).toMatch(/from the sheet "Jan", and not from "Feb"/);
  });

  const office = (name) => Buffer.concat([Buffer.from('d0cf11e0a1b11ae1', 'hex'), Buffer.from(name, 'utf16le')]);
  const wide = `<sheetData>${'<row><c><v>1</v></c></row>'.repeat(100)}<row><c r="XFD101"><v>1</v></c></row></sheetData>`;
  const small = { options: { maxUnpackedMegabytes: 1 } };

  test.for([
    [/sheet to one of "Notes", "Orders"\.$/, several, { expected: [] }],
    [/sheet to one of "Jan", "Feb"\.$/, () => workbook({ Jan: TABLE, Feb: TABLE, Notes: [['x']] })],
    [/no sheet "x".* "Notes", "Blank", "Old" \(hidden\), "Orders"/, several, { options: { sheet: 'x' } }],
    [/encrypted workbook/, () => office('EncryptedPackage')],
    [/old format \.xls/, () => office('Workbook')],
    [/not a workbook\. If it is text/, () => Buffer.from(CSV)],
    [/not a workbook in the format \.xlsx/, () => zip({ 'content.xml': '<a/>' })],
    [/truncated or damaged/, async () => (await workbook(TABLE)).subarray(0, -30)],
    [/0\.xml is not well-formed/, () => workbook({ a: '<sheetData><row></sheetData>' })],
    [/a text that is not there/, () => workbook([[{ t: 's', v: 7 }]])],
    [/source\.format is json/, () => workbook(TABLE), { format: 'json' }],
    [/more than 1 MB/, () => workbook([['x'.repeat(2e6)]]), small],
    [/more than 1 MB/, () => workbook({ wide }), small],
    [
      /more than 1 MB/,
      () => workbook(Array(99).fill([{ t: 's', v: 0 }]), { strings: [`<t>${'x'.repeat(2e4)}</t>`] }),
      small,
    ],
  ])('a workbook is refused: %s', async ([message, make, wanted]) => {
    expect(await refusal('a.xlsx', make(), wanted)).toMatch(message);
  });
});

describe('archives', () => {
  const replaced = async (archive, from, to) =>
    Buffer.from((await archive).toString('latin1').replaceAll(from, to), 'latin1');
  /** Changes the first entry of the archive's directory. */
  async function patched(offset, value) {
    const bytes = await zip({ 'a.csv': CSV.repeat(100) });
    bytes.writeUInt16LE(value, bytes.indexOf('PK\x01\x02') + offset);
    return bytes;
  }

  test('all tables are read, and litter and notes are not', async () => {
    const litter = { '__MACOSX/._a.csv': 'x', '.DS_Store': 'x', 'README.txt': 'id,qty', 'in/': '' };
    const archive = zip({ ...litter, 'in/ü.csv': CSV, 'b.xlsx': await workbook(TABLE) }, { forceZip64Format: true });
    expect(await open('a.zip', archive)).toEqual({
      texts: { 'a.zip/b.xlsx': CSV, 'a.zip/in/ü.csv': CSV },
      warnings: '',
    });
  });

  test('a name that leaves the archive is only a name', async () => {
    const { texts } = await open('a.zip', replaced(zip({ 'up/a.csv': CSV }), 'up/', '../'));
    expect(texts).toEqual({ 'a.zip/../a.csv': CSV });
  });

  const mixed = () =>
    zip({ 'orders.csv': CSV, 'people.csv': 'id,name\n', 'fields.csv': 'name\nid\nqty\n', 'a.pdf': 'x' });

  test('what is no table of the contract is left out with a warning', async () => {
    const { texts, warnings } = await open('a.zip', mixed());
    expect(texts).toEqual({ 'a.zip/orders.csv': CSV });
    expect(warnings).toMatch(/"fields.csv", "people.csv", "a.pdf" of the same archive left out/);
  });

  test('a glob picks entries, and a format tells what unknown ones are', async () => {
    expect(await open('a.zip', mixed(), { glob: 'p*.csv' })).toEqual({
      texts: { 'a.zip/people.csv': 'id,name\n' },
      warnings: '',
    });
    expect((await open('a.zip', zip({ 'a.dat': CSV }), { format: 'csv' })).texts).toEqual({ 'a.zip/a.dat': CSV });
  });

  test.for([
    [/^a\.zip is truncated/, async () => (await zip({ 'a.csv': CSV })).subarray(0, -10)],
    [/^a\.zip\/a\.csv .*checksum is wrong/, () => replaced(zip({ 'a.csv': CSV }, { compress: false }), '1,5', '1,6')],
    [/^a\.zip\/a\.csv is encrypted/, () => patched(8, 1)],
    [/^a\.zip\/a\.csv is packed by another method/, () => patched(10, 12)],
    [/^a\.zip\/a\.csv .*too many bytes/, () => patched(24, 5)],
    [/^a\.zip unpacks to more than 1,024 MB/, () => patched(26, 0x7000)],
    [/^a\.zip\/b\.xls is not a workbook/, () => zip({ 'b.xls': CSV })],
    [/"b\.zip", "c\.parquet", which Weir cannot read/, () => zip({ 'a.csv': CSV, 'b.zip': 'x', 'c.parquet': 'x' })],
    [/holds no files/, () => zip({})],
    [/holds no table, but only "README.md"/, () => zip({ 'README.md': 'x' })],
    [/two files named "a.csv"/, () => zip(Array(2).fill(['a.csv', CSV]))],
    [/nothing that matches.*"orders.csv"/, mixed, { glob: 'x*' }],
  ])('an archive is refused: %s', async ([message, make, wanted]) => {
    expect(await refusal('a.zip', make(), wanted)).toMatch(message);
  });
});

describe('Zstandard', () => {
  const skippable = Buffer.from('502a4d180100000000', 'hex');

  test('all frames are read', async () => {
    const { texts } = await open('a.csv.zst', Buffer.concat([skippable, ZSTD.first, ZSTD.second]));
    expect(texts).toEqual({ 'a.csv.zst': `${CSV}2,0\n` });
    expect((await open('a.csv.zst', ZSTD.repeating(9))).texts['a.csv.zst']).toHaveLength(9 * 128 * 1024);
  });

  test('a file that is cut anywhere is refused', async () => {
    for (let end = 1; end < ZSTD.first.length; end++)
      expect(await refusal('a.csv.zst', ZSTD.first.subarray(0, end))).toMatch(/truncated/);
  });

  test.for([
    [/damaged/, Buffer.from(ZSTD.first.toString('latin1').replace('1,5', '1,6'), 'latin1')],
    [/not packed by Zstandard/, Buffer.from(CSV)],
    [/more than 1 MB/, ZSTD.repeating(100_000), { options: { maxUnpackedMegabytes: 1 } }],
  ])('a file is refused: %s', async ([message, bytes, wanted]) => {
    expect(await refusal('a.csv.zst', bytes, wanted)).toMatch(message);
  });
});

describe('a text in pieces', () => {
  async function rewritten(chunks, lineEnd) {
    const written = [];
    for await (const { bytes, endsRow, mark } of cutText(chunks, lineEnd, 4))
      written.push(bytes, Buffer.from(endsRow ? [mark] : []));
    return Buffer.concat(written);
  }

  test('is whole again once each row has its mark', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.string({ unit: fc.constantFrom('a', 'é', '\n', '\r') })), async (texts) => {
        const chunks = [...texts, '\n'].map((text) => Buffer.from(text, 'latin1'));
        expect(await rewritten(chunks)).toEqual(Buffer.concat(chunks));
      }),
    ));

  test.for([
    ['UTF-8', (text) => Buffer.from(text), '~'],
    ['UTF-16LE', (text) => Buffer.from(text, 'utf16le'), '\n'],
    ['UTF-16BE', (text) => Buffer.from(text, 'utf16le').swap16(), '\n'],
  ])('ends its last line in %s', async ([, encode, end]) => {
    expect(await rewritten([encode('\uFEFFid,я')], end)).toEqual(encode(`\uFEFFid,я${end}`));
  });
});
