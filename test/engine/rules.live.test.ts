import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'vitest';
import { emptySnapshot } from '../../engine/sources/snapshot.js';
import { validate } from '../../engine/validation/validate.js';
import { readDocument } from '../../formats/document.js';
import { readContract } from '../../formats/odcs/contract.js';
import { CORPUS, folder, odcs } from '../support/files.js';
import { readBack, workspaceIn } from '../support/reading.js';

/** Each case has a property `v`, the values that pass, and those that fail with the rule that they break. */
const typed = (logicalType, logicalTypeOptions, keys) => ({ logicalType, logicalTypeOptions, ...keys });
const text = (format) => typed('string', { format });
const items = (item, options) => typed('array', options, { items: item });
const object = (properties, options) => typed('object', options, { properties });
const PRICE = { name: 'price', ...typed('number', { minimum: 0 }), required: true };

const CASES = {
  email: [
    text('email'),
    ['a.b@c.org'],
    [
      ['a@', 'format'],
      ['a@b.org\n', 'format'],
    ],
  ],
  uuid: [text('uuid'), ['123e4567-e89b-12d3-a456-426614174000'], [['123', 'format']]],
  uri: [text('uri'), ['https://a.org/b?c#d'], [['no scheme', 'format']]],
  hostname: [text('hostname'), ['a.b-c.org'], [['-a.org', 'format']]],
  ipv4: [text('ipv4'), ['192.0.2.1'], [['192.0.2.256', 'format']]],
  ipv6: [text('ipv6'), ['::1', '2001:db8::8:800'], [['1::2::3', 'format']]],
  byte: [text('byte'), ['YQ=='], [['YQ=', 'format']]],
  u8: [
    typed('integer', { format: 'u8' }),
    [0, 255],
    [
      [256, 'format'],
      [-1, 'format'],
    ],
  ],
  enum: [{ logicalType: 'integer', enum: [{ value: 1 }, { value: 2 }] }, [1, '02'], [[3, 'enum']]],
  time: [typed('time', { maximum: '12:00:00' }), ['11:59'], [['12:00:01', 'maximum']]],
  zone: [typed('timestamp', { timezone: true }), ['2026-01-01T00:00:00+01:00'], [['2026-01-01T00:00:00', 'timezone']]],
  between: [
    typed('integer', {}, { quality: [{ mustBeBetween: [1, 3] }] }),
    [2],
    [
      [1, 'mustBeBetween'],
      [3, 'mustBeBetween'],
    ],
  ],
  listed: [{ quality: [{ rule: 'enum', mustBe: ['EUR'] }] }, ['EUR'], [['USD', 'enum']]],
  regex: [{ quality: [{ rule: 'regex', mustBe: '^\\d+$' }] }, ['12'], [['d', 'regex']]],
  old: [{ quality: [{ rule: 'validValues', validValues: ['a', null] }] }, ['a'], [['b', 'validValues']]],
  sizes: [
    items({ logicalType: 'integer' }, { minItems: 1, maxItems: 2, uniqueItems: true }),
    [[1, 2]],
    [
      [[], 'minItems'],
      [[1, 2, 3], 'maxItems'],
      [[1, 1], 'uniqueItems'],
    ],
  ],
  deep: [
    items(object([{ name: 'lines', ...items(object([PRICE])) }])),
    [[{ lines: [{ price: 1 }] }, {}], []],
    [
      [[{ lines: [{ price: 1 }, { price: -1 }] }], '[].lines[].price.minimum'],
      [[{ lines: [{}] }], '[].lines[].price.required'],
      [[{ lines: [{ price: 'x' }] }], '[].lines[].price.type'],
    ],
  ],
  keys: [
    object([{ name: 'a' }, { name: 'b' }], { required: ['a'], maxProperties: 1 }),
    [{ a: 'x' }],
    [
      [{ b: 'x' }, 'required'],
      [{ a: 'x', b: 'y' }, 'maxProperties'],
    ],
  ],
  map: [
    { logicalType: 'map', map: { key: typed('string', { maxLength: 2 }), value: typed('integer', { minimum: 0 }) } },
    [{ de: 1, fr: 2 }, {}],
    [
      [{ deu: 1 }, '{key}.maxLength'],
      [{ de: -1 }, '{}.minimum'],
      [{ de: 'x' }, '{}.type'],
    ],
  ],
  vector: [
    typed('vector', { dimensions: 2, normalized: true }),
    [[0.6, 0.8]],
    [
      [[1], 'dimensions'],
      [[1, 1], 'normalized'],
    ],
  ],
  within: [
    items(object([{ name: 'n', logicalType: 'integer', unique: true }])),
    [[{ n: 1 }], [{ n: 1 }, { n: 2 }]],
    [[[{ n: 3 }, { n: 3 }], '[].n.unique']],
  ],
};

/** The rule that each faulty value breaks. */
const BROKEN = Object.entries(CASES).flatMap(([name, [, , bad]]) =>
  bad.map(([, rule]) => `${name}${/^\w/.test(rule) ? '.' : ''}${rule}`),
);

test('each type option, format and dialect rejects its own rows, by the path of the rule', async ({ expect }) => {
  const cases = Object.entries(CASES);
  const rows = cases.flatMap(([name, [, good, bad]]) =>
    [...good, ...bad.map(([value]) => value)].map((value) => JSON.stringify({ [name]: value })),
  );
  const properties = cases.map(([name, [property]]) => ({ name, ...property }));
  const { valid, rejects, notEnforced, findings } = await readBack({ 'a.jsonl': rows.join('\n') }, { properties });

  expect([rejects, notEnforced]).toEqual([BROKEN, []]);
  expect(valid).toHaveLength(rows.length - BROKEN.length);
  expect(findings).toContainEqual(
    expect.objectContaining({
      column: 'deep[].lines[].price',
      message: 'In 1 row, "deep[].lines[].price" is below 0.',
    }),
  );
});

test.concurrent('physical names are stored, and a default zone is for times that name none', async ({ expect }) => {
  const properties = [
    { name: 'Order id', physicalName: 'order_id', logicalType: 'integer', required: true },
    {
      name: 'seen',
      physicalName: 'seen_at',
      ...typed('timestamp', { defaultTimezone: 'Europe/Berlin', maximum: '2026-07-01T12:00:00' }),
    },
  ];
  const csv = 'order_id,seen\n1,2026-07-01 12:00:00\n2,2026-01-01T12:00:00Z\n3,2026-07-01T11:00:00Z\n';
  expect(await readBack({ 'a.csv': csv }, { properties })).toMatchObject({
    valid: [
      ['1', '2026-07-01 10:00:00'],
      ['2', '2026-01-01 12:00:00'],
    ],
    rejects: ['seen.maximum'],
  });
});

test.concurrent('each metric meets each operator, in rows or percent', async ({ expect }) => {
  // Of the four rows one is NULL, two are missing or invalid, and two take part in a duplicate.
  const metrics = [
    ['nullValues', 1],
    ['missingValues', 2, { missingValues: ['n/a'] }],
    ['invalidValues', 2, { validValues: ['n/a'] }],
    ['duplicateValues', 2],
  ];
  const operators = (n) => ({
    mustBe: [n, n + 1],
    mustNotBe: [n + 1, n],
    mustBeGreaterThan: [n - 1, n],
    mustBeGreaterOrEqualTo: [n, n + 1],
    mustBeLessThan: [n + 1, n],
    mustBeLessOrEqualTo: [n, n - 0.5],
    mustBeBetween: [
      [n - 1, n + 1],
      [n, n + 1],
    ],
    mustNotBeBetween: [
      [n, n + 1],
      [n - 1, n + 1],
    ],
  });
  const rules = (metric, n, keys) =>
    Object.entries(operators(n)).flatMap(([operator, limits]) =>
      limits.map((limit, fails) => ({
        id: `${fails ? 'fails' : 'holds'} ${metric} ${operator} ${n}`,
        metric,
        [operator]: limit,
        ...keys,
      })),
    );
  const quality = metrics.flatMap(([metric, n, args]) => [
    ...rules(metric, n, { arguments: args }),
    ...rules(metric, n * 25, { arguments: args, unit: 'percent' }),
  ]);
  const counts = rules('rowCount', 4);
  const { findings, rows } = await readBack(
    { 'a.csv': 'id,v\n1,\n2,n/a\n3,x\n4,x\n' },
    { properties: [{ name: 'id' }, { name: 'v', quality }], object: { quality: counts } },
  );
  const failing = [...quality, ...counts].map(({ id }) => id).filter((id) => id.startsWith('fails'));
  expect(findings.map(({ rule }) => rule).sort()).toEqual(failing.sort());
  expect(rows.rejected).toBe(0);
});

const query = (id, query, keys) => ({ id, type: 'sql', query, ...keys });

test.concurrent('SQL rules run on the cast rows, and one that the data breaks is a finding', async ({ expect }) => {
  const quality = [
    query('count', `SELECT COUNT(*) FROM \${object} WHERE "net weight" > 6`, { mustBe: 1 }),
    query('flag', 'SELECT max(`net weight`) < 5 FROM t', { mustBe: true }),
    query('zero', 'SELECT sum(1 / (`net weight` - 6)) FROM {object}', { mustBeLessThan: 9 }),
    query('none', 'SELECT 1 FROM {object} WHERE false;', { mustBe: 1, severity: 'warning' }),
  ];
  const { findings, passed } = await readBack(
    { 'a.csv': 'net weight\n6\n10\n' },
    { properties: [{ name: 'net weight', logicalType: 'integer' }], object: { quality } },
  );
  expect(passed).toContain('count');
  expect(
    findings.map(({ rule, severity, message }) => [rule, severity, message.split(', but ')[1].slice(0, 16)]),
  ).toEqual([
    ['flag', 'error', 'it is false.'],
    ['zero', 'error', 'the query failed'],
    ['none', 'warning', 'there is no valu'],
  ]);
});

test.concurrent.for([
  ['SELECT nothing FROM {object}', /"q" cannot run.*nothing/s],
  ['DROP TABLE t', /only reads/],
  ['WITH x AS (SELECT 1) INSERT INTO t SELECT * FROM x', /"q" cannot run/],
])('%s is a bad request', async ([text, message], { expect }) => {
  const reading = readBack(
    { 'a.csv': 'a\n1\n' },
    { properties: [{ name: 'a' }], object: { quality: [query('q', text, { mustBe: 0 })] } },
  );
  await expect(reading).rejects.toThrow(message);
});

test.concurrent('freshness is of the newest row, and retention of the oldest', async ({ expect }) => {
  const ago = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();
  const level = (id, property, value, unit) => ({ id, property, value, unit, element: 't.at' });
  const slaProperties = [
    level('fresh', 'latency', 3, 'h'),
    level('stale', 'freshness', 60, 'm'),
    level('kept', 'retention', 'P3D'),
    level('overdue', 'retention', 1, 'd'),
  ];
  const { findings } = await readBack(
    { 'a.csv': `at\n${ago(2)}\n${ago(50)}\n` },
    { properties: [{ name: 'at', logicalType: 'timestamp' }], top: { slaProperties } },
  );
  expect(findings.map(({ rule }) => rule)).toEqual(['stale', 'overdue']);
});

/** The report on a dataset that has the contract's columns and no rows. */
async function onNoRows(contract) {
  const { isSchemaOnly: _, ...snapshot } = emptySnapshot(
    contract.columns.map(({ name }) => ({ name, type: 'string' })),
  );
  const options = { name: 'a', extraColumns: 'drop', samples: 0, now: 0 };
  return (await validate(workspaceIn(folder()), snapshot, contract, options)).report;
}

test.concurrent('on no rows each row rule holds, and each dataset rule has its answer', async ({ expect }) => {
  const level = (id, property) => ({ id, property, value: 1, unit: 'd', element: 't.at' });
  const quality = [
    { id: 'few nulls', metric: 'nullValues', mustBeLessThan: 10, unit: 'percent' },
    { id: 'some nulls', metric: 'nullValues', mustBeGreaterThan: 0 },
    { id: 'few twins', metric: 'duplicateValues', mustBeLessThan: 2 },
  ];
  const properties = [
    { name: 'id', logicalType: 'integer', required: true, unique: true, quality },
    { name: 'at', logicalType: 'timestamp' },
    ...Object.entries(CASES).map(([name, [property]]) => ({ name, ...property })),
  ];
  const ofObject = [
    { id: 'no rows', metric: 'rowCount', mustBe: 0 },
    { id: 'some rows', metric: 'rowCount', mustBeGreaterThan: 0 },
    query('count', 'SELECT count(*) FROM {object}', { mustBe: 0 }),
    query('greatest', 'SELECT max(id) FROM {object}', { mustBeLessThan: 9 }),
  ];
  const slaProperties = [level('fresh', 'latency'), level('kept', 'retention')];
  const { findings, passed } = await onNoRows(
    readContract(odcs(properties, { slaProperties }, { quality: ofObject })).value,
  );

  expect(Object.fromEntries(findings.map(({ rule, message }) => [rule, message]))).toEqual({
    'some nulls': expect.stringMatching(/^In 0 of 0 rows, .* above 0\.$/),
    'some rows': expect.stringMatching(/but it is 0\.$/),
    greatest: expect.stringMatching(/but there is no value\.$/),
    fresh: expect.stringMatching(/but there is no value\.$/),
  });
  expect(passed).toEqual(
    expect.arrayContaining([
      'id.required',
      'id.unique',
      'few nulls',
      'few twins',
      'no rows',
      'count',
      'kept',
      ...BROKEN,
    ]),
  );
});

const ODCS = join(CORPUS, 'odcs');

test.skipIf(!existsSync(ODCS))(
  "on no rows, the standard's examples fail only the rules that ask for rows (skipped without ../shared/corpus)",
  async ({ expect }) => {
    const [passed, failed] = [[], []];
    for (const file of readdirSync(ODCS, { recursive: true }).filter((file) => /^examples.*yaml$/.test(file))) {
      const { value } = await readDocument(join(ODCS, file));
      for (const { name } of value.schema?.filter(({ properties }) => properties) ?? []) {
        const contract = readContract(value, { object: name }).value;
        const report = await onNoRows(contract);
        expect(report.passed).toEqual(expect.arrayContaining(contract.rules.map(({ name }) => name)));
        passed.push(...report.passed);
        failed.push(...report.findings.map(({ message }) => `${basename(file)}: ${message}`));
      }
    }
    expect(passed.length).toBeGreaterThan(100);
    expect(failed).toEqual(['full-example.odcs.yaml: The number of rows must be above 1000000, but it is 0.']);
  },
);
