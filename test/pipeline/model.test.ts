import { describe, expect, test } from 'vitest';
import { datasetFinding, emptyResult } from '../../model/result/result.js';
import { resolvePipeline } from '../../pipeline/model/pipeline.js';
import { pipelineResult } from '../../pipeline/model/result.js';
import { compareSchemas, fromSparkSchema, schemaOf, toSparkSchema } from '../../workers/index.js';
import { weir } from '../support/cli.js';
import { folder, odcs } from '../support/files.js';

const compared = (given, needed) => compareSchemas(schemaOf(['a', ...given]), schemaOf(['A', ...needed])).errors;

test.for([
  ['string', 'STRING', 'string'],
  ['integer', 'int', 'integer'],
  ['long', 'BigInt', 'long'],
  ['double', 'Double', 'double'],
  ['float', 'real', 'float'],
  ['bool', 'boolean', 'boolean'],
  ['timestamp', ' timestamp ', 'timestamp'],
  ['date', 'DATE', 'date'],
  ['binary', 'BINARY', 'binary'],
  ['byte', 'tinyint', 'byte'],
  ['short', 'smallint', 'short'],
  ['decimal(10, 2)', 'DECIMAL(10,2)', 'decimal(10,2)'],
  ['array<long>', 'ARRAY< bigint >', { type: 'array', elementType: 'long', containsNull: true }],
  ['map<string,struct<x:int,`y z`:date>>', 'map<string, struct<`Y Z` date, x integer>>', expect.anything()],
])('%s is %s, and goes to Spark and back', ([type, alias, inSpark]) => {
  const converted = toSparkSchema(schemaOf(['a', type, false]));
  expect(converted.fields).toEqual([{ name: 'a', type: inSpark, nullable: false, metadata: {} }]);
  expect(compareSchemas(fromSparkSchema(converted), schemaOf(['a', alias, false]))).toEqual({
    errors: [],
    warnings: [],
  });
});

test.for([
  [['int'], ['bigint'], 'type-mismatch', 'bigint', 'int'],
  [['decimal(10,2)'], ['decimal(10,3)'], 'type-mismatch', 'decimal(10,3)', 'decimal(10,2)'],
  [['struct<x:int>'], ['struct<y:int>'], 'type-mismatch', 'struct<y:int>', 'struct<x:int>'],
  [['int'], ['int', false], 'nullability-violation', 'non-null', 'nullable'],
])('%j cannot feed %j', ([given, needed, kind, expected, actual]) => {
  expect(compared(given, needed)).toMatchObject([{ kind, field: 'A', expected, actual }]);
});

const A = [{ name: 'a', type: 'int' }];
const raw = (keys) => ({ name: 'raw', source: { path: 'raw.parquet' }, ...keys });
const reader = (name, inputs, keys) => ({ name, inputs, sql: 'SELECT 1', ...keys });

async function lint(assets, schemaValidation, files) {
  const cwd = folder({ 'p.json': { name: 'p', schemaValidation, assets }, ...files });
  const { code, stdout } = await weir(['lint', 'p.json', '--json'], { cwd });
  const [{ problems, warnings }] = JSON.parse(stdout);
  expect(code).toBe(problems.length ? 2 : 0);
  return { problems: problems.join('\n'), warnings: warnings.join('\n') };
}

describe.concurrent('weir lint', () => {
  const [enabled, strict, failOnWarning] = [true, true, true];
  test.for([
    ['is off by default', undefined, A, [{ name: 'b', type: 'int' }], /^$/, /^$/],
    ['says that strict alone does nothing', { strict }, A, null, /^$/, /without enabled/],
    ['skips an edge without contracts', { enabled, failOnWarning }, undefined, null, /^$/, /^$/],
    ['warns of a lone producer', { enabled }, A, null, /^$/, /"next" does not say what it needs/],
    ['warns of a lone consumer', { enabled }, undefined, A, /^$/, /"raw" declares no output/],
    ['warns of extra fields', { enabled }, [...A, { name: 'b', type: 'date' }], A, /^$/, /extra fields: "b"/],
    ['can fail on a warning', { enabled, failOnWarning }, A, null, /does not say/, /^$/],
    ['passes two that agree', { enabled, strict, failOnWarning }, A, A, /^$/, /^$/],
    ['wants contracts when strict', { enabled, strict }, undefined, null, /declares no output, and "next"/, /^$/],
  ])('%s', async ([, settings, output, needs, problems, warnings]) => {
    expect(await lint([raw({ output }), reader('next', { raw: needs })], settings)).toEqual({
      problems: expect.stringMatching(problems),
      warnings: expect.stringMatching(warnings),
    });
  });

  test('reports every problem of every edge, of fields and of contracts', async () => {
    const contract = odcs([{ name: 'a', logicalType: 'integer' }]);
    const assets = [
      raw({ contract: { file: 'c.json' } }),
      reader('one', { raw: schemaOf(['a', 'smallint', false], ['b', 'date']) }, { output: schemaOf(['a', 'string']) }),
      reader('two', { one: { file: 'c.json' } }),
    ];
    expect((await lint(assets, { enabled }, { 'c.json': contract })).problems.split('\n')).toEqual([
      expect.stringMatching(
        /^p.json:\d+: assets\[1\].inputs: from "raw" to "one": "a" is nullable; expected non-null$/,
      ),
      expect.stringContaining('from "raw" to "one": "b" is missing; expected date'),
      expect.stringContaining('from "one" to "two": "a" is string; expected any integer'),
    ]);
  });

  test.for([
    [[reader('a', ['b']), reader('b', ['a'])], /cycle: a needs b needs a/],
    [[raw(), reader('a', ['rwa'])], /no asset "rwa"; did you mean "raw"/],
    [[raw(), raw({ name: 'RAW' })], /taken by an earlier asset/],
    [[raw(), reader('a', ['raw_reject'])], /"raw" keeps no rejects/],
    [[raw(), reader('a', ['raw'], { incremental: true })], /only appends/],
    [[raw({ output: [{ name: 'a', type: 'intt' }] })], /output.*must be/],
    [[raw({ expectations: { a: { sql: 'a', action: 'drop' } }, onViolation: 'noop' })], /needs split/],
    [[raw(), raw({ name: 'b', target: { path: 'raw' } })], /"raw" lands in .* too/],
    [
      [raw({ onViolation: 'split' }), reader('b', ['raw_reject'], { target: { path: 'raw_reject' } })],
      /raw_reject too/,
    ],
    [[raw(), raw({ name: 'b', target: { path: 'raw/within' } })], /"raw" lands in .* too/],
    [[raw({ source: { path: 'raw/1.csv' } })], /where its source is/],
    [[raw({ output: [{ name: 'a', type: 'struct<b: int not null>' }] })], /NOT NULL is not held/],
    [[raw({ name: 'source' }), raw({ inputs: ['source'], sql: 'SELECT 1' })], /named source/],
  ])('refuses %j', async ([assets, message]) => {
    expect((await lint(assets)).problems).toMatch(message);
  });
});

test('--graph prints what is selected as Mermaid', async () => {
  const assets = [raw({ kind: 'view' }), reader('end', ['raw', 'raw_reject']), reader('other', ['raw'])];
  const cwd = folder({ 'p.json': { name: 'p', assets } });
  expect((await weir(['pipeline', 'p.json', '--graph', '--select', 'end'], { cwd })).output).toBe(
    'flowchart LR\n  a0(["raw"])\n  a1[("end")]\n  a0 --> a1\n  a0 -. rejects .-> a1\n',
  );
});

test('the result of many assets with many findings fits in a payload, and keeps its counts', () => {
  const findings = Array.from({ length: 100 }, (_, at) => datasetFinding(`rule ${at}`, 'warning', 'x'.repeat(300)));
  const assets = Array.from({ length: 500 }, (_, at) => ({ ...emptyResult('l'), name: `a${at}`, findings }));
  const result = pipelineResult({ name: 'p', loadId: 'l', schemaWarnings: [], assets: [] }, assets);
  expect(JSON.stringify(result).length).toBeLessThan(1_000_000);
  expect([result.abridged, result.assets.length, result.assets[0].omittedFindings]).toEqual([true, 500, 100]);
});

test('a pipeline of more assets than a history holds is refused by name', () => {
  const problemsOf = (length) =>
    resolvePipeline(
      { name: 'p', assets: Array.from({ length }, (_, at) => ({ name: `a${at}`, sql: 'SELECT 1' })) },
      String,
    ).problems;
  expect([problemsOf(2000), problemsOf(2001)]).toMatchObject([
    undefined,
    [{ path: ['assets'], message: expect.stringContaining('limit of 2000') }],
  ]);
});
