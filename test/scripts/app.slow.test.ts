import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { read } from '../../spark/sql.js';
import { start, succeeds } from '../support/cli.js';
import { folder, PROJECT, save } from '../support/files.js';
import { tarball } from '../support/package.js';
import { IS_SOAK } from '../support/soak.js';
import { column } from '../support/spark.js';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
const OLDEST = readJson(PROJECT, 'package.json').peerDependencies['@temporalio/worker'].slice(1);

/** The `type` of the application's package, and how its TypeScript finds modules. */
const KINDS = [
  ['commonjs', { module: 'commonjs', moduleResolution: 'node10' }],
  ['commonjs', { module: 'node16' }],
  ['module', { module: 'node16' }],
];

/** As on a Node before 20.19. */
const NODE = ['--no-experimental-require-module'].filter((flag) => process.allowedNodeEnvironmentFlags.has(flag));

async function install(sdk) {
  const cwd = folder();
  cpSync(join(PROJECT, 'examples/app'), cwd, {
    recursive: true,
    filter: (path) => !/\/(lib|node_modules)$/.test(path),
  });
  const manifest = readJson(cwd, 'package.json');
  for (const versions of [manifest.dependencies, manifest.devDependencies])
    for (const name of Object.keys(versions)) if (name.startsWith('@temporalio/')) versions[name] = sdk;
  save(cwd, { 'package.json': manifest });
  await succeeds('npm', ['install', '--prefer-offline', tarball()], { cwd });
  return cwd;
}

async function runOn(cwd, isBundled, client) {
  const { spark, temporal } = inject('servers');
  const env = { TEMPORAL_ADDRESS: temporal, SPARK_REMOTE: spark, WEIR_TASK_QUEUE: randomUUID() };
  for (const left of ['lake', '.weir', 'announcements.txt']) rmSync(join(cwd, left), { recursive: true, force: true });
  if (isBundled) await succeeds(process.execPath, [...NODE, 'lib/bundle.js'], { cwd });
  const worker = start(process.execPath, [...NODE, 'lib/worker.js'], { cwd, env });
  try {
    const died = worker.done.then(({ output }) => Promise.reject(new Error(output)));
    return await Promise.race([succeeds(client[0], client.slice(1), { cwd, env }), died]);
  } finally {
    worker.child.kill('SIGINT');
    await worker.done;
  }
}

const ids = (cwd, table) => column(read({ format: 'delta', paths: [join(cwd, 'lake', table)] }), 'id');

test.for(IS_SOAK ? [OLDEST, 'latest'] : ['latest'])('the example application runs with the SDK %s', async (sdk) => {
  const cwd = await install(sdk);
  const installed = Object.keys(readJson(cwd, 'package-lock.json').packages);
  expect(installed.filter((path) => path.endsWith('@temporalio/common'))).toHaveLength(1);

  const config = readJson(cwd, 'tsconfig.json');
  for (const [at, [type, modules]] of KINDS.entries()) {
    const compilerOptions = { ...config.compilerOptions, ...modules };
    save(cwd, {
      'package.json': { ...readJson(cwd, 'package.json'), type },
      'tsconfig.json': { ...config, compilerOptions },
    });
    rmSync(join(cwd, 'lib'), { recursive: true, force: true });
    await succeeds('npm', ['run', 'build'], { cwd });
    if (!IS_SOAK && at > 0) continue;
    await succeeds(process.execPath, [...NODE, '--test', 'lib/workflows.test.js'], {
      cwd,
      env: { TEMPORAL_ADDRESS: inject('servers').temporal },
    });
    for (const isBundled of IS_SOAK ? [false, true] : [true]) {
      expect(await runOn(cwd, isBundled, [process.execPath, ...NODE, 'lib/start.js'])).toBe(
        'nightly: 2 rows\nannounced: 2 rows\n',
      );
      expect([await ids(cwd, 'orders'), await ids(cwd, 'announced')]).toEqual(Array(2).fill(['1', '3']));
      expect(readFileSync(join(cwd, 'announcements.txt'), 'utf8')).toBe(
        '2 orders are in\n2 orders are about to land\n',
      );
    }
  }
  if (!IS_SOAK || sdk === OLDEST) return;
  await succeeds('python3', ['-m', 'venv', 'python'], { cwd });
  await succeeds(join(cwd, 'python/bin/pip'), ['install', 'temporalio'], { cwd });
  expect(await runOn(cwd, true, [join(cwd, 'python/bin/python'), 'start.py'])).toBe('warn 2\n');
  expect(await ids(cwd, 'from_python')).toEqual(['1', '3']);
});
