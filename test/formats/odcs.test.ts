import { expect, test } from 'vitest';
import { readContract } from '../../formats/odcs/contract.js';
import { badRequest } from '../../model/errors.js';
import { odcs } from '../support/files.js';

const one = (property, top, object) => readContract(odcs([{ name: 'a', ...property }], top, object));

test.for([
  [{ physicalType: 'NUMERIC(8, 5)' }, { family: 'number', type: 'decimal(8,5)' }],
  [{ logicalType: 'integer', physicalType: 'NUMBER(10)' }, { type: 'decimal(10,0)' }],
  [{ physicalType: 'Double Precision' }, { type: 'double' }],
  [{ physicalType: 'timestamp(3) without time zone' }, { type: 'timestamp_ntz' }],
  [
    { logicalType: 'date', physicalType: 'varchar(10)' },
    { family: 'date', type: undefined },
  ],
  [
    { logicalType: 'date', logicalTypeOptions: { format: 'YYYY-MM-DDTHH:mm' } },
    { family: 'timestamp', format: "yyyy-MM-dd'T'HH:mm" },
  ],
  [
    { logicalType: 'date', logicalTypeOptions: { format: 'yyyy-mm-dd' } },
    { family: 'date', format: 'yyyy-MM-dd' },
  ],
  [{ logicalType: 'timestamp', logicalTypeOptions: { format: 'HH:mm dd/mm/yyyy' } }, { format: 'HH:mm dd/MM/yyyy' }],
  [{ properties: [{ name: 'b', classification: 'PII' }] }, { family: 'object', sensitive: true }],
])('%j is read by its meaning', ([property, column]) => {
  expect(one(property).value.columns[0]).toMatchObject(column);
});

test('each constraint becomes a rule with a name of its own', () => {
  const quality = [
    { metric: 'nullValues', mustBe: 0, severity: 'Info' },
    { metric: 'nullValues', mustBe: 0, severity: 'critical' },
  ];
  const { rules, primaryKey, partitionBy } = readContract(
    odcs(
      [
        { name: 'a', physicalType: 'varchar(3)', primaryKey: true, primaryKeyPosition: 2, partitioned: true, quality },
        {
          name: 'b',
          logicalType: 'integer',
          primaryKey: true,
          primaryKeyPosition: 1,
          logicalTypeOptions: { minimum: 0, exclusiveMinimum: true },
        },
      ],
      {},
      { quality: [{ id: 'pair', metric: 'duplicateValues', arguments: { properties: ['A', 'b'] }, mustBe: 0 }] },
    ),
  ).value;
  expect([primaryKey, partitionBy]).toEqual([['b', 'a'], ['a']]);
  expect(
    rules.map(({ name, severity, members, check }) => [name, severity, members.join(), ...Object.values(check)]),
  ).toEqual([
    ['a.required', 'error', 'a', 'required'],
    ['a.physicalType', 'error', 'a', 'length', '<=', 3],
    ['a.nullValues', 'warning', 'a', 'required'],
    ['a.nullValues#2', 'error', 'a', 'required'],
    ['b.required', 'error', 'b', 'required'],
    ['b.minimum', 'error', 'b', 'bound', '>', '0'],
    ['t.primaryKey', 'error', 'b,a', 'unique'],
    ['pair', 'error', 'a,b', 'unique'],
  ]);
});

test('a rule that is not enforced is listed', () => {
  const property = {
    physicalType: 'geography',
    logicalTypeOptions: { format: 'iban' },
    colour: 'red',
    quality: [
      { id: 'soda', type: 'custom' },
      { id: 'prose', type: 'text' },
      { id: 'empty' },
      { id: 'elsewhere', type: 'sql', query: 'SELECT count(*) FROM {schema}.other', mustBe: 0 },
    ],
  };
  const { rules, measures, notEnforced } = one(property, {
    slaProperties: [
      { property: 'latency', value: 1 },
      { property: 'availability', value: 99 },
    ],
  }).value;
  expect([rules, measures]).toEqual([[], []]);
  expect(notEnforced.map(({ rule }) => rule).sort()).toEqual([
    'a.colour',
    'a.format',
    'a.physicalType',
    'elsewhere',
    'empty',
    'prose',
    'sla.availability',
    'sla.latency',
    'soda',
  ]);
});

test('variables take their value, else their default, and never become empty', () => {
  const document = odcs([
    { name: 'a', logicalType: 'integer', logicalTypeOptions: { minimum: `\${LOW}`, maximum: `\${HIGH:-9}` } },
  ]);
  const { rules } = readContract(document, { variables: (name) => ({ LOW: '2', HIGH: '' })[name] }).value;
  expect(rules.map(({ check }) => check.limit)).toEqual(['2', '9']);
  expect(readContract(document).problems).toMatchObject([{ message: expect.stringContaining('LOW has no value') }]);
});

test('a contract with several objects needs one named', () => {
  const document = odcs([], {
    schema: [{ name: 'orders', physicalName: 'tbl_orders', properties: [{ name: 'a' }] }, { name: 'lines' }],
  });
  expect(readContract(document, { object: 'TBL_orders' }).value).toMatchObject({
    object: 'orders',
    columns: [{ name: 'a' }],
  });
  expect(readContract(document).problems[0].message).toContain('"orders", "lines"');
  expect(readContract(document, { object: 'line' }).problems[0].message).toContain('did you mean "lines"');
});

test.for([
  [{ requried: true }, 'requried: unknown key; did you mean "required"?'],
  [{ required: 'yes' }, 'required: must be true or false'],
  [{ logicalType: 'integr' }, 'logicalType: "integr" is not allowed; did you mean "integer"?'],
  [{ logicalType: 'integer', logicalTypeOptions: { minimun: 1 } }, 'minimun: unknown key; did you mean "minimum"?'],
  [{ logicalType: 'integer', logicalTypeOptions: { minimum: '1; DROP' } }, 'must be a number'],
  [{ logicalType: 'date', logicalTypeOptions: { maximum: '2023-02-29' } }, 'must be written like'],
  [{ logicalType: 'number', logicalTypeOptions: { multipleOf: 0 } }, 'needs a number above 0'],
  [{ logicalTypeOptions: { pattern: '(' } }, 'the pattern of "a" is not valid'],
  [{ quality: [{ metric: 'nulValues', mustBe: 0 }] }, 'did you mean "nullValues"?'],
  [{ quality: [{ metric: 'invalidValues', mustBe: 0 }] }, 'needs validValues or a pattern'],
  [{ quality: [{ metric: 'nullValues' }] }, 'needs an operator'],
])('%j is one problem', ([property, message]) => {
  const { problems } = one(property);
  expect(problems).toHaveLength(1);
  expect(badRequest(problems, () => '').message).toContain(message);
});

test('two properties may not differ by case alone', () => {
  expect(readContract(odcs([{ name: 'a' }, { name: 'A ' }])).problems).toMatchObject([
    { message: '"A " is declared twice' },
  ]);
});

const formerly = (value) => ({ customProperties: [{ property: 'aliases', value }] });

test('aliases are the former names of a property at any depth, each once', () => {
  const [column] = one({ ...formerly(['old', 'OLD ', 'A']), properties: [{ name: 'b', ...formerly('old') }] }).value
    .columns;
  expect([column.formerNames, column.fields[0].formerNames]).toEqual([['old'], ['old']]);
});

test.for([
  [[5], {}, 'customProperties[0].value[0]: the aliases of "b" must be a name or a list of names'],
  [{ old: 'x' }, {}, 'customProperties[0].value: the aliases of "b" must be'],
  [' A', {}, '" A" is a name of "a"'],
  ['p', { physicalName: 'P' }, '"p" is a name of "a"'],
  [['x'], formerly('X'), '"x" is a former name of "a"'],
])('the aliases %j are a mistake', ([value, sibling, message]) => {
  const { problems } = readContract(
    odcs([
      { name: 'a', ...sibling },
      { name: 'b', ...formerly(value) },
    ]),
  );
  expect(problems).toHaveLength(1);
  expect(badRequest(problems, () => '').message).toContain(message);
});
