import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, weir } from '../support/cli.js';
import { CORPUS, folder, odcs, PROJECT } from '../support/files.js';

test('the examples pass', async () => {
  for (const example of readdirSync(join(PROJECT, 'examples')).filter((name) => !name.includes('.'))) {
    const cwd = join(PROJECT, 'examples', example);
    const files = readdirSync(cwd, { recursive: true }).filter((file) =>
      /^(contracts\/|data\/)?(?!package|tsconfig)[\w.-]+\.(yaml|json)$/.test(file),
    );
    expect(await weir(['lint', ...files], { cwd })).toMatchObject({
      code: 0,
      output: files.map((file) => `${file}: ok\n`).join(''),
    });
  }
});

test("a project's own check functions are known without a worker", async () => {
  const checks = [{ check: { function: 'is_even', arguments: { column: 'größe' } }, name: 'gerade größe' }];
  const cwd = folder({
    'own.mjs': "export const checkFunctions = { is_even: () => '{column} % 2 = 0' };",
    'weir.config.yaml': { extensions: 'own.mjs' },
    'checks.json': checks,
    'load.json': { source: { path: 'a.csv' }, target: { path: 'out' }, checks },
    'pipeline.json': { name: 'p', assets: [{ name: 'a', source: { path: 'a.csv' }, checks }] },
  });
  expect(await weir(['lint', 'checks.json', 'load.json', 'pipeline.json'], { cwd })).toMatchObject({ code: 0 });
  expect((await weir(['export', 'checks.json'], { cwd })).output).toMatch(
    /^CONSTRAINT `gerade_größe` EXPECT .*% 2 = 0/,
  );
});

test('an export keeps listed numbers as numbers, and leaves out SQL that looks at other rows', async () => {
  const cwd = folder({
    'checks.yaml': `
- check: { function: is_in_list, arguments: { column: '2023', allowed: [5.50, 20.0] } }
- { name: once, check: { function: sql_expression, arguments: { expression: count(*) OVER (PARTITION BY id) = 1 } } }`,
  });
  const { expectations, notExpressed } = JSON.parse((await weir(['export', 'checks.yaml', '--json'], { cwd })).stdout);
  expect(expectations).toMatchObject([{ predicate: expect.stringContaining('`2023` IN (5.5, 20)') }]);
  expect(notExpressed).toMatchObject([{ rule: 'once' }]);
});

test('the requests of profiles and second chances are told by their keys', async () => {
  const cwd = folder({
    'a.json': { source: { path: 'a.csv' }, emit: 'checks' },
    'b.json': { loadId: 'first', transform: 'SELECT * FROM source' },
    'c.json': { loadId: 'first', contrcat: 't' },
  });
  const { stdout } = await weir(['lint', 'a.json', 'b.json', 'c.json'], { cwd });
  expect(stdout).toMatch(/^a.json: ok\nb.json: ok\nc.json:\d: contrcat: unknown key; did you mean "contract"/);
});

test('each mistake is named by file, line and cause', async () => {
  const cwd = folder({
    'contract.yaml':
      'apiVersion: v3.1.0\nkind: DataContract\nid: t\nversion: 1.0.0\nstatus: active\nschema:\n  - name: t\n    properties:\n      - name: a\n        uniqe: true\n',
    'load.yaml': 'source: { path: a.csv }\ntarget:\n  path: out\n  mod: append\n',
    'fine.json': odcs([{ name: 'a' }]),
  });
  const { code, stdout } = await weir(['lint', 'contract.yaml', 'load.yaml', 'fine.json', 'gone.yaml'], { cwd });
  expect(code).toBe(2);
  expect(stdout.trim().split('\n')).toEqual([
    'contract.yaml:10: schema[0].properties[0].uniqe: unknown key; did you mean "unique"?',
    'load.yaml:4: target.mod: unknown key; did you mean "mode"?',
    'fine.json: ok',
    'gone.yaml: there is no such file',
  ]);
});

const property = (keys) => odcs([{ name: 'a', logicalType: 'string', ...keys }]);
const nested = (keys) =>
  property({
    logicalType: 'array',
    items: { logicalType: 'object', properties: [{ name: 'b', logicalType: 'string', ...keys }] },
  });
const top = (keys) => odcs([{ name: 'a' }], keys);

async function lintEach(cases, ...flags) {
  const files = Object.fromEntries(cases.map(([contract], at) => [`${at}.json`, contract]));
  const { stdout } = await weir(['lint', '--json', ...flags, ...Object.keys(files)], { cwd: folder(files) });
  return JSON.parse(stdout);
}

test('one mistake gives one message, not a cascade', async () => {
  const cases = [
    [property({ colour: 'red' }), /:\d+: schema\[0\].properties\[0\].colour: unknown key$/],
    [nested({ descripton: 'x' }), /items.properties\[0\].descripton: unknown key; did you mean "description"/],
    [nested({ logicalType: 'strng' }), /did you mean "string"/],
    [nested({ tags: 'x' }), /tags: must be a list/],
    [odcs([{ nmae: 'a' }]), /nmae: unknown key; did you mean "name"/],
    [property({ quality: [{ metric: 'nullValues', mustBe: 0, dimension: 'acuracy' }] }), /did you mean "accuracy"/],
    [property({ quality: [{ metric: 'nullValues', mustbe: 0 }] }), /did you mean "mustBe"/],
    [property({ quality: [{ metric: 'nullValues' }] }), /needs an operator/],
    [property({ quality: [{ description: 'Looks right' }] }), /names nothing to measure/],
    [property({ quality: [{ mustBe: 0 }] }), /names nothing to measure/],
    [property({ quality: [{ type: 'library', mustBeLessThan: 5 }] }), /names nothing to measure/],
    [odcs([{ name: 'a' }], {}, { quality: [{ mustBeGreaterThan: 0 }] }), /names nothing to measure/],
    [property({ quality: [{ type: 'sql', mustBe: 0 }] }), /needs a query/],
    [property({ logicalType: 'integer', logicalTypeOptions: { minimum: 5, maximum: 1 } }), /no value can pass/],
    [odcs([{ name: 'a' }], {}, { required: true }), /schema\[0\].required: the standard has no such key here/],
    [top({ servers: [{ server: 'a', type: 'local', format: 'csv' }] }), /servers\[0\].path: is missing/],
    [top({ servers: [{ server: 'a', type: 'lokal', path: 'a', format: 'csv' }] }), /did you mean "local"/],
    [top({ team: { members: [{ role: 'owner' }] } }), /team.members\[0\].username: is missing/],
    [top({ description: 'text' }), /description: must be a set of keys/],
    [top({ kind: 'DataContrct' }), /did you mean "DataContract"/],
    [top({ id: undefined }), /id: is missing/],
  ];
  expect((await lintEach(cases)).map(({ problems, warnings }) => [...problems, ...warnings])).toEqual(
    cases.map(([, message]) => [expect.stringMatching(message)]),
  );
});

test('the lax spellings of real contracts are warnings', async () => {
  const cases = [
    [top({ apiVersion: '3.1.0' }), /apiVersion/],
    [top({ version: 1 }), /version: must be text/],
    [top({ status: undefined }), /status: is missing/],
    [top({ servers: [{ server: 'a', type: 'filesystem', path: 'a', format: 'csv' }] }), /filesystem/],
    [top({ servers: [{ server: 'a', type: 'local', path: 'a', format: 'json', delimiter: 'array' }] }), /delimiter/],
    [top({ servers: [{ server: 'a', type: 's3', location: 's3://b/{model}', format: 'json' }] }), /location/],
    [property({ logicalTypeOptions: { enum: ['x'] } }), /enum/],
    [property({ logicalType: 'date', logicalTypeOptions: { format: 'yyyy-mm-dd' } }), /reads it as yyyy-MM-dd/],
    [property({ enum: [{ value: 'x' }] }), /later ODCS/],
    [property({ quality: [{ rule: 'regex', mustBe: '^a' }] }), /quality/],
    [property({ relationships: [{ to: 'nowhere.id' }] }), /points to nowhere.id/],
  ];
  const linted = await lintEach(cases);
  expect(linted.flatMap(({ problems }) => problems)).toEqual([]);
  expect(linted.map(({ warnings }) => warnings)).toEqual(cases.map(([, message]) => [expect.stringMatching(message)]));

  // The standard's schema does not mind how a date is written, or where a key points.
  const strictly = await lintEach(cases, '--strict');
  expect(strictly.map(({ problems }) => problems.length > 0)).toEqual(
    cases.map(([, message]) => !/yyyy|nowhere/.test(message.source)),
  );
});

test('--strict holds a contract to the schema of its own apiVersion', async () => {
  const of = (apiVersion, keys) => ({ ...property(keys), apiVersion });
  const cases = [
    [of('v3.0.2', { logicalType: 'timestamp' }), [expect.stringMatching(/logicalType: "timestamp" is not allowed/)]],
    [of('v3.1.0', { logicalType: 'timestamp' }), []],
    [of('v3.2.0', { enum: [{ value: 'x' }] }), []],
    [of('v3.2.0', { logicalType: undefined }), [expect.stringMatching(/logicalType: is missing/)]],
  ];
  expect((await lintEach(cases, '--strict')).map(({ problems }) => problems)).toEqual(cases.map(([, found]) => found));
});

test.skipIf(!existsSync(CORPUS))(
  'the contracts of ODCS and dc43 lint and compile (skipped without ../shared/corpus)',
  async () => {
    const files = readdirSync(CORPUS, { recursive: true }).filter((file) =>
      /^(odcs\/examples.*yaml|dc43\/contracts.*json)$/.test(file),
    );
    const { code, stdout } = await weir(['lint', '--json', ...files], { cwd: CORPUS });
    expect([files.length, JSON.parse(stdout).flatMap(({ problems }) => problems), code]).toEqual([37, [], 0]);
    expect(stdout).not.toContain('was not checked against');
  },
);

test.for([
  [['--help'], 0, /Exit codes/],
  [['load', '--help'], 0, /--json/],
  [['lod'], 2, /Did you mean load/],
  [['load'], 2, /missing required argument/],
  [['history', 't'], 2, /no records/],
])('weir %j', async ([args, code, message]) => {
  expect(await weir(args, { cwd: folder() })).toMatchObject({ code, output: expect.stringMatching(message) });
});

test.for([
  ['model', "import '../spark/sql.js';"],
  ['model', "import 'node:fs';"],
  ['workflows', "import '../activities/index.js';"],
  ['engine/sources', "import '../../governance/store.js';"],
  ['spark', "import '../model/text.js';"],
  ['workers', "import '../scripts/weir.js';"],
])('the linter keeps %s/ from %s', async ([where, line]) => {
  const cwd = folder({
    [`${where}/a.ts`]: `${line}\n`,
    'biome.json': { ...(await import('../../biome.json')).default, vcs: undefined },
  });
  const { code, output } = await run(join(PROJECT, 'node_modules/.bin/biome'), ['lint', where], { cwd });
  expect([code, output]).toEqual([1, expect.stringMatching(/noRestrictedImports|noNodejsModules/)]);
});
