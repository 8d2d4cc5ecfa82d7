import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { run, weir } from '../support/cli.js';
import { blocksIn, blocksOf, EXAMPLES_PAGE, firstMissing, PAGES } from '../support/docs.js';
import { folder, PROJECT } from '../support/files.js';

const schemaOf = (name) => JSON.parse(readFileSync(join(PROJECT, 'schemas', `${name}.json`), 'utf8'));
const fits = (schema, value) => new Ajv({ strict: false }).validate(schema, value);

test.each([
  ['load', 'birdstrikes/load.yaml'],
  ['load', 'checks/from-table.yaml'],
  ['load', 'governance/write.yaml'],
  ['read', 'governance/read.json'],
  ['stream', 'stream/stream.json'],
  ['pipeline', 'pipeline/strikes.yaml'],
  ['submission', 'submission/submit.yaml'],
])('the JSON Schema of a %s takes %s, and no misspelt key', (name, file) => {
  const request = parse(readFileSync(join(PROJECT, 'examples', file), 'utf8'));
  expect([fits(schemaOf(name), request), fits(schemaOf(name), { ...request, sauce: 1 })]).toEqual([true, false]);
});

test("the JSON Schemas know a strategy's shorthands and keys", () => {
  const load = (onViolation) => fits(schemaOf('load'), { source: { path: 'a' }, target: { path: 'b' }, onViolation });
  expect(['split', { use: 'own' }, { strategy: 'strict', base: 'split' }].map(load)).toEqual([true, true, true]);
  expect(['splat', { strategy: 'split', maxRejects: 1 }].map(load)).toEqual([false, false]);
});

/** The keys that an excerpt of a load or a stream may leave out. */
const ROUTE = { source: { path: 'a' }, target: { path: 'b' } };

const DOCUMENTS = PAGES.flatMap(([page, text]) =>
  blocksOf(text)
    .filter(({ language, file }) => language === 'yaml' || (language === 'json' && file))
    .map((block) => ({ page, ...block })),
);

/** Contracts, products, check files and dischemas have no JSON Schema of ours. */
const isForeign = ({ code }) =>
  /^(apiVersion:|- )|^\{?\s*"(apiVersion|contract)":|^contract:\n\s+datasets:/m.test(code);

test('all YAML in the docs is a request or settings, or keys of those, and a named file is whole', () => {
  const [load, stream, config, ...others] = [
    'load',
    'stream',
    'config',
    'read',
    'pipeline',
    'submission',
    'sweep',
    'reprocess',
    'profile',
  ].map((name) => new Ajv({ strict: false }).compile(schemaOf(name)));
  function isValid({ file, code }) {
    const value = parse(code);
    if (file === 'weir.config.yaml') return config(value);
    const routed = file ? value : { ...ROUTE, ...value };
    return load(routed) || stream(routed) || (!file && config(value)) || others.some((fits) => fits(value));
  }
  const blocks = DOCUMENTS.filter((block) => block.language === 'yaml' && !isForeign(block));
  expect(blocks.length).toBeGreaterThan(10);
  expect(blocks.filter((block) => !isValid(block))).toEqual([]);
  expect(
    [
      { code: 'triger: 1s' },
      { file: 'a.yaml', code: 'target: { path: a }' },
      { file: 'weir.config.yaml', code: 'onViolation: split' },
    ].filter(isValid),
  ).toEqual([]);
});

test('the contracts, products, check files and dischemas in the docs pass weir lint', async () => {
  const files = Object.fromEntries(
    DOCUMENTS.filter(isForeign).map(({ page, language, code, file = `a.${language}` }, at) => [
      `${page}/${at}/${file}`,
      code,
    ]),
  );
  const { stdout } = await weir(['lint', '--json', ...Object.keys(files)], { cwd: folder(files) });
  expect(JSON.parse(stdout).length).toBeGreaterThan(10);
  expect(JSON.parse(stdout).flatMap(({ problems }) => problems)).toEqual([]);
});

test('the output that a page shows has to be there line by line, and in order', () => {
  const output = 'OK  orders\nRead in 3 s (1 + 2)\nDone\n';
  const shown = ['OK  orders\n\nRead in … s (1 + 2)\n…\n', 'Done\nOK  orders\n', 'OK\n'];
  expect(shown.map((text) => firstMissing(text, output))).toEqual([undefined, 'OK  orders', 'OK']);
});

test('the index of the docs leads to every page', () => {
  const [, index] = PAGES.find(([name]) => name === 'docs/README.md');
  const pages = PAGES.flatMap(([name]) => /^docs\/(?!README)(.*)/.exec(name)?.[1] ?? []);
  expect(pages.filter((page) => !index.includes(`](${page})`))).toEqual([]);
});

test('every link in the docs leads to a file and a heading', () => {
  const anchorsOf = (path) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...PAGES, EXAMPLES_PAGE].flatMap(([name, text]) =>
    [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const path = file ? join(PROJECT, dirname(name), file) : join(PROJECT, name);
      return existsSync(path) && (!anchor || anchorsOf(path).includes(anchor)) ? [] : `${name}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

const TYPED = `
import { Client } from '@temporalio/client';
import * as weir from 'temporal-weir/workflows';
const [{ workflow }, options] = [new Client(), { taskQueue: 'weir', workflowId: 'w' }];
const [source, target] = [{ path: 'a' }, { path: 'b' }];
const figures: (number | undefined)[] = [
  (await workflow.execute(weir.governedRead, { ...options, args: [{ source }] })).snapshot?.files,
  (await workflow.execute(weir.governedStream, { ...options, args: [{ source, target, trigger: '1s' }] })).batches,
  (await workflow.execute(weir.reprocessRejects, { ...options, args: [{ loadId: 'l' }] })).rows.valid,
  (await workflow.execute(weir.profileDataset, { ...options, args: [{ source }] })).columns?.[0]?.nulls,
  (await workflow.execute(weir.governedPipeline, { ...options, args: [{ name: 'p', assets: [{ name: 'a', source }] }] })).assets[0]?.rows.read,
  (await workflow.execute(weir.validateSubmission, { ...options, args: [{ dischema: 'd', file: 'f', out: 'o', publish: { t: { target } } }] })).statistics.records,
  (await workflow.execute(weir.sweepSubmissions, { ...options, args: [{ dischema: 'd', landing: 'l', out: 'o' }] })).waiting.length,
];
// @ts-expect-error
await workflow.execute(weir.governedLoad, { ...options, args: [{ source, target, onViolation: 'splat' }] });
`;

test('the TypeScript in the docs compiles, and every workflow has its types', async () => {
  const blocks = [{ code: TYPED }, ...PAGES.flatMap(([, text]) => blocksIn(text, 'ts'))];
  const whole = (code) =>
    code.startsWith('new WeirPlugin') ? `import { WeirPlugin } from 'temporal-weir';\n${code}` : code;
  const cwd = folder({
    ...Object.fromEntries(blocks.map(({ code, file }, at) => [file ?? `${at}.ts`, whole(code)])),
    'package.json': { type: 'module' },
    'node_modules/.keep': '',
    'tsconfig.json': {
      compilerOptions: { strict: true, module: 'nodenext', noEmit: true, skipLibCheck: true, types: ['node'] },
    },
  });
  symlinkSync(PROJECT, join(cwd, 'node_modules/temporal-weir'));
  for (const name of ['@temporalio', '@types', 'vitest'])
    symlinkSync(join(PROJECT, 'node_modules', name), join(cwd, 'node_modules', name));
  expect(await run(join(PROJECT, 'node_modules/.bin/tsc'), [], { cwd })).toMatchObject({ code: 0, output: '' });
});
