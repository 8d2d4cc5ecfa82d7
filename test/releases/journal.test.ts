import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { Store } from '../../governance/store.js';
import { openJournal } from '../../load/context/journal.js';
import { run } from '../support/cli.js';
import { folder, PROJECT } from '../support/files.js';

const NAMES = parse(readFileSync(new URL('journal-names.yaml', import.meta.url), 'utf8'));

const TYPES = `import type { JournalEntries } from ${JSON.stringify(join(PROJECT, 'load/context/journal.js'))};
type Each<T> = T extends readonly (infer Item)[] ? Each<Item> : T extends object ? string extends keyof T ? T | Each<T[keyof T]> : T : T;
type Into<T, Key> = T extends object ? string extends keyof T ? never : Key extends keyof T ? Each<T[Key]> : never : never;
type At<T, Path> = Path extends '' ? T : Path extends \`\${infer Key}.\${infer Rest}\` ? At<Into<T, Key>, Rest> : Into<T, Path>;
type Literal<T> = string extends T ? never : T;
type Names<T> = T extends string ? Literal<T> : T extends object ? Literal<keyof T> : never;
`;

/** Those that the journal's types lack, by the word of the type checker. */
async function missing(names) {
  const pairs = Object.entries(names).flatMap(([path, words]) => words.split(' ').map((word) => [path, word]));
  const lines = pairs.map(([path, word], at) => `const n${at}: Names<At<JournalEntries, '${path}'>> = '${word}';`);
  const compilerOptions = { noEmit: true, rootDir: '/', typeRoots: [join(PROJECT, 'node_modules/@types')] };
  const root = folder({
    'names.mts': TYPES + lines.join('\n'),
    'tsconfig.json': { extends: join(PROJECT, 'tsconfig.json'), compilerOptions, include: ['names.mts'] },
  });
  const { output } = await run('npx', ['tsc', '-p', root], { cwd: PROJECT });
  return output.match(/^\S.*/gm)?.map((line) => {
    const [, number] = /names\.mts\((\d+)/.exec(line) ?? [];
    return pairs[number - TYPES.split('\n').length]?.join(': ') ?? line;
  });
}

test('the types of the journal keep every name that it has stored', async () => {
  const withStrangers = { ...NAMES, 'plan.rowScan': `${NAMES['plan.rowScan']} strayKeys`, 'plan.gone': 'rows' };
  expect(await missing(withStrangers)).toEqual(['plan.rowScan: strayKeys', 'plan.gone: rows']);
});

async function stored(rows = []) {
  const store = new Store(join(folder(), 'governance.db'));
  onTestFinished(() => store.close());
  const db = await store.db();
  for (const { value, ...row } of rows)
    await db
      .insertInto('journal')
      .values({ key: 'k', value: JSON.stringify(value), ...row })
      .execute();
  return { db, journal: openJournal(db, 'k') };
}

const table = (version) => ({ format: 'delta', path: '/t', version, columns: [] });

test('a plan is stored under the names of 0.1.0, and comes back as it was', async () => {
  const { db, journal } = await stored();
  const rowScan = { plan: { snapshot: table('3') }, failedRows: [1] };
  const plan = { result: {}, commits: [], rowScan, failures: { failedInARow: 1 } };
  expect(await journal.put('plan', plan)).toEqual(plan);
  const { value, format } = await db.selectFrom('journal').selectAll().executeTakeFirst();
  expect([format, JSON.parse(value)]).toEqual([
    2,
    { result: {}, commits: [], audit: { gate: rowScan.plan, failedRows: [1] }, watch: plan.failures },
  ]);
});

test("0.1.0's numbers of versions are read as text", async () => {
  const { journal } = await stored([
    { name: 'snapshot', value: table(0) },
    { name: 'snapshot target-reference0', value: table(1) },
    { name: 'plan', value: { audit: { gate: { snapshot: table(2) } } } },
  ]);
  expect([
    await journal.get('snapshot'),
    await journal.get('snapshot target-reference0'),
    (await journal.get('plan')).rowScan.plan.snapshot,
  ]).toEqual(['0', '1', '2'].map(table));
});

test('an entry of a later format is refused, and not guessed at', async () => {
  const { journal } = await stored([{ name: 'plan', value: {}, format: 3 }]);
  await expect(journal.get('plan')).rejects.toThrow('A newer Weir wrote the journal');
});
