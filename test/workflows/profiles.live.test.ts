import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { weir as cli } from '../support/cli.js';
import { folder, NESTED_JSON, save } from '../support/files.js';
import { query } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const profile = async (source, keys) => outcome(await weir.start({ source, ...keys }, 'profileDataset'));

const lines = Array.from({ length: 60 }, (_, n) =>
  [n + 1, `${n},5`, `${13 + (n % 9)}.01.2026`, `00${n}`, n % 2 ? "it's" : 'NO', n % 3 ? 'yes' : '', ''].join(';'),
);
const root = folder({
  'orders.csv': ['id;unit price;day;zip;a.b`c;paid;empty', ...lines].join('\n'),
  'nested.json': NESTED_JSON,
});
const TYPED = `SELECT * FROM VALUES
  (9223372036854775807, 0.1F, double('NaN'), 1.123456789012345678901BD, TIMESTAMP '2026-01-01 10:00:00.000001', map('k', 1), X'ff', named_struct('x y', 1), ' '),
  (-1, 0.7F, 1e-300d, -2, TIMESTAMP '1999-01-01', map(), X'', named_struct('x y', 2), '5') AS v(big, single, odd, exact, at, pairs, bytes, inner, text)`;
const SOURCES = {
  csv: { path: join(root, 'orders.csv') },
  json: { path: join(root, 'nested.json') },
  typed: { sql: TYPED },
};

test('works out the types of text, and counts over all rows', async () => {
  const { columns, rows } = await profile(SOURCES.csv);
  expect(rows.read).toBe(60);
  expect(columns).toMatchObject([
    { name: 'id', logicalType: 'integer', nulls: 0, distinct: 60, min: '1', max: '60', mean: 30.5, stddev: 17.4642492 },
    { name: 'unit price', logicalType: 'number', min: '0.5', max: '59.5' },
    { name: 'day', logicalType: 'date', min: '2026-01-13', max: '2026-01-21' },
    { name: 'zip', logicalType: 'string', minLength: 3, maxLength: 4 },
    { logicalType: 'string', top: ['NO', "it's"].map((value) => ({ value, count: 30 })) },
    { name: 'paid', logicalType: 'boolean', nulls: 20 },
    { name: 'empty', logicalType: 'string', nulls: 60 },
  ]);
});

test('prints nothing in place of the rules of data that cannot be read', async () => {
  const cwd = folder({ 'a.csv': 'a,a\n1,2\n' });
  const printed = await cli(['profile', 'a.csv', '--emit', 'checks'], { cwd, env: weir.env });
  expect(printed).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('two columns named') });
});

test('gives each check a name of its own, in any script', async () => {
  const { emitted } = await profile(
    { sql: 'SELECT true AS `金额`, true AS `数量`, true AS a_b, true AS `a b`' },
    { emit: 'checks' },
  );
  expect(parse(emitted).map(({ name }) => name)).toEqual([
    '金额_is_null',
    '数量_is_null',
    'a_b_is_null',
    'a b_is_null',
  ]);
});

describe.concurrent.for(Object.entries(SOURCES))('what it emits for %s', ([name, source]) => {
  test('is a contract and checks that accept the data, and the same every time', async ({ expect }) => {
    const [contract, checks, again] = await Promise.all(
      ['contract', 'checks', 'checks'].map(async (emit) => (await profile(source, { emit })).emitted),
    );
    expect([again, parse(checks).length > 1]).toEqual([checks, true]);
    const [file, checkFile] = [`${name}.odcs.yaml`, `${name}.checks.yaml`].map((each) => join(root, each));
    save('', { [file]: contract, [checkFile]: checks });
    expect(await cli(['lint', file, checkFile])).toMatchObject({ code: 0, output: `${file}: ok\n${checkFile}: ok\n` });
    for (const request of [{ source: { ...source, contract: { file } } }, { source, checks: checkFile }])
      expect(await weir.read(request)).toMatchObject({ status: 'ok', findings: [], notEnforced: [] });
  });
});

test('its expectations hold on the data, and not on other data', async () => {
  const predicates = Object.values(JSON.parse((await profile(SOURCES.typed, { emit: 'dlt-dict' })).emitted));
  const failing = (rows) => query(`SELECT count_if(NOT (${predicates.join(') OR NOT (')})) AS n FROM (${rows})`);
  expect([await failing(TYPED), await failing(TYPED.replace('(-1', '(-2'))]).toEqual([[{ n: 0n }], [{ n: 1n }]]);
});
