import { join } from 'node:path';
import readWorkbook from 'read-excel-file/node';
import { expect, test } from 'vitest';
import { readDischema } from '../../dve/dischema/dischema.js';
import { filterMessages } from '../../dve/dischema/messages.js';
import { buildErrorSheets } from '../../dve/dischema/workbook.js';
import { validateAgainstXsd } from '../../dve/dischema/xsd.js';
import { fromJson } from '../../dve/jinja/values.js';
import { fileRejection, tally } from '../../dve/model/feedback.js';
import { writeWorkbook } from '../../dve/xlsx.js';
import { readDocument } from '../../formats/document.js';
import { folder } from '../support/files.js';

const t = (fields = { a: 'int' }, keys = {}) => ({
  fields,
  reader_config: { '.csv': { reader: 'SparkCSVReader' } },
  ...keys,
});
const read = async (dischema, files) =>
  readDischema(await readDocument(join(folder({ 'd.json': dischema, ...files }), 'd.json')));
const withRules = (transformations, files) => read({ contract: { datasets: { t: t() } }, transformations }, files);

test('all mistakes of a contract are named at once, with their lines', async () => {
  const fields = {
    a: 'Decimal',
    b: 'constr',
    c: { callable: 'constr', constraints: { max_lenght: 1 } },
    d: 'Loop',
    e: { callable: 'conformatteddate', constraints: { date_format: '%Q' } },
  };
  const contract = {
    types: { Loop: { type: 'Back' }, Back: { type: 'Loop' } },
    datasets: { '../t': t(fields, { mandatory_fields: ['z'] }) },
  };
  const { message } = await read({ contract }).catch((error) => error);
  for (const cause of [
    /d.json:\d+: .*fields.a: there is no type "Decimal"/,
    /takes constraints/,
    /did you mean "max_length"/,
    /refers to itself/,
    /%Q/,
    /no field "z"/,
    /without slashes/,
  ])
    expect(message).toMatch(cause);
});

test.each([
  [{ rules: [{ operation: 'ad', entity: 't' }] }, /rules\[0\].operation: .*did you mean "add"/],
  [{ rules: [{ operation: 'remove', entity: 't', column_name: 'a', colum: 1 }] }, /colum: unknown key/],
  [
    {
      rules: [{ operation: 'rename_entity', entity: 't', new_entity_name: 'u' }],
      filters: [{ entity: 't', expression: 'true' }],
    },
    /filters\[0\]: there is no entity "t"/,
  ],
  [{ rules: [{ operation: 'remove', entity: 'refdata_dve_submission_info', column_name: 'a' }] }, /cannot be changed/],
  [{ filters: [{ rule_name: 'absent' }] }, /no rule store has "absent"/],
  [{ filters: [{ entity: 't', expression: '{{ a.b }}' }] }, /expression: the template fails/],
  [{ rule_stores: [{ filename: 'absent.json' }] }, /absent.json: there is no such file/],
])('%j is refused', (transformations, cause) => expect(withRules(transformations)).rejects.toThrow(cause));

test('fields that are named by numbers keep their order, and parameters such as 2.0 are numbers', async () => {
  const { datasets, filters } = await read(`{
    "contract": {"datasets": {"t": {"fields": {"org": "str", "2025": "int", "2024": "int"}, "reader_config": {}}}},
    "transformations": {
      "parameters": {"a": 2.0, "b": [0.50], "c": "2.0"},
      "filters": [{"entity": "t", "expression": "{{ a * 2 }} {{ b }} {{ c * 2 }}"}]
    }}`);
  expect(datasets[0].members.map(({ name }) => name)).toEqual(['org', '2025', '2024']);
  expect(filters[0].expression).toBe('4.0 [0.5] 2.02.0');
});

test('each use of a stored filter has its own parameters, over the defaults', async () => {
  const store = {
    above: {
      type: 'filter',
      parameter_defaults: { least: 1 },
      rule_config: { entity: '{{entity}}', expression: 'a > {{least}}' },
    },
    late: { type: 'complex_rule', dependencies: ['early'], rule_config: {} },
  };
  const keys = { parameters: { entity: 't' }, rule_stores: [{ store_type: 'json', filename: 's.json' }] };
  const { filters } = await withRules(
    { ...keys, filters: [{ rule_name: 'above' }, { rule_name: 'above', parameters: { least: 5 } }] },
    { 's.json': store },
  );
  expect(filters.map(({ expression }) => expression)).toEqual(['a > 1', 'a > 5']);
  await expect(withRules({ ...keys, complex_rules: [{ rule_name: 'late' }] }, { 's.json': store })).rejects.toThrow(
    /depends on "early"/,
  );
});

test.each([
  [{ reporting_field: "['b', 'a']" }, { ReportingField: 'b, a', Value: 'a=1, b=None', ErrorLocation: null }],
  [{ reporting_field: ['a'] }, { ReportingField: 'a', Value: 'a=1', ErrorLocation: null }],
  [{ reporting_field: "'a'" }, { Value: '1' }],
  [{ reporting_field: 'c.d' }, { ReportingField: 'c.d', Value: '3' }],
  [{ reporting_field: 'b, a' }, { ReportingField: 'b, a', Value: 'a=1, b=None', ErrorLocation: null }],
  [{ reporting_field: 'items.x' }, { ReportingField: 'x', Value: 'p -- q', ErrorLocation: 'items' }],
  [{ error_location: 'items.{x, y}' }, { ReportingField: 'x, y', Value: 'x=p, y=None -- x=q, y=2' }],
  [{ reporting_field: 'many' }, { Value: '1 -- 2 -- 3 -- 4 -- 5 -- 6 -- 7 -- 8 -- 9 -- 10 -- only first 10 shown' }],
  [
    { reporting_field: 'x', error_location: 'items' },
    { ErrorLocation: 'items', Value: 'p -- q' },
  ],
  [{ reporting_field: ['x', 'y'], error_location: 'items' }, { Value: 'x=p, y=None -- x=q, y=2' }],
  [
    { error_location: 'a', reporting_field_name: 'Shown', reporting_entity: 'E' },
    { Entity: 'E', ReportingField: 'Shown', Value: '1' },
  ],
  [{ failure_type: 'group' }, { FailureType: 'submission', Value: null, ErrorCode: null, ErrorMessage: null }],
  [
    { failure_type: 'integrity', is_informational: '{{ 1 == 1 }}' },
    { FailureType: 'record', Status: 'informational' },
  ],
])('a filter with %j reports %j', async (keys, message) => {
  const { filters } = await withRules({ filters: [{ entity: 't', expression: 'false', ...keys }] });
  const row = fromJson({
    a: 1,
    b: null,
    'c.d': 3,
    many: [11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1],
    items: [{ x: 'q', y: 2 }, { x: 'p' }],
  });
  expect(filterMessages(filters[0], [...row.keys()]).of(row)).toMatchObject(message);
});

test('the workbook goes on in further sheets, and keeps every value as text', async () => {
  const values = ['=1+1', '007', '<a>&\n_x0041_', 'bell\u0007', null];
  const messages = values.map((Value, at) =>
    fileRejection('C', 'm', { Value, RecordIndex: at + 1, FailureType: 'record' }),
  );
  const tallies = new Map();
  for (const message of messages) tally(tallies, message);
  const result = {
    loadId: 'id',
    status: 'warn',
    rows: { read: 9, rejected: 5 },
    metadata: { file_size: 3 },
    statistics: { recordRejections: 5 },
  };
  const path = join(folder(), 'report.xlsx');
  const batches = (async function* () {
    yield* [messages.slice(0, 3), messages.slice(3)];
  })();
  await writeWorkbook(path, await buildErrorSheets(result, [...tallies.values()], batches, 2));
  const sheets = Object.fromEntries((await readWorkbook(path)).map(({ sheet, data }) => [sheet, data]));
  expect(Object.keys(sheets)).toEqual(['Summary', 'Error Summary', 'Error Data', 'Error Data_2', 'Error Data_3']);
  expect(sheets.Summary.map((row) => row.slice(1, 3))).toEqual(
    expect.arrayContaining([
      ['Status', 'File has been accepted with record rejections'],
      ['File Size (Bytes)', '3'],
      ['Record Rejection', '5'],
    ]),
  );
  expect(sheets['Error Data'].at(-1)[0]).toBe('Errors continued on next sheet');
  const cells = Object.values(sheets)
    .slice(2)
    .flatMap((rows) => rows.slice(1, 3).map((row) => row[6]));
  expect(cells).toEqual([
    '=1+1',
    '007',
    expect.stringMatching(/^<a>&\n_(x005F_)?x0041_$/),
    'Illegal unicode character',
    'None',
  ]);
});

test('an XML schema follows its includes, and a document reaches no file', async () => {
  const xs = (body) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${body}</xs:schema>`;
  const root = folder({
    'a.xsd': xs('<xs:include schemaLocation="parts/n.xsd"/>'),
    'parts/n.xsd': xs('<xs:element name="n" type="xs:int"/>'),
    'broken.xsd': xs('<xs:element name="n" type="absent"/>'),
    'five.txt': '5',
  });
  const breach = (text, xsd = 'a.xsd') => validateAgainstXsd(join(root, xsd), Buffer.from(text));
  expect(await breach('<n>5</n>')).toBeUndefined();
  expect(await breach('<n>five</n>')).toMatch(/five/);
  expect(await breach('<n>5')).toBeDefined();
  expect(await breach(`<!DOCTYPE n [<!ENTITY e SYSTEM "${root}/five.txt">]><n>&e;</n>`)).toBeDefined();
  await expect(breach('<n/>', 'broken.xsd')).rejects.toThrow(/broken.xsd cannot be used/);
});
