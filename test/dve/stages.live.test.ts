import { join } from 'node:path';
import { tableFromArrays, tableToIPC } from 'apache-arrow';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { CALLABLES, NAMED_TYPES } from '../../dve/dischema/types.js';
import { dataset, parquetRows, submit } from '../support/submissions.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const index = '__record_index__';
const call = (callable, constraints = {}) => ({ callable, constraints });
const bare = (rows) => rows.map(({ [index]: _, ...row }) => row);

const at = (time) => `2020-01-02T${time}Z`;
/** A type, the texts that it accepts with their stored values, and those that it refuses with their error types. */
const TYPES = [
  ['str', { ' a ': 'a' }, {}],
  ['StrictStr', { a: 'a' }, {}],
  [
    'int',
    { ' +007 ': 7, '1_000': 1000, '1.00': 1 },
    { '1.5': 'int_parsing', '1e3': 'int_parsing', '99999999999999999999': 'int_parsing' },
  ],
  ['float', { '.5': 0.5, '1_0e1': 100, '-inf': '-Infinity' }, { '1d': 'float_parsing' }],
  ['FiniteFloat', { 1: 1 }, { inf: 'finite_number' }],
  ['bool', { On: true, N: false }, { ' true': 'bool_parsing' }],
  [
    'date',
    { '2020-01-02T00:00+01:00': '2020-01-02', 1577923200: '2020-01-02' },
    { '2020-02-30': 'date_from_datetime_parsing', 20200102: 'date_from_datetime_inexact' },
  ],
  [
    'datetime',
    { '2020-01-02 03:04:05': at('03:04:05.000'), '2020-01-02t03:04+0100': at('02:04:00.000') },
    { '2020-1-2': 'datetime_from_date_parsing' },
  ],
  ['time', { '03:04': '03:04:00', '03:04:05.5Z': '03:04:05.500000' }, { '25:00': 'time_parsing' }],
  ...['Int', 'Float'].flatMap((base) => [
    [`Positive${base}`, { 1: 1 }, { 0: 'greater_than' }],
    [`NonNegative${base}`, { 0: 0 }, { '-1': 'greater_than_equal' }],
    [`Negative${base}`, { '-1': -1 }, { 0: 'less_than' }],
    [`NonPositive${base}`, { 0: 0 }, { 1: 'less_than_equal' }],
  ]),
  ['nhsnumber', { '401 023-2137': '401 023-2137' }, { 4010232138: 'value_error', 9434765919: 'LocWarning' }],
  ['permissivenhsno', { 9434765919: '9434765919' }, { 1: 'value_error' }],
  ['orgid', { X26: 'X26' }, { x26: 'value_error' }],
  ['reportingperiodstart', { '2020-02-01': '2020-02-01' }, { '2020-02-02': 'value_error' }],
  ['reportingperiodend', { '2020-02-29': '2020-02-29' }, { '2020-02-28': 'value_error' }],
  [
    call('constr', { min_length: 2, max_length: 3, regex: '\\d$' }),
    { ab1: 'ab1' },
    { 1: 'string_too_short', abc1: 'string_too_long', 'a1\n': 'string_pattern_mismatch' },
  ],
  [call('conint', { lt: 9, multiple_of: 2 }), { 8: 8 }, { 3: 'multiple_of', 10: 'less_than' }],
  [call('confloat', { gt: 0.5 }), { 0.6: 0.6 }, { NaN: 'greater_than' }],
  [
    call('condecimal', { max_digits: 4, decimal_places: 2 }),
    { '012.500': 12.5, '1e1': 10 },
    { 12.345: 'decimal_max_digits', 0.001: 'decimal_max_places', 100.1: 'decimal_whole_digits' },
  ],
  [call('condate', { ge: '2020-01-02' }), { '2020-01-02': '2020-01-02' }, { '2020-01-01': 'greater_than_equal' }],
  [call('postcode'), { sw1a1aa: 'sw1a1aa', TBA: 'TBA' }, { SW1A: 'value_error' }],
  [call('alphanumeric', { max_digits: 2 }), { A1: 'A1' }, { A: 'string_pattern_mismatch' }],
  [call('identifier', { max_digits: 5, min_digits: 1 }), { "a'\\]": "a'\\]" }, { 'a?': 'string_pattern_mismatch' }],
  [
    call('conformatteddate', { date_format: '%d %b %y' }),
    { '2 JAN 69': '1969-01-02', '02 Dec 68': '2068-12-02' },
    { '30 Feb 20': 'value_error' },
  ],
  [
    call('conformatteddate', { date_format: '%Y-%m-%d', strict: true }),
    { '2020-01-02': '2020-01-02' },
    { '2020-1-2': 'value_error' },
  ],
  [
    call('formatteddatetime', { timezone_treatment: 'require' }),
    { '20200102T03040501': at('02:04:05.000'), '2020-01-02 03:04:05.25Z': at('03:04:05.250') },
    { '20200102030405': 'value_error' },
  ],
  [
    call('formatteddatetime', { date_format: '%j/%Y %I.%M%p' }),
    { '2/2020 3.04pm': at('15:04:00.000') },
    { '2020-01-02': 'value_error' },
  ],
  [call('formattedtime'), { '010203 PM': '13:02:03' }, { '01:02': 'value_error' }],
];

describe.concurrent('a submission', () => {
  test('checks and casts every type alike', async () => {
    expect(new Set(TYPES.map(([type]) => type.callable ?? type))).toEqual(
      new Set([...NAMED_TYPES.keys(), ...CALLABLES.keys()]),
    );
    const fields = Object.fromEntries(TYPES.map(([type], n) => [`f${n}`, type]));
    const cases = TYPES.flatMap(([, good, bad], n) =>
      Object.keys({ ...good, ...bad }).map((text) => ({ field: `f${n}`, text, value: good[text], error: bad[text] })),
    );
    const file = JSON.stringify(cases.map(({ field, text }) => ({ [field]: text })));
    const { messages, left } = await submit(
      weir,
      { contract: { datasets: { t: dataset(fields, 'SparkJSONReader') } } },
      { 't.json': file },
    );
    const rows = await left('Originalt');
    const found = cases.map(({ field, text }, n) => {
      const error = messages.find(({ RecordIndex }) => RecordIndex === n + 1)?.ErrorType;
      return { field, text, value: error ? undefined : rows[n][field], error };
    });
    expect(found).toEqual(cases);
  });

  const fields = { id: 'str', name: 'str' };
  const many = (readers, keys = {}) => ({
    contract: {
      datasets: Object.fromEntries(
        Object.entries(readers).map(([name, [reader, kwargs, own = fields]]) => [name, dataset(own, reader, kwargs)]),
      ),
      ...keys,
    },
  });
  const read = async (readers, files, keys) => {
    const { out, failure } = await submit(weir, many(readers, keys), files, { until: 'file_transformation' });
    expect(failure).toBeUndefined();
    return Object.fromEntries(
      await Promise.all(
        Object.keys(readers).map(async (name) => [name, bare(await parquetRows(join(out, 'transform', name)))]),
      ),
    );
  };

  test('reads CSV with each reader', async () => {
    const found = await read(
      {
        spark: ['SparkCSVReader', { delimiter: ';' }, { a: 'str', b: 'str' }],
        headless: ['SparkCSVReader', { delimiter: ';', header: false, null_empty_strings: true }, { a: 'str' }],
        swapped: ['SparkCSVReader', { delimiter: ';' }],
        duck: ['DuckDBCSVReader', { delim: ';' }, { a: 'str', b: 'str', c: 'str' }],
        polars: ['PolarsToDuckDBCSVReader', { delim: ';' }, { id: 'str' }],
        header: ['DuckDBCSVRepeatingHeaderReader', { delim: ';' }, { org: 'str' }],
        plain: ['CSVFileReader', { delimiter: ';' }, { NAME: 'str', absent: 'str' }],
      },
      { 'f.CSV': iconv.encode('name;id;org\r\n"é;\n""x""";1;X\r\n\r\n NULL ;2;X', 'windows-1252') },
    );
    const odd = 'é;\n"x"';
    expect(found).toEqual({
      spark: [
        { a: odd, b: '1' },
        { a: ' NULL ', b: '2' },
      ],
      headless: [{ a: 'name' }, { a: odd }, { a: 'NULL' }],
      swapped: [
        { name: odd, id: '1' },
        { name: ' NULL ', id: '2' },
      ],
      duck: [
        { a: odd, b: '1', c: 'X' },
        { a: ' NULL ', b: '2', c: 'X' },
      ],
      polars: [{ id: '1' }, { id: '2' }],
      header: [{ org: 'X' }],
      plain: [{ NAME: odd }, {}],
    });
  });

  test('numbers the records of a file of several blocks in their order', async () => {
    const lines = Array.from({ length: 90_000 }, (_, n) => `${n + 1},${'x'.repeat(100)}\n`);
    const transformations = { filters: [{ entity: 't', expression: `id = ${index}` }] };
    const result = await submit(
      weir,
      { ...many({ t: ['SparkCSVReader'] }), transformations },
      { 'f.csv': `id,name\n${lines.join('')}` },
    );
    expect(result).toMatchObject({ status: 'ok', entities: { t: 90_000 } });
  });

  test('reads JSON with each reader', async () => {
    const readers = {
      spark: ['SparkJSONReader', { multi_line: false }],
      duck: ['DuckDBJSONReader', { json_format: 'newline_delimited' }],
    };
    const rows = [{ id: '1.10', name: 'true' }, { __malformed__: '{"id": ' }, {}];
    expect(await read(readers, { 'f.json': '{"id": 1.10, "name": true, "other": 1}\n{"id": \n{"ID": 3}\n' })).toEqual({
      spark: rows,
      duck: rows,
    });
  });

  test('reads XML with each reader', async () => {
    const xml = `<n:All xmlns:n="urn:x"><r><id>0</id></r><In><n:r id="no"><id>1</id><id> 2 </id><name>a\n  b &amp; <![CDATA[<c>]]></name>
      <tag>x</tag><tag>NULL</tag><part><id>9</id></part></n:r><deep><r><name/></r></deep></In></n:All>`;
    const nested = { id: 'str', tag: { type: 'str', is_array: true }, part: { model: 'part', is_array: true } };
    const found = await read(
      {
        basic: ['BasicXMLFileReader', { record_tag: 'r', root_tag: 'In' }],
        stream: ['XMLStreamReader', { record_tag: 'r', n_records_to_read: 1 }],
        sparkStream: ['SparkXMLStreamReader', { record_tag: 'r', root_tag: 'In' }, nested],
        duck: ['DuckDBXMLStreamReader', { record_tag: 'absent' }],
        spark: ['SparkXMLReader', { record_tag: 'r', trim_cells: false, null_values: ['0'] }, { id: 'str' }],
      },
      { 'f.xml': iconv.encode(xml, 'utf-16') },
      { schemas: { part: { fields } } },
    );
    expect(found).toEqual({
      basic: [{ id: '2', name: 'a b & <c>' }, {}],
      stream: [{ id: '0' }],
      sparkStream: [{ id: '2', tag: ['x', null], part: [{ id: '9' }] }, {}],
      duck: [],
      spark: [{}, { id: ' 2 ' }, {}],
    });
  });

  const xsd = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="r" type="int"/></schema>';
  test.each([
    ['f.csv', ' \n', ['SparkCSVReader'], { ErrorCode: 'EmptyFile' }],
    ['f.txt', 'id', ['SparkCSVReader'], { ErrorCode: 'InvalidFileExtension' }],
    ['f.csv', 'a\0b', ['SparkCSVReader'], { ErrorCode: 'MalformedFile', Entity: 't' }],
    [
      'f.csv',
      '\uFEFFid,"b,c"\n',
      ['CSVFileReader', { field_check: true }],
      { ErrorCode: 'CSVFieldMismatch', Value: 'missing fields: name;additional fields: b,c;' },
    ],
    ['f.csv', 'id,name\n1,2,3', ['DuckDBCSVReader'], { Entity: 'csv_structure' }],
    [
      'f.csv',
      'id,name\n1,a\n1,b',
      ['DuckDBCSVRepeatingHeaderReader'],
      { ErrorMessage: 'Found 2 distinct combination of header values.', Value: 'name: a, b' },
    ],
    ['f.json', '[{"id": 1}, {"id"', ['SparkJSONReader'], { ErrorCode: 'MalformedFile' }],
    [
      'f.xml',
      '<a><r><id>1</id></r>',
      ['XMLStreamReader', { record_tag: 'r' }],
      { ErrorMessage: expect.stringContaining('not well-formed') },
    ],
    [
      'f.xml',
      '<r>x</r>',
      ['SparkXMLReader', { record_tag: 'r', xsd_location: 's.xsd', xsd_error_code: 'X' }],
      { Entity: 'xsd_validation', ErrorCode: 'X' },
    ],
  ])('rejects %s with %j, and reports it', async (name, content, reader, message) => {
    const result = await submit(weir, many({ t: reader }), { [name]: content, 's.xsd': xsd });
    expect(result).toMatchObject({
      status: 'block',
      submissionResult: 'validation_failed',
      entities: {},
      report: expect.stringMatching(/xlsx$/),
    });
    expect(result.messages).toMatchObject([{ FailureType: 'submission', ...message }]);
  });

  test('reports nested faults where they are, with the details that are configured', async () => {
    const contract = {
      error_details: 'e.json',
      types: { Count: { type: 'PositiveInt' } },
      schemas: { part: { fields: { n: 'Count' }, mandatory_fields: ['n'] } },
      datasets: {
        t: dataset(
          { id: 'int', ns: { type: 'Count', is_array: true }, one: { model: 'part' } },
          'SparkJSONReader',
          {},
          { reporting_fields: ['id'] },
        ),
      },
    };
    const details = {
      ns: { Blank: { error_code: 'B', error_message: '{{ ns }} of {{ id }}', is_informational: true } },
    };
    const rows = [
      { id: 1, ns: [1, null] },
      { ns: [0], one: {} },
      { id: 3, ns: 'x' },
    ];
    const { messages, left, removed } = await submit(weir, { contract }, { 't.json': rows, 'e.json': details });
    expect(messages).toMatchObject([
      {
        Key: 'id: 1',
        ErrorLocation: "('ns', 1)",
        ErrorCode: 'B',
        ErrorMessage: "['1', None] of 1",
        Status: 'informational',
      },
      { Key: 'id: None', ReportingField: 'ns', ErrorCode: 'BadValue', Value: '0' },
      { ErrorLocation: "('one', 'n')", ErrorCode: 'FieldBlank' },
      { RecordIndex: 3, ErrorCode: 'MalformedRecord' },
    ]);
    expect(await left('t')).toEqual([{ id: 1, ns: [1, null], one: {}, [index]: 1 }]);
    expect((await removed('t')).map(({ _errors }) => _errors.map(({ name }) => name))).toEqual([
      ['BadValue', 'FieldBlank'],
      ['MalformedRecord'],
    ]);
  });

  const orders = { contract: { datasets: { t: dataset({ id: 'int', kind: 'str' }) } } };
  const kinds = Buffer.from(
    tableToIPC(tableFromArrays({ id: Int32Array.of(1, 2, 2), size: Int32Array.of(10, 20, 30) }), 'file'),
  );
  const withRules = (transformations, csv = 'id,kind\n1,a\n2,a\n3,b\n') =>
    submit(
      weir,
      {
        ...orders,
        transformations: { reference_data: { r: { type: 'filename', filename: 'r.arrow' } }, ...transformations },
      },
      { 'f.csv': csv, 'r.arrow': kinds },
    );

  test('runs every operation', async () => {
    const on = { target: 'refdata_r', join_condition: 't.id = refdata_r.id' };
    const size = { ...on, new_columns: { size: 'KIND' } };
    const single = { ...size, join_condition: `${on.join_condition} AND size < 30` };
    const steps = {
      add: [
        { column_name: 'ID', expression: 'id * 2' },
        [
          [2, 'a'],
          [4, 'a'],
          [6, 'b'],
        ],
      ],
      remove: [{ column_name: 'kind' }, [[1], [2], [3]]],
      select: [
        { columns: 'kind, id < 3 AS small', distinct: true },
        [
          ['a', true],
          ['b', false],
        ],
      ],
      group_by: [
        { group_by: ['id > 1 AS late'], agg_columns: { 'sum(id)': 'n' }, pivot_column: 'kind' },
        [
          [false, 1],
          [true, 2, 3],
        ],
      ],
      filter_without_notifying: [{ filter_rule: 'id > 2' }, [[3, 'b']]],
      left_join: [size, [[1, 10], [2, 20], [2, 30], [3]]],
      inner_join: [
        size,
        [
          [1, 10],
          [2, 20],
          [2, 30],
        ],
      ],
      join: [single, [[1, 10], [2, 20], [3]]],
      one_to_one_join: [{ ...size, perform_integrity_check: false }, [[1, 10], [2, 20], [2, 30], [3]]],
      semi_join: [
        on,
        [
          [1, 'a'],
          [2, 'a'],
        ],
      ],
      anti_join: [on, [[3, 'b']]],
      has_match: [
        { ...on, column_name: 'kind' },
        [
          [1, true],
          [2, true],
          [3, false],
        ],
      ],
      join_header: [
        { target: 'refdata_dve_submission_info', header_column_name: 'kind' },
        [1, 2, 3].map((id) => [id, expect.objectContaining({ file_name: 'f' })]),
      ],
      union: [
        { target: 'refdata_r' },
        [
          [1, 'a'],
          [1, 10],
          [2, 'a'],
          [2, 20],
          [2, 30],
          [3, 'b'],
        ],
      ],
      copy_entity: [
        {},
        [
          [1, 'a'],
          [2, 'a'],
          [3, 'b'],
        ],
      ],
    };
    const { left, entities, failure } = await withRules({
      rules: Object.entries(steps).map(([operation, [keys]]) => ({
        operation,
        entity: 't',
        new_entity_name: operation,
        ...keys,
      })),
      post_filter_rules: [
        { operation: 'rename_entity', entity: 't', new_entity_name: 'u' },
        { operation: 'remove_entity', entity: 'Originalt' },
        { operation: 'remove_entities', entity: ['u', 'absent'] },
      ],
    });
    expect(failure).toBeUndefined();
    expect(Object.keys(entities)).toEqual(Object.keys(steps));
    for (const [name, [, rows]] of Object.entries(steps))
      expect(
        bare(await left(name))
          .map(Object.values)
          .sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1)),
        name,
      ).toEqual(rows);
  });

  test('takes a star for the columns that the rules know, and the last of two names', async () => {
    const { left } = await withRules(
      {
        rules: [
          { operation: 'add', entity: 't', column_name: 'row', expression: 'struct(*) AS other' },
          {
            operation: 'group_by',
            entity: 't',
            new_entity_name: 'g',
            group_by: 'id',
            agg_columns: { 'first(struct(*))': 'one' },
          },
          {
            operation: 'inner_join',
            entity: 't',
            target: 'refdata_r',
            join_condition: 'size = 10',
            new_columns: '*, 0 AS kind',
          },
        ],
      },
      'id,kind\n7,a\n',
    );
    expect(await left('t')).toEqual([{ id: 1, kind: 0, [index]: 1, row: { id: 7, kind: 'a', [index]: 1 }, size: 10 }]);
  });

  test('carries a difference of dates through later steps and filters', async () => {
    const add = (column_name, expression) => ({ operation: 'add', entity: 't', column_name, expression });
    const { entities } = await withRules({
      rules: [add('gap', "make_date(2026, 1, id) - DATE '2026-01-01'"), add('late', "gap > INTERVAL '1' DAY")],
      filters: [{ entity: 't', expression: 'NOT late', reporting_field: 'gap' }],
    });
    expect(entities.t).toBe(2);
  });

  test("has DVE's functions, and Spark's lenient casts", async () => {
    const truths = [
      'over_5(6) AND NOT over_10(10) AND over_1k(1001) AND NOT over_10k(1) AND under_5k(1) AND under_10k(9999)',
      'x_not_greater_than_y(1, 1) AND date_in_current_financial_year(add_months(current_date(), 12)) AND over_5(NULL) IS NULL',
      "nhsno_mod11_check('401 023 2137') AND NOT nhsno_mod11_check(NULL) AND check_correct_numeric_signage(-1, '-')",
      'number_matches_within_tolerance(1, 1.1, 0.1) AND NOT number_matches_within_percentage(10, 12, 0.1)',
      "is_valid_national_org('ORG01') AND is_valid_ods_code('EE142976') AND NOT is_valid_ods_code(kind)",
      'int(kind) IS NULL AND 1 / 0 IS NULL AND size(CAST(NULL AS array<int>)) = -1',
    ];
    expect(await withRules({ filters: truths.map((expression) => ({ entity: 't', expression })) })).toMatchObject({
      status: 'ok',
      entities: { t: 3 },
    });
  });

  test('keeps every removed row with its reason, and lets no rejected one through a rename or a long chain', async () => {
    const chain = Array.from({ length: 14 }, () => ({
      operation: 'add',
      entity: 'u',
      column_name: 'kind',
      expression: "concat(kind, '')",
    }));
    const { left, removed, messages, rows } = await withRules(
      {
        rules: [
          { operation: 'rename_entity', entity: 't', new_entity_name: 'u' },
          {
            operation: 'filter_without_notifying',
            name: 'tests',
            entity: 'u',
            filter_rule: "kind IS DISTINCT FROM 'test'",
          },
          ...chain,
        ],
        filters: [
          { entity: 'u', expression: "kind != 'b'", error_code: 'B' },
          { entity: 'u', expression: 'id != 1', is_informational: true },
        ],
        post_filter_rules: [
          { operation: 'select', entity: 'u', columns: { kind: 'kind', 'count(1) OVER ()': 'n' }, distinct: true },
        ],
      },
      'id,kind\n1,a\nx,c\n3,b\n4,\n5,test\n',
    );
    expect(await left('u')).toEqual([{ kind: 'a', n: 1 }]);
    expect((await removed('u')).map(({ id, _errors: [{ name, message }] }) => [id, name, message])).toEqual([
      ['x', 'BadValue', 'id is invalid: int_parsing'],
      ['3', 'B', expect.stringContaining('is false')],
      ['4', 'B', expect.stringContaining('is NULL')],
      ['5', 'tests', expect.stringContaining('left it out')],
    ]);
    expect(messages.map(({ RecordIndex }) => RecordIndex).sort()).toEqual([1, 2, 3]);
    expect(rows).toMatchObject({ read: 5, valid: 1, rejected: 4 });
  });

  test('lets no rejected row through an entity that takes the place of its own', async () => {
    const part = (new_entity_name, filter_rule) => ({
      operation: 'filter_without_notifying',
      name: 'part',
      entity: 't',
      new_entity_name,
      filter_rule,
    });
    const without = (...rules) =>
      withRules({ rules: [...rules, { operation: 'remove_entity', entity: 't' }] }, 'id,kind\n1,a\nx,a\n3,b\n');
    const reasons = (rows) => rows.map(({ id, _errors }) => `${id} ${_errors[0].name}`);
    const one = await without(part('a', "kind = 'a'"));
    expect([one.entities.a, one.rows.rejected, reasons(await one.removed('a'))]).toEqual([
      1,
      2,
      ['x BadValue', '3 part'],
    ]);
    const two = await without(part('a', "kind = 'a'"), part('b', "kind = 'b'"));
    expect([two.entities.a, two.rows.rejected, reasons(await two.removed('t'))]).toEqual([1, 1, ['x BadValue']]);
  });

  const SOME = 'id,kind\n1,a\nx,a\n3,b\n4,c\n';
  const indexes = (rows) => rows.map((row) => row.__record_index__);

  test('rejects a record once, and none that comes back by a union', async () => {
    const part = (new_entity_name, filter_rule) => ({
      operation: 'filter_without_notifying',
      entity: 't',
      new_entity_name,
      filter_rule,
    });
    const rules = [
      part('a', "kind = 'a'"),
      part('b', "kind = 'b'"),
      { operation: 'union', entity: 'a', target: 'b' },
      { operation: 'remove_entities', entity: ['t', 'b'] },
      { operation: 'rename_entity', entity: 'a', new_entity_name: 't' },
    ];
    const { left, removed } = await withRules({ rules }, SOME);
    expect([indexes(await left('t')), indexes(await removed('t'))]).toEqual([
      [1, 3],
      [2, 4],
    ]);
  });

  test.for([
    ['the main dataset takes in another', 't', 'u'],
    ['another dataset takes in the main one', 'u', 't'],
  ])('counts the rejected records where %s', async ([, entity, target]) => {
    const datasets = { t: dataset({ id: 'int', kind: 'str' }), u: dataset({ id: 'str', kind: 'str' }) };
    const rules = [
      { operation: 'add', entity: 'u', column_name: 'id', expression: '0' },
      { operation: 'union', entity, target },
      { operation: 'remove_entities', entity: [target] },
    ];
    const transformations = { rules, filters: [{ entity, expression: 'id < 4' }] };
    const { rows, left } = await submit(weir, { contract: { datasets }, transformations }, { 'f.csv': SOME });
    expect((await left(entity, 'id')).map(({ id }) => id)).toEqual([0, 0, 0, 0, 1, 3]);
    expect(rows).toMatchObject({ read: 4, valid: 2, rejected: 2 });
  });

  test('keeps the records that an explode gives no row, and counts those that have lost their index', async () => {
    const columns = "__record_index__, explode(IF(kind = 'b', array(id), NULL)) AS id";
    const exploded = await withRules({ rules: [{ operation: 'select', entity: 't', columns }] }, SOME);
    expect(indexes(await exploded.removed('t'))).toEqual([1, 2, 4]);
    const bare = await withRules(
      {
        rules: [{ operation: 'select', entity: 't', columns: 'id' }],
        filters: [{ entity: 't', expression: 'id < 4' }],
      },
      SOME,
    );
    expect([bare.entities.t, bare.rows.rejected]).toEqual([2, 2]);
  });

  test('fills the empty cells of a pivot as Spark does, and shows a star no faults', async () => {
    const pivot = {
      operation: 'group_by',
      entity: 't',
      new_entity_name: 'p',
      group_by: 'kind',
      pivot_column: 'id',
      pivot_values: [3],
    };
    const rules = [
      { ...pivot, agg_columns: { 'count(1)': 'n', 'max(kind)': 'most' } },
      { operation: 'select', entity: 't', new_entity_name: 's', columns: { "concat_ws('*,', *)": 'text' } },
    ];
    const filters = [{ entity: 't', expression: "to_json(struct(t.*)) NOT LIKE '%faults%'" }];
    const { left, messages } = await withRules({ rules, filters }, SOME);
    expect((await left('p', 'kind')).map((row) => row['3_n'])).toEqual([0, 1, 0]);
    expect([(await left('s', 'text'))[0], messages.length]).toEqual([{ text: '1*,a*,1' }, 1]);
  });

  test.each([
    [
      { filters: [{ entity: 't', expression: 'id < 3', failure_type: 'integrity', failure_message: 'No {{ id }}' }] },
      /No 3/,
    ],
    [
      {
        rules: [
          {
            operation: 'join',
            entity: 't',
            target: 'refdata_r',
            join_condition: 't.id = refdata_r.id',
            new_columns: 'size',
          },
        ],
      },
      /several matches/,
    ],
    [{ rules: [{ operation: 'join_header', entity: 't', target: 'refdata_r' }] }, /has 3 rows/],
  ])('has no verdict when %j fails', async (transformations, cause) => {
    const result = await withRules(transformations);
    expect(result).toMatchObject({
      status: 'block',
      submissionResult: 'processing_failed',
      entities: {},
      reason: expect.stringMatching(cause),
    });
  });
});
