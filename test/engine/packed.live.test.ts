import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { folder, ORDERS, odcs, save } from '../support/files.js';
import { workbook, ZSTD, zip } from '../support/packed.js';
import { readBack } from '../support/reading.js';
import { column } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const { properties } = ORDERS;
const typed = (types) => Object.entries(types).map(([name, logicalType]) => ({ name, logicalType }));
const sheet = (...rows) => workbook([['id', 'qty'], ...rows]);

describe.concurrent('workbooks and archives', () => {
  test('a sheet is read below its title, with its values as they are meant', async ({ expect }) => {
    const day = { v: 45688, format: 14 };
    const book = await workbook({
      Notes: [['Ask Ann']],
      Goods: [
        ['Goods; January'],
        [],
        ['ean', 'zip', 'day', 'price', 'note'],
        [{ v: '4.006381333931E+12' }, { v: 501, format: '00000' }, day, 1.234, 'a "b"\nc\\'],
        [2, null, day, { t: 'e', v: '#N/A' }],
        [3, null, day, '1,5'],
        [4, null, day, '2,5'],
        ['Total'],
      ],
    });
    const { valid, rejects, messages } = await readBack(
      { 'a.xlsx': book },
      {
        properties: typed({ ean: 'integer', zip: 'string', day: 'date', price: 'number', note: 'string' }),
        options: { skipFooter: 1, sep: ';', encoding: 'UTF-16' },
      },
    );
    expect(valid).toEqual([['4006381333931', '00501', '2025-01-31', '1.234', 'a "b"\nc\\']]);
    expect(rejects).toEqual(Array(3).fill('price.type'));
    expect(messages).toMatch(/warning: \S+\/in\/a\.xlsx has errors in cells, such as #N\/A in D5/);
  });

  test('date cells and number cells take no format from the contract or from other files', async ({ expect }) => {
    const day = { v: 45688, format: 14 };
    const files = {
      'a.csv': 'due;paid;price\n30.01.2025;30/01/2025;1,5\n30.01.2025;30/01/2025;2.000\n',
      'b.xlsx': await workbook([
        ['due', 'paid', 'price'],
        [day, day, 1.234],
        ['29.01.2025', '29/01/2025', 2.345],
      ]),
    };
    const [due, ...others] = typed({ due: 'date', paid: 'date', price: 'number' });
    const { valid } = await readBack(files, {
      properties: [{ ...due, logicalTypeOptions: { format: 'dd.MM.yyyy' } }, ...others],
      options: { dateFormat: 'd/M/yyyy' },
    });
    expect(valid.sort()).toEqual([
      ['2025-01-29', '2025-01-29', '2.345'],
      ['2025-01-30', '2025-01-30', '1.5'],
      ['2025-01-30', '2025-01-30', '2000.0'],
      ['2025-01-31', '2025-01-31', '1.234'],
    ]);
  });

  test('texts keep their bytes, and the folders above an archive are columns', async ({ expect }) => {
    const archive = await zip({
      'wide.csv': Buffer.from('\uFEFFid\tname\r\n1\tЯн', 'utf16le'),
      'western.csv': Buffer.from('id;name\r2;René\r', 'latin1'),
      'empty.csv': '',
    });
    const files = { 'at=a%3Ab/a.zip': archive, 'at=007/b.csv': 'id,name\n3,Bo\n' };
    const { valid, messages } = await readBack(files, { options: { pathGlobFilter: '{a.zip,b.csv}' } });
    expect(valid.sort()).toEqual([
      ['1', 'Ян', 'a:b'],
      ['2', 'René', 'a:b'],
      ['3', 'Bo', '007'],
    ]);
    expect(messages).toMatch(/a\.zip\/empty\.csv is empty/);
  });

  test('an archive of several messages keeps its lines in order', async ({ expect }) => {
    const notes = [17e6, 3, 1e6].map((size) => randomBytes(size).toString('base64').slice(0, size));
    const lines = notes.map((note, at) => JSON.stringify({ id: at, qty: note.length, note }));
    const archive = await zip(
      { 'a.jsonl': ['{"id":9,"qty":9}\n'.repeat(200), ...lines].join('\n'), 'b.csv': 'x' },
      { compress: false },
    );
    const { valid } = await readBack({ 'a.zip': archive }, { properties, options: { pathGlobFilter: '*.jsonl' } });
    expect(valid.slice(200)).toEqual(notes.map((note, at) => [String(at), String(note.length)]));
  });

  test('files that cannot be unpacked are all named, and no row is taken', async ({ expect }) => {
    const files = { 'a.csv': ORDERS.csv, 'b.csv.zst': ZSTD.first.subarray(0, 15), 'c.xlsx': 'id' };
    const { valid, messages } = await readBack(files, { properties });
    expect(valid).toEqual([]);
    expect(messages).toMatch(/^error: \S+\/b\.csv\.zst is truncated.*\nerror: \S+\/c\.xlsx is not a workbook.*$/);
  });

  test('an incremental load takes a mixed folder once, under the names of its files', async ({ expect }) => {
    const { request, path, out, rejects } = arrivals({ source: { incremental: true, format: undefined } });
    save(path, {
      'a.csv': 'id,qty\n3,1\n',
      'b.csv.zst': Buffer.concat([ZSTD.first, ZSTD.second]),
      'c 100%+.zip': await zip({ 'in/ü #1.csv': 'qty;id\n1;4\n0;5\n' }),
      'd.xlsx': await sheet([6, 1], [7, 0]),
    });
    const loadId = crypto.randomUUID();
    const first = await weir.load({ ...request, loadId });
    expect(first.rows, first.failure?.message).toMatchObject({ read: 7, rejected: 3 });
    expect(first.detected.layouts.at(-1)).toMatchObject({ path: join(path, 'd.xlsx'), sheet: 'Sheet1' });
    expect(JSON.stringify(first)).not.toMatch(/unpacked-/);
    const names = (await column(rejects, '_source_file')).map((file) => file.split(`${path}/`)[1]);
    expect(names).toEqual(['b.csv.zst', 'c 100%+.zip/in/ü #1.csv', 'd.xlsx']);

    save(path, { 'e.xlsx': await sheet([8, 1]) });
    expect((await weir.load(request)).rows.read).toBe(1);
    await outcome(await weir.start({ loadId, transform: 'SELECT id, 1 AS qty FROM source' }, 'reprocessRejects'));
    expect(await column(out, 'id')).toEqual([...'12345678']);
  });

  test('the snapshot of a read outlasts its run and its file', async ({ expect }) => {
    const root = folder({ 'a.jsonl.zst': ZSTD.json, 'contract.json': odcs(properties) });
    const [path, contract] = [join(root, 'a.jsonl.zst'), { file: join(root, 'contract.json') }];
    const { snapshot } = await weir.read({ source: { path, contract } });
    rmSync(path);
    await weir.load({ source: { snapshot: snapshot.id }, target: { contract, path: join(root, 'out') } });
    expect(await column(join(root, 'out'), 'qty')).toEqual(['5']);
  });
});
