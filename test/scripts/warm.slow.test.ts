import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { isListening } from '../../scripts/stack/ports.js';
import { keptFor } from '../../scripts/warm/client.js';
import { start, until, WEIR, weir } from '../support/cli.js';
import { folder, odcs, save } from '../support/files.js';

test('servers are kept in a terminal, or for as long as the variable says', () => {
  const cases = [
    [{}, true],
    [{}, false],
    [{ WEIR_KEEP_WARM: '0' }, true],
    [{ WEIR_KEEP_WARM: '1h' }, false],
    [{ WEIR_EXTENSIONS: 'a.js' }, true],
  ];
  expect(cases.map(([env, isTerminal]) => keptFor(env, isTerminal))).toEqual([
    '10 minutes',
    undefined,
    undefined,
    '1h',
    undefined,
  ]);
  expect(() => keptFor({ WEIR_KEEP_WARM: 'yes' }, true)).toThrow('WEIR_KEEP_WARM: must be');
});

function project() {
  const target = { contract: { file: 'c.json' }, path: 'out', format: 'json' };
  const cwd = folder({
    'a.csv': 'id\n1\n',
    'c.json': odcs([{ name: 'id', logicalType: 'integer' }]),
    'load.yaml': { source: { path: 'a.csv' }, target },
    'in/a.csv': 'id\n1\n',
    'stream.yaml': { source: { path: 'in' }, target: { ...target, format: 'delta', path: 'streamed' }, loadId: 's' },
  });
  const file = join(cwd, '.weir/warm.json');
  const run = (args, WEIR_KEEP_WARM = '5m') => weir(args, { cwd, env: { WEIR_KEEP_WARM } });
  onTestFinished(() => run(['stop']));
  const port = () => JSON.parse(readFileSync(file, 'utf8')).port;
  const gone = (at) => until(async () => !(await isListening('127.0.0.1', at)));
  return { cwd, file, run, port, gone };
}

test('warm servers serve commands side by side and the next one, and stop when they are idle', async () => {
  const { cwd, file, run, port, gone } = project();
  const first = await Promise.all([run(['load', 'load.yaml']), run(['check', 'c.json', 'a.csv'])]);
  expect(first).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect(first.map(({ stderr }) => stderr).join()).toContain('idle for 5m. "weir stop" ends them.');
  const kept = port();
  expect(
    existsSync(join(cwd, '.weir/governance.db-wal')) && readFileSync(join(cwd, '.weir/governance.db-wal')).length,
  ).toBeFalsy();

  save(cwd, { 'a.csv': 'id\n2\n3\n' });
  expect(await run(['load', 'load.yaml'], '2s')).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('2 rows read'),
  });
  await gone(kept);
  expect([existsSync(file), (await run(['stop', '--json'])).stdout]).toEqual([false, expect.stringContaining('false')]);
});

test('a changed setting gets new servers, which end by weir stop or with a killed command', async () => {
  const { cwd, run, port, gone } = project();
  await run(['load', 'load.yaml']);
  const stale = port();
  save(cwd, { 'weir.config.yaml': { store: 'other.db' } });
  expect(await run(['load', 'load.yaml'])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Starting Spark'),
  });
  const second = port();
  expect([existsSync(join(cwd, 'other.db')), await isListening('127.0.0.1', stale)]).toEqual([true, false]);

  const stream = start(process.execPath, [WEIR, 'stream', 'stream.yaml'], { cwd, env: { WEIR_KEEP_WARM: '5m' } });
  await until(() => /Batch 0/.test(stream.output) || stream.child.exitCode !== null);
  expect(stream.child.kill('SIGKILL'), stream.output).toBe(true);
  await gone(second);

  await run(['load', 'load.yaml']);
  const third = port();
  expect([(await run(['stop'])).stdout, await isListening('127.0.0.1', third)]).toEqual([
    'The servers have stopped.\n',
    false,
  ]);
});
