import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, test } from 'vitest';
import { readBack } from '../support/reading.js';

const GOODS = [
  { name: 'item', logicalType: 'string', required: true },
  { name: 'price', logicalType: 'number' },
];
const TWO = [
  ['Käse', '1.5'],
  ['jam', '2.0'],
];
/** More lines than any sample takes. */
const FAR = 'tea,1\n'.repeat(300);
const goods = (files, keys) => readBack(files, { properties: GOODS, ...keys });
const latin = (text) => iconv.encode(text, 'windows-1252');
const xml = (records) => `<?xml version="1.0"?>\n<goods>\n${records}\n</goods>\n`;

describe.concurrent('a file gives the rows of its clean twin', () => {
  test.for([
    ['bars and carriage returns alone', { 'a.PSV': 'item|price\rKäse|1.5\rjam|2' }],
    ['UTF-16 without a mark, big end first', { 'a.csv': iconv.encode('item,price\nKäse,1.5\njam,2\n', 'utf-16be') }],
    ['trailing separators', { 'a.csv': 'item;price;;\nKäse;1,5;;\n;;;\njam;2;;\n\x1a' }],
    ['trailing separators in the rows alone', { 'a.csv': 'item,price\nKäse,1.5,\njam,2,\n' }],
    ['a separator that Excel names', { 'a.csv': 'sep=;\nitem;price\nKäse;1.5\njam;2\n' }],
    ['a title with separators and a quote', { 'a.csv': 'Prices; "new", 2026\n\nprice\titem\n1.5\tKäse\n2\tjam\n' }],
    ['a space after each separator', { 'a.csv': 'item, price\n"Käse", 1.5\njam, "2"\n' }],
    [
      'files in different forms',
      { 'a.csv': latin('Price;ITEM\r\n1.5;Käse\r\n'), 'b.csv.gz': gzipSync('Stock\n\nitem,price\njam,2') },
    ],
    ['JSON in windows-1252', { 'a.json': latin('[{"item":"Käse","price":1.5},{"item":"jam","price":2}]') }],
    [
      'pretty JSON objects in UTF-16',
      {
        'a.json': iconv.encode(
          '{\r\n "item": "Käse",\r\n "price": 1.5\r\n}\r\n{\r\n "item": "jam", "price": 2\r\n}',
          'utf-16',
        ),
      },
    ],
    [
      'JSON lines in UTF-16, with keys in any case',
      { 'a.jsonl': iconv.encode('{"item":"Käse","price":"1.5"}\r\n\r\n{"ITEM":"jam"," Price":2}\r\n', 'utf-16') },
    ],
    [
      'one JSON object a file',
      { 'a.json': '\uFEFF{\n  "item": "Käse",\n  "price": 1.5\n}', 'b.json': '{"item":"jam","price":2}' },
    ],
    [
      'XML with attributes, prefixes, comments and CDATA',
      {
        'a.XML': xml(
          '<!-- <g:good><item>old</item></g:good> --><g:good xmlns:g="g" price="1.5"><item>K&#228;se</item></g:good>' +
            '<g:good xmlns:g="g"><item><![CDATA[jam]]></item><price> 2 </price></g:good>',
        ),
      },
    ],
    [
      'XML in the encoding that it declares',
      {
        'a.xml': latin(
          '<?xml version="1.0" encoding="ISO-8859-1"?><r><head><by>x</by></head><all><i><item>Käse</item><price>1,5</price></i><i><item>jam</item><price>2</price></i></all></r>',
        ),
      },
    ],
    [
      'XML in UTF-16',
      { 'a.xml': iconv.encode(xml('<g item="Käse" price="1.5"/><g item="jam" price="2"/>'), 'utf-16') },
    ],
  ])('%s', async ([, files], { expect }) => {
    const { valid, messages } = await goods(files);
    expect({ valid: valid.sort(), messages }).toEqual({ valid: TWO, messages: '' });
  });

  test('options win over what a file seems to be', async ({ expect }) => {
    const options = { Sep: '~', quote: "'", header: false, skipRows: 1, comment: '#', encoding: 'windows-1251' };
    const { valid, detected } = await readBack(
      { 'a.csv': iconv.encode("a,b\n#note\n'сыр~'~NA\n", 'windows-1251') },
      { options: { ...options, nullValue: ['NA', '-'] } },
    );
    expect(valid).toEqual([['сыр~', null]]);
    expect(detected.layouts).toMatchObject([{ files: 1, sep: '~', encoding: 'windows-1251' }]);
  });

  test('without a contract a title is found by its shape, and text stays as it is', async ({ expect }) => {
    const { valid, detected } = await readBack({ 'a.csv': 'Stock\n\ncode;country\n007;NO\nNone; NA\n5" nail;a\\b\n' });
    expect(valid).toEqual([
      ['007', 'NO'],
      ['None', ' NA'],
      ['5" nail', 'a\\b'],
    ]);
    expect(detected.layouts).toMatchObject([{ sep: ';', skipRows: 2, encoding: 'UTF-8', multiLine: false }]);
  });
});

describe.concurrent('the row scan corrects a sample that misled', () => {
  test.for([
    ['a quoted line break', `item,price\n${FAR}"a\r\n\r\nb,1",2\n`, ['a\r\n\r\nb,1', '2.0'], /^$/],
    ['a byte of windows-1252', latin(`item,price\n${FAR}Crème,2\n`), ['Crème', '2.0'], /^warning: .*windows-1252/],
    ['a decimal comma', `item;price\n${FAR.replaceAll(',', ';')}jam;2,5\n`, ['jam', '2.5'], /^$/],
  ])('%s far down', async ([, content, last, said], { expect }) => {
    const { valid, messages } = await goods({ 'a.csv': content });
    expect(messages).toMatch(said);
    expect([valid.length, valid.at(-1)]).toEqual([301, last]);
  });

  test('a row that reads like a title, or like the header of one column, is a row', async ({ expect }) => {
    const titled = await readBack({ 'a.csv': `x,y\na,b\n${FAR}x,y\n` }, { options: { skipRows: 1 } });
    const narrow = await readBack({ 'a.csv': 'word\ntea\nword\n' });
    expect([titled.valid.at(-1), narrow.valid]).toEqual([
      ['x', 'y'],
      [['tea'], ['word']],
    ]);
  });

  test('sorted dates settle their order late', async ({ expect }) => {
    const { valid, detected } = await readBack(
      { 'a.csv': `due\n${'01/02/2025\n'.repeat(300)}01/13/2025\n` },
      { properties: [{ name: 'due', logicalType: 'date' }] },
    );
    expect([valid[0], valid.at(-1)]).toEqual([['2025-01-02'], ['2025-01-13']]);
    expect(detected.spellings).toEqual([{ column: 'due', spelling: 'M/d/yyyy' }]);
  });

  test('JSON keys that differ in case are one at any depth, unless one record has both', async ({ expect }) => {
    const lines = ['{"a":{"b":[{"c":1}]}}', '{"A":{"B":[{"C":2,"d":"x"}]}}', '{"a":{"b":[{"c":3,"C":4}]}}'];
    const { valid, rejects } = await readBack({ 'a.jsonl': lines.join('\n') });
    expect({ valid, rejects }).toEqual({
      valid: [['{[{1, null}]}'], ['{[{2, x}]}']],
      rejects: [`wellFormed: ${lines[2]}`],
    });
  });

  test('a JSON key that first shows far down is a column', async ({ expect }) => {
    const { valid } = await readBack({ 'a.jsonl': `${'{"a":1}\n'.repeat(300)}{"a":2,"b":"x"}` });
    expect(valid.at(-1)).toEqual(['2', 'x']);
  });
});

describe.concurrent('a broken record is a reject with its text, and its neighbours load', () => {
  test.for([
    [
      'ragged rows and quotes',
      { 'a.csv': 'item,price\nKäse,1.5\nrye\noat,1,\n"tea,1\njam,2\n' },
      ['wellFormed: "tea,1', 'wellFormed: oat,1,', 'wellFormed: rye'],
    ],
    ['text after a closing quote', { 'a.csv': 'item,price\nKäse,1.5\n"a"b,1\njam,2\n' }, ['wellFormed: "a"b,1']],
    [
      'bytes that are not UTF-8 among some that are',
      { 'a.csv': Buffer.concat([Buffer.from('item,price\nKäse,1.5\njam,2\n'), latin('Crème,1\n')]) },
      ['encoding: Cr\uFFFDme,1'],
    ],
    [
      'JSON lines',
      { 'a.jsonl': '{"item":"te\n{"item":"Käse","price":1.5}\n{"item":"a"} junk\n7\n{"item":"jam","price":2}\n' },
      ['wellFormed: 7', 'wellFormed: {"item":"a"} junk', 'wellFormed: {"item":"te'],
    ],
    [
      'members of a JSON array',
      { 'a.json': '[{"item":"Käse","price":1.5},\nnull,{"item":tea},{"item":"jam","price":2}]' },
      ['wellFormed: null', 'wellFormed: {"item":tea}'],
    ],
    [
      'XML records',
      {
        'a.xml': xml('<g item="Käse" price="1.5"/><g><item>a & b</item></g><g><item>c</item><g item="jam" price="2"/>'),
      },
      ['wellFormed: <g><item>a & b</item></g>', 'wellFormed: <g><item>c</item>'],
    ],
  ])('%s', async ([, files, expected], { expect }) => {
    const { valid, rejects } = await goods(files);
    expect({ valid: valid.sort(), rejects: rejects.sort() }).toEqual({ valid: TWO, rejects: expected });
  });
});

describe.concurrent('a file that cannot be read is named', () => {
  const gzip = gzipSync(`item,price\n${Array.from({ length: 5000 }, (_, n) => `tea ${n},${n}\n`).join('')}`);
  test.for([
    ['a.csv', '', /is empty/],
    ['a.csv', '\uFEFF\r\n', /is empty/],
    ['a.csv', Buffer.from('504b030414000600', 'hex'), /workbook/],
    ['a.csv', gzip, /gzip archive/],
    ['a.csv.gz', gzip.subarray(0, -200), /truncated/],
    ['a.csv.gz', 'item,price\n', /archive/],
    ['a.csv', 'item,price,PRICE \n', /two columns named "PRICE"/],
    ['a.json', '[{"item":"tea"},\n{"item":"ja', /truncated/],
    ['a.json', '// goods\n[\n{"item":"tea"}\n]', /text outside its brackets/],
    ['a.xml', '<goods><g><item>tea</item></g><g><item>ja', /truncated/],
    ['a.xml', 'item,price\n', /not XML/],
  ])('%s, case %#', async ([name, content, cause], { expect }) => {
    const { findings, rows } = await goods({ [name]: content });
    expect(findings).toMatchObject([{ severity: 'error', failedRows: 0, message: expect.stringMatching(cause) }]);
    expect([findings[0].message.split(' ')[0].split('/').at(-1), rows.read]).toEqual([name, 0]);
  });

  test('an empty file among others, and one that lacks a column, are warnings', async ({ expect }) => {
    const { valid, messages } = await goods({ 'a.csv': 'item,price\ntea,1\n', 'b.csv': '', 'c.csv': 'item\njam\n' });
    expect(valid.sort()).toEqual([
      ['jam', null],
      ['tea', '1.0'],
    ]);
    expect(messages).toMatch(/^warning: .*c\.csv lacks .*"price"\.\nwarning: .*b\.csv is empty\.$/);
  });
});

describe.concurrent('a column has one value format', () => {
  const read = (logicalType, cells, { options, ...keys } = {}) =>
    readBack(
      { 'a.csv': `v\tn\n${cells.map((cell) => `${cell}\t1\n`).join('')}` },
      { properties: [{ name: 'v', logicalType, ...keys }], options },
    );

  /** Each cell with the value that it gives, or alone if it is rejected. */
  test.for([
    ['number', [[' 1.234,5 ', '1234.5'], ['-0,25', '-0.25'], ['1.000', '1000.0'], ['1.5']]],
    ['number', [['1,234.5', '1234.5'], ['12,345,678', '1.2345678E7'], ['1,000', '1000.0'], ['1,5']]],
    ['number', [['1.5', '1.5'], ['1.234', '1.234'], ['2,5'], [' ', null]]],
    ['integer', [['1,234', '1234'], ['1 000 000', '1000000'], ['7', '7'], ['12,34']]],
    ['boolean', [['YES', 'true'], [' n ', 'false'], ['Off', 'false'], ['1', 'true'], ['maybe']]],
    ['date', [['31.01.2025', '2025-01-31'], [' 3.4.2025', '2025-04-03'], ['2025-01-31'], ['31.02.2025']]],
    ['date', [['2025-01-31', '2025-01-31'], ['2025-02-01 ', '2025-02-01'], ['31/01/2025']]],
    [
      'date',
      [
        ['3 Feb 2025', '2025-02-03'],
        ['31 January 2025', '2025-01-31'],
      ],
    ],
    [
      'timestamp',
      [
        ['1/31/2025 1:05 PM', '2025-01-31 13:05:00'],
        ['2/1/2025 00:00:01+01:00', '2025-01-31 23:00:01'],
      ],
    ],
    ['date', [['03/04/2025', '2025-03-04'], ['2025-03-04']], { logicalTypeOptions: { format: 'MM/dd/yyyy' } }],
    ['date', [['03/04/25', '2025-04-03']], { options: { dateFormat: 'd/M/yy' } }],
    ['number', [['1,234', '1.234']], { options: { decimalSeparator: ',' } }],
  ])('%s %j', async ([type, cells, keys], { expect }) => {
    const { valid, rejects } = await read(
      type,
      cells.map(([cell]) => cell),
      keys,
    );
    expect(valid.flat()).toEqual(cells.flatMap((cell) => cell.slice(1)));
    expect(rejects).toEqual(cells.filter((cell) => cell.length === 1).map(() => 'v.type'));
  });

  test.for([
    ['date', ['13/01/2025', '01/13/2025'], 'dateFormat'],
    ['date', ['13/01/25'], 'dateFormat'],
    ['number', ['1,234', '7'], 'decimalSeparator'],
  ])('a %s column of %j is not guessed at', async ([type, cells, option], { expect }) => {
    expect((await read(type, cells)).messages).toMatch(new RegExp(`^error: Values of "v" .*source.options.${option}`));
  });
});

describe.concurrent('beyond the limit of a document', () => {
  const records = Array.from({ length: 40_000 }, (_, at) => `{"item":"tea","price":${at}}`);
  const options = { maxDocumentMegabytes: 1 };

  test.for([
    ['an array on one line', 'a.json', `[${records}]`],
    ['an array with its brackets on lines of their own', 'a.json', `[\n${records}\n]\n`],
    ['an array on many lines', 'a.json', `[\n${records.join(',\n')}\n]`],
    ['an envelope', 'a.jsonl', `{"data":[${records}]}`],
    ['a compressed array', 'a.json.gz', gzipSync(`[\n${records.join(',\n')}\n]`)],
    ['an array in UTF-16', 'a.json', iconv.encode(`[${records}]`, 'utf-16')],
  ])('%s is refused by name', async ([, name, content], { expect }) => {
    const { messages, valid } = await goods({ [name]: content }, { options });
    expect([messages, valid]).toEqual([
      expect.stringMatching(`^error: \\S+/${name} is a JSON .* more than 1 MB.*maxDocumentMegabytes`),
      [],
    ]);
  });

  test('JSON lines are read', async ({ expect }) => {
    const { rows, messages } = await goods({ 'a.json.gz': gzipSync(records.join('\n')) }, { options });
    expect([rows.valid, messages]).toEqual([records.length, '']);
  });
});
