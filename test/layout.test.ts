import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from './support/cli.js';
import { folder, PROJECT } from './support/files.js';

const jsonOf = (name) => JSON.parse(readFileSync(join(PROJECT, name), 'utf8'));
const FOLDERS = jsonOf('tsconfig.json').include;

test('no name is exported twice', () => {
  const DECLARED = /^export (?:declare |abstract |async )*(?:function\*?|const|let|class|interface|type|enum) (\w+)/gm;
  const files = FOLDERS.flatMap((top) =>
    readdirSync(join(PROJECT, top), { recursive: true }).map((file) => `${top}/${file}`),
  );
  const homes = new Map();
  for (const file of files.filter((file) => file.endsWith('.ts') && !file.includes('/generated/')))
    for (const [, name] of readFileSync(join(PROJECT, file), 'utf8').matchAll(DECLARED))
      homes.set(name, new Set(homes.get(name)).add(file));

  expect(homes.size).toBeGreaterThan(500);
  expect([...homes].flatMap(([name, files]) => (files.size > 1 ? `${name}: ${[...files].join(', ')}` : []))).toEqual(
    [],
  );
});

const BELOW_LOAD = ['model', 'formats', 'spark', 'engine', 'governance'];
const BELOW_ACTIVITIES = [...BELOW_LOAD, 'load', 'pipeline', 'dve'];

/** The other folders that each may import. */
const ARROWS = {
  model: [],
  spark: [],
  formats: ['model'],
  engine: ['model', 'spark'],
  governance: ['model', 'formats'],
  load: BELOW_LOAD,
  pipeline: [...BELOW_LOAD, 'load'],
  dve: [...BELOW_LOAD, 'load'],
  activities: BELOW_ACTIVITIES,
  workflows: ['model'],
  workers: [...BELOW_ACTIVITIES, 'activities', 'workflows'],
  scripts: [...BELOW_ACTIVITIES, 'activities', 'workflows', 'workers'],
};

/** Each a file's folder, what it imports, and whether it may. */
const IMPORTS = [
  ...FOLDERS.flatMap((from) =>
    [...FOLDERS, 'test']
      .filter((to) => to !== from)
      .flatMap((to) => [
        [from, `../${to}/a.js`, ARROWS[from].includes(to)],
        [`${from}/deep`, `../../${to}/deep/a.js`, ARROWS[from].includes(to)],
      ]),
  ),
  ['activities', './validate-dataset.js', false],
  ['workflows', '../activities/types.js', true],
  ['workflows', '../pipeline/model/a.js', true],
  ['workflows', '../dve/model/a.js', true],
  ...['model', 'pipeline/model', 'dve/model', 'workflows'].map((from) => [from, 'node:fs', false]),
  ...['pipeline/model', 'dve/model'].flatMap((from) => [
    [from, '../../model/a.js', true],
    [from, '../../load/a.js', false],
    [from, '../a.js', false],
  ]),
];

test('the linter refuses every import against the arrows, and no other', async () => {
  const cwd = folder({
    'biome.json': { ...jsonOf('biome.json'), vcs: { enabled: false } },
    ...Object.fromEntries(
      IMPORTS.map(([from, path], at) => [
        `${from}/case-${at}.ts`,
        `import { a } from '${path}';\n\nexport const b = a;\n`,
      ]),
    ),
  });
  const biome = join(PROJECT, 'node_modules/.bin/biome');
  const { stdout } = await run(biome, ['lint', '--reporter=github', '--max-diagnostics=none', '.'], { cwd });
  const refused = [...stdout.matchAll(/^::error title=\S*no(?:RestrictedImports|NodejsModules),.*?case-(\d+)/gm)].map(
    ([, at]) => Number(at),
  );

  expect(IMPORTS.filter(([, , isAllowed], at) => isAllowed === refused.includes(at))).toEqual([]);
});
