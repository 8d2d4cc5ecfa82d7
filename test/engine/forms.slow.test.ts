import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { Session } from '../../spark/session.js';
import { BIRDSTRIKES, BIRDSTRIKES_CONTRACT, folder, orders, save } from '../support/files.js';
import { saved } from '../support/forms.js';
import { readBack } from '../support/reading.js';
import { IS_SOAK } from '../support/soak.js';
import { column, stored } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

describe.concurrent('the wildlife strikes give the same rows in every form', () => {
  const [names, ...strikes] = readFileSync(BIRDSTRIKES, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(',').map((cell) => cell || null));
  // The file is ASCII without quotes, which would try neither the encodings nor the quoting.
  const rows = strikes.with(-1, strikes.at(-1).with(0, 'Zürich, "Kloten";\n€'));
  const valid = rows.filter((cells) => /^(None|Minor|Medium|Substantial)$/.test(cells[2]) && cells[13] !== '0');
  const respelled = (date, group, decimals) => (cells) =>
    cells.map((cell, at) => {
      if (at === 3) return cell.replace(/(\d+)-(\d+)-(\d+)/, date);
      return at >= 10 && cell ? ` ${cell.replace(/\B(?=(\d{3})+$)/g, group)}${decimals} ` : cell;
    });

  const FORMS = [
    { addBOM: true, sep: ';', end: '\r\n', spell: respelled('$3.$2.$1', '.', ',00') },
    { encoding: 'utf-16le', addBOM: true, sep: '\t', end: '\r\n', spell: respelled('$2/$3/$1', ',', '') },
    { encoding: 'windows-1252', sep: '|', end: '\r', blankRows: true },
    { title: 'Wildlife strikes, 1990 to 2002', padding: ',,', quotesAll: true, capitals: true, gzip: true },
    { format: 'json', indent: 2, encoding: 'utf-16be', addBOM: true },
    { format: 'jsonl', encoding: 'windows-1252', gzip: true },
    { format: 'xml' },
    { second: { reversed: true, capitals: true, sep: ';', encoding: 'utf-16le' } },
  ];

  test.for(FORMS.filter((_, at) => IS_SOAK || at % 3 === 0))(
    '%j',
    async ({ spell = (cells) => cells, second, ...form }, { expect }) => {
      const tags = names.map((name) => (form.format === 'xml' ? name.replace(/\W/g, '_') : name));
      const contract = parse(readFileSync(BIRDSTRIKES_CONTRACT, 'utf8'));
      for (const [at, property] of contract.schema[0].properties.entries()) property.name = tags[at];
      const cut = second ? 5000 : rows.length;
      const root = folder({
        'contract.json': contract,
        ...saved('in/strikes [é] 1', tags, rows.slice(0, cut).map(spell), form),
        ...(second && saved('in/strikes 2', tags, rows.slice(cut), second)),
      });
      const target = { contract: { file: join(root, 'contract.json') }, path: join(root, 'out') };

      const result = await weir.load({ source: { path: join(root, 'in') }, target, onViolation: 'split' });

      expect(result.rows, result.failure?.message).toMatchObject({ valid: 9966, rejected: 34 });
      expect(sorted((await stored(target.path, tags)).map(Object.values))).toEqual(sorted(valid));
      expect(await column(`${target.path}_reject`, tags[0])).toHaveLength(34);
    },
  );
});

test('random tables in random forms read back equal', async () => {
  const oneOf = fc.constantFrom;
  const text = fc
    .string({ unit: oneOf(...'ab é€"\',;|\t\n\r\\#<&{1', '\r\n', 'NA'), maxLength: 6 })
    .chain((middle) => oneOf(`x${middle}x`, `"${middle}"`, 'None'));
  const cells = {
    string: text,
    integer: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
    number: fc.integer({ min: -99_999, max: 99_999 }).map((whole) => `${whole}.25`),
    date: fc
      .date({ min: new Date('1900'), max: new Date('2100'), noInvalidDate: true })
      .map((date) => date.toISOString().slice(0, 10)),
  };
  const form = fc.record({
    encoding: oneOf('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
    sep: oneOf(',', ';', '\t', '|'),
    end: oneOf('\n', '\r\n', '\r'),
    title: oneOf(undefined, 'Report; 2026, "final"'),
    padding: oneOf('', ',', ',,'),
    indent: oneOf(0, 2),
    ...Object.fromEntries(
      ['addBOM', 'gzip', 'reversed', 'capitals', 'quotesAll', 'blankRows', 'attributes'].map((key) => [
        key,
        fc.boolean(),
      ]),
    ),
  });
  const table = fc.array(oneOf('string', ...Object.keys(cells)), { maxLength: 4 }).chain((types) => {
    const row = fc.tuple(text, ...types.map((type) => fc.option(cells[type])));
    const file = fc.record({ form, rows: fc.array(row, { minLength: 1, maxLength: 8 }) });
    return fc.record({
      types: fc.constant(['string', ...types]),
      format: oneOf('csv', 'csv', 'csv', 'json', 'jsonl', 'xml'),
      files: fc.array(file, { minLength: 1, maxLength: 3 }),
    });
  });

  await fc.assert(
    fc.asyncProperty(table, async ({ types, format, files }) => {
      const properties = types.map((logicalType, at) => ({ name: `col_${at}`, logicalType }));
      const names = properties.map(({ name }) => name);
      const written = files.map(({ form, rows }, at) => saved(`part ${at}`, names, rows, { ...form, format }));
      const { valid, messages } = await readBack(Object.assign({}, ...written), { properties });
      expect(sorted(valid), messages).toEqual(sorted(files.flatMap(({ rows }) => rows)));
    }),
    { seed: Number(process.env.WEIR_TEST_SEED ?? 7), numRuns: IS_SOAK ? 50 : 10, endOnFailure: true },
  );
});

test('10,000 small files load without a call for each', async () => {
  const ids = Array.from({ length: 10_000 }, (_, id) => String(id));
  const { root, request, out } = orders();
  save(root, Object.fromEntries(ids.map((id) => [`in/${id}.csv`, id % 2 ? `id,qty\n${id},1\n` : `QTY;ID\n1;${id}\n`])));
  const calls = vi.spyOn(Session.prototype, 'responses');
  onTestFinished(() => calls.mockRestore());

  expect(await weir.load({ ...request, source: { path: join(root, 'in') } })).toMatchObject({ status: 'ok' });
  expect(calls.mock.calls.length).toBeLessThan(30);
  expect(await column(out, 'id')).toEqual(ids.sort());
});
