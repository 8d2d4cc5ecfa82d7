import { expect, test } from 'vitest';
import { findRecordPath } from '../../engine/text/envelope.js';
import { chooseFormats } from '../../engine/text/file-formats.js';
import { countKinds, describeFormat, kindCounts } from '../../engine/text/value-formats.js';

/** Each file is its separator and then the cells of each column. Gives the first column's format in each file. */
function formatsOf(families, files, evidence = {}) {
  const counted = files.map(([sep, ...columns], at) => ({
    file: `f${at}`,
    sep,
    counts: columns.map((cells) => {
      const own = { tallies: {}, settled: [] };
      countKinds(
        own,
        { names: ['v'], sep },
        cells.split(' ').map((cell) => [cell]),
      );
      return kindCounts(own, 'v');
    }),
  }));
  const [{ spelling, exceptions = [], doubt }] = chooseFormats(
    { tallies: {}, settled: [], ...evidence },
    families,
    counted,
  );
  const ofFile = ({ file }) => (exceptions.find(({ files }) => files.includes(file)) ?? { spelling }).spelling;
  return (
    doubt ??
    counted
      .map(ofFile)
      .map((format) => (format ? describeFormat(format) : 'plain'))
      .join(' ')
  );
}

test.for([
  [['1/31/2020', '2/1/2020', '2020-01-01'], /^M\/d\/yyyy M\/d\/yyyy plain$/],
  [['1/31/2020', '31/1/2020', '1/1/2020'], /^M\/d\/yyyy d\/M\/yyyy /],
  [['1/31/2020', '31/1/2020', '2/1/2020'], /^in f2 do not show whether the day or the month/],
  [['31.1.2020', '2/1/2020', '3/1/2020'], /^in f1 and 1 other file do not show/],
  [['1/31/2020', '1/31/20'], /^in f1 have years of two digits/],
])('the dates of the files %j', ([files, expected]) => {
  expect(
    formatsOf(
      ['date'],
      files.map((cells) => [',', cells]),
    ),
  ).toMatch(expected);
});

test.for([
  ['follow the commas of another column', [[';', '2.000 15', '1,5']], /^1\.234,5$/],
  [
    'follow their own file before others',
    [
      [';', '2.000', '1,5'],
      [',', '2.5', '1.5'],
    ],
    /^1\.234,5 plain$/,
  ],
  [
    'follow files that agree',
    [
      [';', '2.000', '1'],
      [';', '2,5', '1'],
    ],
    /^1\.234,5 1\.234,5$/,
  ],
  [
    'do not follow files that disagree',
    [
      [';', '2.000', '1'],
      [';', '2,5', '1'],
      [',', '2.5', '1'],
    ],
    /^in f0 such as 1\.234 do not show/,
  ],
  ['do not follow a stray', [[',', Array(30).fill('2.125').join(' '), '1,5']], /^plain$/],
  ['are in doubt where the commas are few', [['\t', '2.125 3.125', '1,5']], /^such as 1\.234 do not show/],
  [
    'share groups of thousands with files of points',
    [
      [',', '1,234 5.5', '1'],
      [',', '1,234.5', '1'],
    ],
    /^1,234\.5 1,234\.5$/,
  ],
])('numbers that read two ways %s', ([, files, expected]) => {
  expect(formatsOf(['number', 'number'], files)).toMatch(expected);
});

test('rows that have lost their files are not guessed at where they show two formats', () => {
  expect(formatsOf(['number'], [[',', '1.5 2.5 1,5 2.000']], { isPooled: true })).toMatch(/Give the source a contract/);
});

const pathIn = (text, given) =>
  findRecordPath(text, { expected: new Set(['id', 'name']), given, isCut: false }).join('.');

test.for([
  ['[{"id":1,"parts":[{"name":"a"}]}]', ''],
  ['{"id":1,"payload":{"id":2,"name":"a"}}', ''],
  ['{"name":[{"id":1,"name":"a"}]}', ''],
  ['{"name":"list","Data":[{"ID":1,"name":"a","owner":{"id":2,"name":"b"}}', 'Data'],
  ['{"me":{"id":1,"name":"a"},"hits":{"hits":[{"id":1,"name":"b"}]}}', 'hits.hits'],
  ['{"data":{"id":1}}', 'data'],
])('the records of %s are at "%s"', ([text, path]) => expect(pathIn(text)).toBe(path));

test('two lists of records, and a path that leads nowhere, are named', () => {
  const text = '{"new":[{"id":1}],"old":[{"id":2}]}';
  expect(() => pathIn(text)).toThrow('has records in "new", "old". Set source.options.recordPath');
  expect(() => pathIn(text, 'data')).toThrow(/no member "data".*Its lists are "new", "old"/);
});
