import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { weir } from '../support/cli.js';
import { startDatabricks } from '../support/databricks.js';
import { HAS_ICEBERG } from '../support/feeds.js';
import { folder } from '../support/files.js';
import { ownWorker, project } from '../support/worker.js';

const statusesOf = ({ stdout }) =>
  Object.fromEntries(JSON.parse(stdout).checks.map(({ name, status }) => [name, status]));

test.concurrent('all links hold, and nothing is left behind', async ({ onTestFinished }) => {
  const [{ env }, cwd] = [await ownWorker({}, onTestFinished), folder()];
  const outcome = await weir(['doctor', '--json'], { cwd, env: { ...env, WEIR_ROOT: cwd } });
  expect(JSON.parse(outcome.stdout)).toEqual({
    ok: true,
    spark: { version: expect.stringMatching(/^4\.\d+\.\d+/) },
    checks: ['temporal', 'worker', 'store', 'spark', 'delta', 'iceberg', 'write', 'remove'].map((name) => ({
      name,
      ok: true,
      status: name === 'iceberg' && !HAS_ICEBERG ? 'absent' : 'ok',
      detail: expect.any(String),
    })),
  });
  expect([outcome.code, readdirSync(cwd)]).toEqual([0, []]);
});

test.concurrent('each failure has one line, with its remedy', async () => {
  const cwd = folder({ file: '' });
  const env = { ...project().env, WEIR_STATE: join(cwd, 'file/state') };
  const { code, stdout } = await weir(['doctor'], { cwd, env });
  const lines = [
    /^temporal +ok /,
    /^worker +failed +No worker .* "weir worker"/,
    /^store +failed .* cannot be made.* Set WEIR_STORE/,
    /^spark +ok +Spark 4/,
    /^delta +ok /,
    HAS_ICEBERG ? /^iceberg +ok / : /^iceberg +absent /,
    /^write +failed .* Set WEIR_WORK/,
    /^remove +not tried/,
  ];
  expect([code, stdout.trimEnd().split('\n')]).toEqual([3, lines.map((line) => expect.stringMatching(line))]);
});

test.concurrent('servers that accept a connection and stay silent do not hold it', async ({ onTestFinished }) => {
  const silent = createServer((socket) => socket.resume().on('error', () => {}));
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  const address = `127.0.0.1:${silent.address().port}`;
  const env = {
    TEMPORAL_ADDRESS: address,
    SPARK_REMOTE: `sc://${address}/;token=hush-hush`,
    WEIR_STORE: `postgres://weir:hush-hush@${address}/weir`,
  };
  const outcome = await weir(['doctor', '--json'], { cwd: folder(), env });
  expect(Object.values(statusesOf(outcome)).join()).toBe(
    'failed,not tried,failed,failed,not tried,not tried,not tried,not tried',
  );
  expect(outcome).toMatchObject({ code: 3, stdout: expect.stringContaining(`Spark at ${address} did not answer`) });
  expect(outcome.output).not.toContain('hush');
});

test('on Databricks it signs in, names the refused settings, and wants a volume', async ({ onTestFinished }) => {
  const workspace = await startDatabricks({ mode: 'serverless' }, onTestFinished);
  const env = { ...project().env, ...workspace.env, SPARK_REMOTE: workspace.host.replace('http:', 'sc:') };
  const doctor = async (more) => (await weir(['doctor'], { cwd: folder(), env: { ...env, ...more } })).stdout;

  expect(await doctor({ WEIR_WORK: workspace.volume })).toMatch(
    /^spark +ok .*refused .*spark\.sql\.variable\.substitute.*\ndelta +ok .*\niceberg .*\nwrite +ok .*\nremove +ok /m,
  );
  expect(readdirSync(workspace.volumeFolder, { recursive: true })).toEqual(['scratch']);
  expect(await doctor()).toMatch(/^remove +failed .*Set WEIR_WORK to a volume/m);
});
