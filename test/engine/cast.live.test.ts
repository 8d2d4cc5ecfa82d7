import { expect, test } from 'vitest';
import { cast, storedType } from '../../engine/types/cast.js';
import { violation } from '../../engine/validation/row-rules.js';
import { toJavaRegex } from '../../formats/regex.js';
import { list, literal, raw, sql } from '../../spark/sql.js';
import { spark } from '../support/spark.js';

/** Each input's cast value as text, or `lost`. */
async function casts(inputs, from, to, shape) {
  const { value, fails } = cast(raw('given'), from, to, shape);
  const text = typeof to === 'string' ? sql`CAST(${value} AS string)` : sql`to_json(${value})`;
  const rows = await spark.rows(
    sql`SELECT IF(${fails?.(value) ?? sql`false`}, 'lost', ${text}) AS text FROM (SELECT explode(array(${list(inputs)})) AS given)`,
  );
  return rows.map(({ text }) => text);
}

const lost = (...texts) => Object.fromEntries(texts.map((text) => [text, 'lost']));

test.for([
  [
    'bigint',
    {
      ' 7 ': '7',
      '+7': '7',
      '7.00': '7',
      '7e3': '7000',
      '9223372036854775807': '9223372036854775807',
      ...lost('9223372036854775808', '1.5', '15e-1', '1,000', '0x10', '7L', '', '.'),
    },
  ],
  ['tinyint', { 127: '127', ...lost('128', '128.0') }],
  [
    'double',
    {
      '1.5': '1.5',
      '-.5': '-0.5',
      '1e3': '1000.0',
      ' 2 ': '2.0',
      NaN: 'NaN',
      '-Infinity': '-Infinity',
      '0e5': '0.0',
      '0.10000000000000001': '0.1',
      9007199254740992: '9.007199254740992E15',
      ...lost('9007199254740993', '1d', '1f', '0x1p3', '1e999', '1e-999', '1-2', '1,5', ''),
    },
  ],
  ['float', { '0.1': '0.1', '0.10000000149011612': '0.1', ...lost('0.123456789012', '16777217', '1e39') }],
  ['decimal(5,2)', { '1.2': '1.20', '1.230': '1.23', '1e2': '100.00', ...lost('1.239', '1000', '1e-3', 'NaN') }],
  ['boolean', { TRUE: 'true', no: 'false', 0: 'false', ...lost('2', 'maybe') }],
  [
    'date',
    {
      '2024-02-29': '2024-02-29',
      ' 2024-01-02 ': '2024-01-02',
      '2024-01-02T00:00:00': '2024-01-02',
      ...lost('2023-02-29', '2024', '2024-01', 'today', '2024-01-02 junk', '2024-01-02 10:00:00', '2024-01-2T'),
    },
  ],
  [
    'timestamp',
    {
      '2024-01-02 03:04:05': '2024-01-02 03:04:05',
      '2024-01-02T03:04:05.123456+01:00': '2024-01-02 02:04:05.123456',
      '2024-01-02T03:04Z': '2024-01-02 03:04:00',
      '2024-01-02': '2024-01-02 00:00:00',
      ...lost('2024-01-02 03:04:05.1234567', '03:04:05', 'now', '2024-01-02 25:00:00'),
    },
  ],
  ['timestamp_ntz', { '2024-01-02T03:04:05': '2024-01-02 03:04:05', ...lost('2024-01-02T03:04:05+01:00') }],
])('text becomes %s only where nothing is lost', async ([type, expected]) => {
  const texts = Object.keys(expected);
  const results = await casts(texts.map(literal), 'string', type);
  expect(Object.fromEntries(texts.map((text, index) => [text, results[index]]))).toEqual(expected);
});

test.for([
  ['double', 'int', ['2D', '1.5D', '1E10D', "double('NaN')", 'NULL'], ['2', 'lost', 'lost', 'lost', null]],
  ['double', 'decimal(5,2)', ['0.1D', '0.125D'], ['0.10', 'lost']],
  ['bigint', 'double', ['7L', '9007199254740993L'], ['7.0', 'lost']],
  ['timestamp', 'date', ["timestamp'2024-01-02'", "timestamp'2024-01-02 00:00:01'"], ['2024-01-02', 'lost']],
  ['binary', 'string', ["X'41'", "X'FF'"], ['A', 'lost']],
])('%s becomes %s only where nothing is lost', async ([from, to, inputs, expected]) => {
  expect(await casts(inputs.map(raw), from, to)).toEqual(expected);
});

test('a declared format is the only value format', async () => {
  expect(
    await casts(['03/04/2025', '2025-04-03', '31/02/2025'].map(literal), 'string', 'date', { format: 'dd/MM/yyyy' }),
  ).toEqual(['2025-04-03', 'lost', 'lost']);
});

test('JSON text is cast to any depth', async () => {
  const shape = { family: 'array', items: { family: 'object', fields: [{ name: 'n', family: 'integer' }] } };
  const texts = ['[{"n":1},{},null]', '[{"n":1.5}]', '[1]', '{"n":1}', '[{'];
  expect(await casts(texts.map(literal), 'string', storedType(shape, 'string', true), shape)).toEqual([
    '[{"n":1},{},null]',
    // A nested field that is lost breaks a rule of its own.
    '[{}]',
    '[null]',
    'lost',
    'lost',
  ]);
});

test.for([
  [
    'float',
    { kind: 'bound', operator: '<=', limit: '0.1' },
    ['0.1F', '0.2F', "float('NaN')", 'NULL'],
    [false, true, true, false],
  ],
  ['int', { kind: 'bound', operator: '>', limit: '0.5' }, ['0', '1'], [true, false]],
  ['bigint', { kind: 'bound', operator: '<', limit: '1e30' }, ['9223372036854775807L'], [false]],
  [
    'double',
    { kind: 'multipleOf', divisor: '0.01' },
    ['0.07D', '0D', '0.075D', "double('NaN')"],
    [false, false, true, true],
  ],
  ['int', { kind: 'valid', values: ['1', '2.5', 'x'] }, ['1', '2', 'NULL'], [false, true, false]],
  ['int', { kind: 'required', missingValues: ['-1', 'n/a'] }, ['-1', '0', 'NULL'], [true, false, true]],
])('on %s, %j flags the right rows', async ([type, check, inputs, expected]) => {
  const broken = violation(check, {
    value: raw('v'),
    type,
    original: raw('v'),
    originalType: type,
    castFailed: sql`false`,
  });
  const rows = await spark.rows(
    sql`SELECT ${broken} AS broken FROM (SELECT explode(array(${list(inputs.map(raw))})) AS v)`,
  );
  expect(rows.map(({ broken }) => broken)).toEqual(expected);
});

test('a pattern means in Spark what it means in ECMA-262', async () => {
  const patterns = [
    '^a$',
    'a\\$',
    '[$]$',
    '[[a]',
    '[a&&b]',
    '^[^]$',
    '[]',
    '^\\s$',
    '^[^\\s]$',
    '^[\\S]$',
    'a{',
    'a{2}$',
    '^(a|b$)',
    '[\\b]',
    '[^^]',
  ];
  const texts = ['a', 'a\n', 'a$', '$', '[', '&', '\n', '\u00a0', 'a{', 'aa', 'b', '\b', '^'];
  const pairs = patterns.flatMap((pattern) => texts.map((text) => [pattern, text]));
  const [{ found }] = await spark.rows(
    sql`SELECT array(${list(pairs.map(([pattern, text]) => sql`${literal(text)} RLIKE ${literal(toJavaRegex(pattern))}`))}) AS found`,
  );
  expect(pairs.filter(([pattern, text], index) => found[index] !== new RegExp(pattern).test(text))).toEqual([]);
});
