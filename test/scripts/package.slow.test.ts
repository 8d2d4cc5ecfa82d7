import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { freePort, isListening } from '../../scripts/stack/ports.js';
import { ready, start, succeeds, WEIR, weir } from '../support/cli.js';
import { BIRDSTRIKES, BIRDSTRIKES_CONTRACT, folder, orders } from '../support/files.js';
import { freshClone, tarball } from '../support/package.js';
import { IS_SOAK } from '../support/soak.js';
import { column } from '../support/spark.js';

const SOURCES = {
  'npm pack': tarball,
  ...(IS_SOAK && { 'a git URL': () => `git+file://${freshClone()}` }),
};

test.for(Object.keys(SOURCES))('installed from %s, weir load lands the wildlife strikes', async (source) => {
  const cwd = folder({
    'package.json': { private: true },
    'contracts/strikes.yaml': readFileSync(BIRDSTRIKES_CONTRACT),
    'load.json': {
      source: { path: BIRDSTRIKES },
      target: { contract: 'faa.birdstrikes', path: 'lake/strikes' },
      onViolation: 'split',
    },
  });
  await succeeds('npm', ['install', '--prefer-offline', SOURCES[source]()], { cwd });

  const printed = await succeeds(join(cwd, 'node_modules/.bin/weir'), ['load', 'load.json'], {
    cwd,
    env: { SPARK_REMOTE: inject('servers').spark },
  });
  expect(printed).toContain('9,966 valid, 34 rejected');
  expect(await column(join(cwd, 'lake/strikes'), 'Cost Total $')).toHaveLength(9966);

  if (source === 'npm pack') {
    cpSync(BIRDSTRIKES, join(cwd, 'first.csv'));
    for (const args of [
      ['init', 'first.csv'],
      ['load', 'first.yaml'],
      ['report', '--out', 'first.html'],
    ])
      await succeeds('npx', ['weir', ...args], { cwd, env: { SPARK_REMOTE: inject('servers').spark } });
    expect(await column(join(cwd, 'lake/first'), 'Cost Total $')).toHaveLength(10_000);
    expect(readFileSync(join(cwd, 'first.html'), 'utf8')).toContain('10,000 rows were read');
    expect(existsSync(join(cwd, /schema=(.*)/.exec(readFileSync(join(cwd, 'first.yaml'), 'utf8'))[1]))).toBe(true);
  }
  const exported =
    "for (const entry of ['', '/testing', '/workflow', '/workflows']) console.log(...Object.keys(await import('temporal-weir' + entry)))";
  expect(await succeeds(process.execPath, ['--input-type=module', '-e', exported], { cwd })).toBe(
    `FAILURE_CONVERTER_PATH WeirPlugin compareSchemas fromSparkSchema schemaOf toSparkSchema
buildResult fakeActivities testPipeline
blockedResult loadInSteps runLoad
approveUpdate denyUpdate governedLoad governedPipeline governedRead governedStream haltSignal maintainDataset profileDataset progressQuery reprocessRejects resetLedger resumeSignal reviewQuery sweepSubmissions undoLoad validateSubmission weirActivityOptions
`,
  );
});

test('in a fresh clone, npm run demo sets up a private stack and leaves no process behind', async () => {
  const cwd = freshClone();
  expect(await succeeds('npm', ['run', 'demo'], { cwd })).toMatch(
    /9,966 valid, 34 rejected.*In 15 rows.*In 19 rows.*The report is examples\/birdstrikes\/lake\/report.html\n$/s,
  );
  expect(await column(join(cwd, 'examples/birdstrikes/lake/birdstrikes_reject'), '_reject_id')).toHaveLength(34);
  expect(execFileSync('ps', ['-eo', 'args'], { encoding: 'utf8' })).not.toContain(cwd);
});

test('commands find a running weir dev, a second one names the taken port, and Ctrl-C stops it all', async () => {
  const { root: cwd } = orders();
  const ports = { '--port': await freePort(), '--ui-port': await freePort(), '--spark-port': await freePort() };
  const args = ['dev', ...Object.entries(ports).flat().map(String)];
  const dev = start(process.execPath, [WEIR, ...args], { cwd });
  try {
    await ready(dev);
    expect(await weir(['check', 'contract.json', 'orders.csv'], { cwd })).toMatchObject({
      code: 1,
      stderr: '',
      stdout: expect.stringContaining('3 valid, 2 rejected'),
    });
    expect(await weir(args, { cwd })).toMatchObject({
      code: 3,
      stderr: expect.stringContaining(String(ports['--spark-port'])),
    });
  } finally {
    dev.child.kill('SIGINT');
  }
  expect((await dev.done).code).toBe(0);
  for (const port of Object.values(ports)) expect(await isListening('127.0.0.1', port)).toBe(false);
});
