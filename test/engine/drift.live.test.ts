import { describe, test } from 'vitest';
import { typedFile } from '../support/files.js';
import { readBack } from '../support/reading.js';

const column = (name, logicalType, keys) => ({ name, logicalType, ...keys });
const aliases = (...value) => ({ customProperties: [{ property: 'aliases', value }] });
const ID = column('id', 'integer');
const CITY = column('city', 'string', aliases('town', 'place'));
const GOODS = [column('item', 'string'), column('price', 'number')];
const FAR = 'tea,1\n'.repeat(300);

/** `rows` are the valid ones, each as its cells joined by a bar. */
const reads = async ([, files, properties, { rows = [], rejects = [], said = /^$/, options }], { expect }) => {
  const found = await readBack(files, { properties, options, path: '' });
  const messages = found.findings
    .filter(({ failedRows }) => !failedRows || said.source !== '^$')
    .map(({ severity, message }) => `${severity}: ${message}`);
  expect(messages.join('\n')).toMatch(said);
  const distinct = [...new Set(found.valid.map((row) => row.join('|')))];
  expect({ rows: distinct.sort(), rejects: found.rejects.sort() }).toEqual({ rows, rejects });
};

describe.concurrent('columns are matched for each file', () => {
  test.for([
    [
      'former names, also within one JSON file and an object',
      { 'a.jsonl': '{"id":1,"town":"Oslo","at":{"zip":"1"}}\n{"id":2,"city":"Bern","at":{"code":2}}' },
      [ID, CITY, column('at', 'object', { properties: [column('code', 'integer', aliases('zip'))] })],
      { rows: ['1|Oslo|{1}', '2|Bern|{2}'] },
    ],
    [
      'a former name that one file has beside the present one',
      { 'a.csv': 'id,city,place\n1,Oslo,north\n2,,south\n', 'b.csv': 'id,place\n3,Riga\n' },
      [ID, CITY],
      { rows: ['1|Oslo', '2|', '3|Riga'], said: /^warning: The column "place" is not in the contract/ },
    ],
    [
      'a similar name',
      { 'a.csv': 'id,City_Name\n1,Oslo\n' },
      [ID, CITY],
      { rows: ['1|'], said: /"city" is not in the source.*"City_Name".*aliases/ },
    ],
    [
      'a source that has none',
      { 'a.csv': 'a,b\n1,2\n' },
      [ID, CITY],
      { said: /^error: \S+a\.csv has none of the contract's columns: it has "a", "b"/ },
    ],
    [
      'one table that has none',
      { 'a.csv': 'id\n1\n', 'b.csv': 'x\n2\n' },
      [ID],
      { said: /^error: \S+b\.csv has none/ },
    ],
    [
      'one JSON file that has none',
      { 'a.json': '{"id":1}', 'b.json': '{"error":"denied"}', 'c.json': '{"id":null}' },
      [ID],
      { said: /^error: \S+b\.json has none[^\n]*out\.\n/ },
    ],
    [
      'a folder that is a column of its files too',
      { 'id=01/a.csv': 'id,city\n1,Oslo\n', 'id=2/a.csv': 'id,city\n3,Bern\n', 'id=4/a.csv': 'city\nRiga\n' },
      [ID, CITY],
      {
        rows: ['1|Oslo', '3|Bern', '4|Riga'],
        said: /^warning: \S+id=2\/a\.csv has other values in its column "id"[^\n]*taken\.$/,
      },
    ],
  ])('%s', reads);
});

describe.concurrent('formats are chosen for each file', () => {
  const DAY = [column('day', 'date')];
  const days = (...files) => Object.fromEntries(files.map((cells, at) => [`${at}.csv`, `day\n${cells.join('\n')}\n`]));
  test.for([
    [
      'both orders of day and month',
      days(['1/31/2020', '1/2/2020'], ['31/3/2020', '4/3/2020']),
      DAY,
      { rows: ['2020-01-02', '2020-01-31', '2020-03-04', '2020-03-31'] },
    ],
    [
      'a file beyond the sample',
      days(Array(300).fill('2020-01-01'), ['31.03.2020']),
      DAY,
      { rows: ['2020-01-01', '2020-03-31'] },
    ],
    [
      'a list of patterns',
      days(['1/22/20', '2020-02-01'], ['31/3/20', '4/3/20']),
      DAY,
      {
        rows: ['2020-01-22', '2020-02-01', '2020-03-04', '2020-03-31'],
        options: { dateFormat: ['M/d/yy', 'd/M/yy', 'yyyy-MM-dd'] },
      },
    ],
    [
      'a list for timestamps',
      days(['1/22/2020 17:00', '2020-02-01T10:00:00+01:00', '5 May']),
      [column('day', 'timestamp')],
      {
        rows: ['2020-01-22 17:00:00', '2020-02-01 09:00:00'],
        rejects: ['day.type'],
        options: { timestampFormat: ['M/d/yyyy H:mm', "yyyy-MM-dd'T'HH:mm:ssXXX"] },
      },
    ],
    [
      'decimal commas beside points',
      { 'a.csv': 'item,price\na,1.5\nb,2.25\nc,2.000\n', 'b.csv': 'item;price\nd;1,5\ne;2.000\n' },
      GOODS,
      { rows: ['a|1.5', 'b|2.25', 'c|2.0', 'd|1.5', 'e|2000.0'] },
    ],
  ])('%s', reads);
});

describe.concurrent('a value that has lost something is a reject', () => {
  test.for([
    [
      'digits',
      { 'a.csv': 'id\n7e3\n4.006381333931E12\n4.00638E+12\n1E+11\n9.007199254740994E15\n' },
      [ID],
      { rows: ['4006381333931', '7000'], rejects: Array(3).fill('id.type') },
    ],
    [
      'a key that comes twice, unless it is outside the contract',
      {
        'a.jsonl': [
          '{"id":1,"x":1,"x":2,"X":{"a":1,"A":2},"at":[{"n":1,"m":1,"m":2,"M":3}]}',
          '{"id":2,"at":[{"n":1,"n":2}]}',
          '{"id":3,"id":null}',
        ].join('\n'),
      },
      [
        ID,
        column('at', 'array', {
          items: column('', 'object', { name: undefined, properties: [column('n', 'integer')] }),
        }),
      ],
      {
        rows: ['1|[{1, 3}]'],
        rejects: ['wellFormed: {"id":2,"at":[{"n":1,"n":2}]}', 'wellFormed: {"id":3,"id":null}'],
        said: /The member "at\[\]\.M" is not in the contract/,
      },
    ],
  ])('%s', reads);
});

describe.concurrent('headers and footers', () => {
  test.for([
    [
      'the same header in another spelling',
      { 'a.csv': `item,price\n${FAR}\uFEFF"Item","Price"\njam,2\n` },
      GOODS,
      { rows: ['jam|2.0', 'tea|1.0'] },
    ],
    [
      'a header with other columns',
      { 'a.csv': `item,price\n${FAR}price,item\n2,jam\n` },
      GOODS,
      { said: /^error: \S+a\.csv has a second header with other columns: "price,item"/ },
    ],
    [
      'a total at the end, and not one further up',
      { 'a.csv': `item,price\n${FAR}"Total:",300\n\nSee notes,\n`, 'b.csv': `item,price\nTotal,1\n${FAR}` },
      GOODS,
      {
        rows: ['See notes|', 'Total:|300.0', 'Total|1.0', 'tea|1.0'],
        said: /^warning: \S+a\.csv ends with .* total\. source\.options\.skipFooter: 2 leaves it out\.$/,
      },
    ],
    [
      'a footer in each file',
      { 'a.csv': `item,price\n${FAR},\n"Two\nlines"\n,\n`, 'b.csv': 'item;price\njam;2\nTotal;2\n' },
      GOODS,
      { rows: ['jam|2.0', 'tea|1.0'], options: { skipFooter: 1 } },
    ],
  ])('%s', reads);
});

describe.concurrent('JSON records in an envelope', () => {
  const tea = '{"item":"tea","price":1.50}';
  test.for([
    [
      'pages of any depth, one of them empty',
      {
        'a.json': `{\n"note":"\\"data\\":[1]","meta":{"data":[2]},\n"result":{"data":[${tea},7]}\n}`,
        'b.json': '{"result":{"data":[]}}',
      },
      GOODS,
      { rows: ['tea|1.5'], rejects: ['wellFormed: 7'] },
    ],
    [
      'an envelope a line',
      { 'a.jsonl': `{"data":[${tea}]}\n{"error":"busy"}\n{"data":[{"item":"jam"}` },
      GOODS,
      { rows: ['tea|1.5'], rejects: ['wellFormed: {"data":[{"item":"jam"}', 'wellFormed: {"error":"busy"}'] },
    ],
    [
      'named by an option',
      { 'a.json': `{"old":[{"item":"jam","price":2}],"new":[${tea}]}` },
      GOODS,
      { rows: ['tea|1.5'], options: { recordPath: '$.new[*]' } },
    ],
    ['named and empty', { 'a.json': '{"data":[]}' }, GOODS, { options: { recordPath: 'data' } }],
    [
      'an answer that only looks like one',
      { 'a.json': '{"error":"denied","details":[]}' },
      GOODS,
      { said: /^error: .* none of the contract's columns.*recordPath/ },
    ],
  ])('%s', reads);
});

describe.concurrent('typed files are read as each of them is', () => {
  const files = (...names) => Object.fromEntries(names.map((name) => [name, typedFile(name.replace(/.*\//, ''))]));
  test.for([
    [
      'numbers and text',
      files('k=a%2Fb/int32.parquet', 'k=c d/text.parquet', 'k=c d/doubles.parquet'),
      [ID, column('k', 'string')],
      {
        rows: ['1|a/b', '4000000000000|c d', '7|c d', '|c d'],
        rejects: Array(3).fill('id.type'),
        said: /"note" is not in the contract/,
      },
    ],
    [
      'nanoseconds beside microseconds',
      files('nanos.parquet', 'micros.parquet'),
      [ID, column('seen', 'timestamp', { logicalTypeOptions: { format: 'dd.MM.yyyy HH:mm' } })],
      { rows: ['1|2025-01-01 10:00:00', '9|2025-01-01 10:00:00.000005'] },
    ],
    [
      'nanoseconds at any depth, without a contract',
      files('nanos-nested.parquet'),
      undefined,
      {
        rows: ['1|1969-12-31 23:59:59.999999|[{2025-01-01 10:00:00.123456}]|08:30:00.25|1.50|{a -> 1}', '3|||||'],
        rejects: ['seen.type'],
      },
    ],
    [
      'Avro that gains a field',
      files('first.avro', 'second.avro'),
      [ID, column('day', 'date')],
      { rows: ['1|', '5000000000|2025-01-31'] },
    ],
  ])('%s', reads);

  test.for(['parquet', 'avro', 'orc'])('a damaged %s file is named', async (format, { expect }) => {
    await expect(readBack({ [`a.${format}`]: 'item,price\ntea,1\n' })).rejects.toThrow(
      new RegExp(`^source.path: \\S+/a.${format} cannot be read as ${format}: it is cut short, damaged`),
    );
  });
});
