import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { withClient } from '../../scripts/client.js';
import { ready, start, until, WEIR } from '../support/cli.js';
import { folder, save } from '../support/files.js';
import { project } from '../support/worker.js';

/** Temporal, behind a proxy that notes each call's key. */
async function watchKeys() {
  const [keys, upstream] = [[], connect(`http://${inject('servers').temporal}`)];
  const proxy = createServer().on('stream', (stream, headers) => {
    keys.push(headers.authorization);
    const call = upstream.request(headers);
    let trailers = {};
    for (const side of [stream, call]) side.on('error', () => {});
    stream.on('close', () => call.close()).on('wantTrailers', () => stream.sendTrailers(trailers));
    call.on('trailers', (given) => {
      trailers = given;
    });
    call.on('response', (reply) => {
      if (stream.destroyed) return;
      stream.respond(reply, 'grpc-status' in reply ? { endStream: true } : { waitForTrailers: true });
      call.pipe(stream);
    });
    stream.pipe(call);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close() || upstream.destroy());
  return { keys, address: `127.0.0.1:${proxy.address().port}` };
}

test('a worker takes up a new API key from its file', async () => {
  const [{ keys, address }, weir] = [await watchKeys(), project()];
  const cwd = folder({ key: 'one\n', 'weir.config.yaml': { temporal: { tls: false, apiKey: { file: 'key' } } } });
  const worker = start(process.execPath, [WEIR, 'worker'], { cwd, env: { ...weir.env, TEMPORAL_ADDRESS: address } });
  onTestFinished(() => worker.child.kill('SIGKILL') && worker.done);
  await ready(worker);
  expect(new Set(keys)).toEqual(new Set(['Bearer one']));

  save(cwd, { key: 'two\n' });
  await until(() => weir.read({}).then(() => keys.at(-1) === 'Bearer two'));
});

test('a command does so within one connection', async () => {
  const [{ keys, address }, root] = [await watchKeys(), folder({ key: 'one' })];
  vi.stubEnv('TEMPORAL_ADDRESS', address).stubEnv('TEMPORAL_TLS', 'false').stubEnv('TEMPORAL_API_KEY', '');
  vi.stubEnv('TEMPORAL_API_KEY_FILE', join(root, 'key'));
  onTestFinished(() => void vi.unstubAllEnvs());
  await withClient(({ workflowService }) => save(root, { key: 'two' }) && workflowService.getSystemInfo({}));
  expect(keys).toEqual(['Bearer one', 'Bearer two']);
});
