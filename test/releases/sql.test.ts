// Pins all that typical requests send to Spark. After a change that is meant, ask a real Spark and read the diff:
//   WEIR_RECORD_SPARK=sc://127.0.0.1:15002 npx vitest run --project pure test/releases/sql --update
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { test } from 'vitest';
import { folder, odcs } from '../support/files.js';
import { sentBy } from './tape.js';

const FILES = {
  'plain.csv': 'id,qty\n1,5\n2,0\n3,many\n',
  'twice.csv': 'id,qty\n1,5\n1,6\n2,7\n',
  'sound.csv': 'id,qty\n1,5\n9,7\n',
  'german.csv': 'id;day;amount\n1;31.01.2026;1.234,50\n2;01.02.2026;7,25\n3;never;0,75\n',
  'quoted.csv': 'id,qty,note\n1,5,"two\nlines"\n2,0,"a ""word"""\n',
  'in/a.csv': 'id,qty\n1,5\n',
  'in/b.csv': 'qty,id\n6,2\n',
  'lines.jsonl': '{"id":1,"lines":[{"price":2.5}]}\n{"id":2,"lines":[{"price":-1}]}\n{"id":\n',
  'list.json': '[\n{"id":1,"qty":5},\n{"id":2,"qty":0}\n]\n',
  'orders.xml': '<orders>\n<order id="1"><qty>5</qty></order>\n<order id="2"><qty>0</qty></order>\n</orders>\n',
};

const contract = (...properties) => ({ file: join(folder({ 'c.json': odcs(properties) }), 'c.json') });
const id = { name: 'id', logicalType: 'integer', required: true };
const qty = { name: 'qty', logicalType: 'integer', logicalTypeOptions: { minimum: 1 } };
const price = { name: 'price', logicalType: 'number', logicalTypeOptions: { minimum: 0 } };
const ORDERS = contract(id, qty);
const KEYED = contract({ ...id, primaryKey: true }, qty);
const ROWS = { sql: 'SELECT * FROM VALUES (1L, 5L), (2L, 0L) AS v(id, qty)' };

const load = (source, target, keys) => [
  'load',
  {
    loadId: 'pin',
    source: typeof source === 'string' ? { path: source } : source,
    target: { contract: ORDERS, path: 'out', ...target },
    onViolation: 'split',
    ...keys,
  },
];
const seed = (target) => load(ROWS, target, { loadId: 'seed', onViolation: 'noop' });
const check = (name, given, keys) => ({ check: { function: name, arguments: given }, ...keys });

const RUNS = {
  'csv-split': [load('plain.csv')],
  'csv-block': [load('plain.csv', {}, { onViolation: 'block' })],
  'csv-annotate': [load('plain.csv', {}, { onViolation: 'annotate' })],
  'csv-detected-formats': [
    load('german.csv', {
      contract: contract(id, { name: 'day', logicalType: 'date' }, { name: 'amount', physicalType: 'decimal(10,2)' }),
    }),
  ],
  'csv-quoted-to-json': [load('quoted.csv', { format: 'json' }, { extraColumns: 'keep' })],
  'csv-incremental': [load({ path: 'in', format: 'csv', incremental: true })],
  'csv-read': [['read', { loadId: 'pin', source: { path: 'plain.csv', contract: ORDERS } }]],
  'json-nested': [
    load('lines.jsonl', {
      contract: contract(id, { name: 'lines', logicalType: 'array', items: { properties: [price] } }),
    }),
  ],
  'json-list-to-csv': [load('list.json', { format: 'csv' })],
  'xml-split': [load('orders.xml')],
  'parquet-overwrite': [
    seed({ path: 'source', format: 'parquet' }),
    load({ path: 'source', format: 'parquet' }, { mode: 'overwrite' }),
  ],
  'delta-split': [seed({ path: 'source' }), load('source')],
  merge: [seed(), load('sound.csv', { contract: KEYED, mode: 'merge' })],
  'unique-keys': [load('twice.csv', { contract: KEYED })],
  'unique-across-loads': [seed(), load('sound.csv', { contract: KEYED, uniqueAcrossLoads: true })],
  'foreign-keys': [
    load(
      'sound.csv',
      { contract: contract({ ...id, relationships: [{ to: 'known.id' }] }, qty) },
      { references: { known: ROWS } },
    ),
  ],
  'row-checks': [
    load('plain.csv', undefined, {
      checks: [
        check('is_in_range', { column: 'qty', min_limit: 1, max_limit: 4 }, { criticality: 'warn' }),
        check('sql_expression', { expression: 'qty > id' }, { message_expr: "concat('Order ', id)" }),
      ],
      expectations: { even: 'id % 2 = 0' },
    }),
  ],
  'dataset-checks': [
    load('twice.csv', undefined, {
      checks: [
        check('is_unique', { columns: ['id'] }),
        check('is_aggr_not_less_than', { column: 'qty', aggr_type: 'avg', limit: 1 }),
      ],
    }),
  ],
  'quality-rules': [
    load('sound.csv', {
      contract: contract(id, {
        ...qty,
        quality: [
          { metric: 'nullValues', mustBeLessThan: 5, unit: 'percent' },
          { type: 'sql', query: 'SELECT max({property}) FROM {object}', mustBeLessThan: 100 },
        ],
      }),
    }),
  ],
  transform: [load('sound.csv', {}, { transform: 'SELECT id, CAST(qty AS int) - 5 AS qty FROM source' })],
  reprocess: [load(ROWS), ['reprocess', { loadId: 'pin', transform: 'SELECT id, qty + 1 AS qty FROM source' }]],
};

async function record(runs, file, spark) {
  const tape = { root: folder(FILES), answers: {} };
  for (const name of Object.keys(FILES)) utimesSync(join(tape.root, name), 1e9, 1e9);
  await sentBy(runs, tape, spark);
  writeFileSync(file, gzipSync(JSON.stringify(tape)));
}

test.for(Object.keys(RUNS))('%s sends the SQL that it always has', { timeout: 300_000 }, async (name, { expect }) => {
  const file = new URL(`sql/${name}.answers.gz`, import.meta.url);
  if (process.env.WEIR_RECORD_SPARK) await record(RUNS[name], file, process.env.WEIR_RECORD_SPARK);
  const sent = await sentBy(RUNS[name], JSON.parse(gunzipSync(readFileSync(file))));
  await expect(sent).toMatchFileSnapshot(`sql/${name}.sql`);
  expect(sent.match(/-- FAILED.*/)).toBeNull();
});
