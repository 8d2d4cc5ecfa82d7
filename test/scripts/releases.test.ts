import { readdirSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { chosenRelease } from '../../scripts/stack/releases.js';
import { weir } from '../support/cli.js';
import { folder } from '../support/files.js';

afterEach(() => vi.unstubAllEnvs());

test('the flag beats the variable, which beats the configuration file and the default', () => {
  vi.stubEnv('WEIR_SPARK_VERSION', '');
  expect(chosenRelease()).toBe('4.2.0');
  vi.stubEnv('WEIR_CONFIG', `${folder({ 'c.yaml': 'sparkVersion: "4.0"' })}/c.yaml`);
  expect(chosenRelease()).toBe('4.0.4');
  vi.stubEnv('WEIR_SPARK_VERSION', '4.1');
  expect([chosenRelease(), chosenRelease('4.0'), chosenRelease('4.0.4')]).toEqual(['4.1.4', '4.0.4', '4.0.4']);
});

test.each(['3.5', '4', '4.0.1', '4.10', ''])('Spark "%s" is refused with the choices', (version) => {
  expect(() => chosenRelease(version)).toThrow(
    `--spark: Weir cannot start Spark "${version}". Choose one of 4.0 (4.0.4), 4.1 (4.1.4), 4.2 (4.2.0).`,
  );
});

test.each([
  [['--spark', '3.5'], {}, '--spark: Weir cannot start Spark "3.5". Choose'],
  [[], { WEIR_SPARK_VERSION: '4.3' }, 'WEIR_SPARK_VERSION: Weir cannot start Spark "4.3", on which Delta'],
])('weir dev %j with %j is a bad request, which fetches and starts nothing', async (args, env, message) => {
  const cwd = folder();
  const { code, stderr } = await weir(['dev', ...args], { cwd, env: { ...env, WEIR_CACHE: cwd } });
  expect([code, stderr, readdirSync(cwd)]).toEqual([2, expect.stringContaining(message), []]);
});
