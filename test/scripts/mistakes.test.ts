import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findDevServers, whileDevStarts } from '../../scripts/servers.js';
import { run, until, WEIR, weir } from '../support/cli.js';
import { folder, odcs, save } from '../support/files.js';

const request = (contract) => ({ source: { path: 'a.csv' }, target: { contract, path: 'out' } });
const FILES = {
  'a.csv': 'id,note\n1,a: b: c\n',
  'a.parquet': Buffer.from([0x50, 0xff, 0xfe]),
  'rows.json': [{ id: 1 }],
  'a.odcs.yaml': odcs([{ name: 'id' }]),
  'a.yaml': request({ file: 'a.odcs.yaml' }),
  'bare.yaml': request('a.odcs.yaml'),
  'glob.yaml': 'source: { path: *.csv }',
  'p.yaml': { name: 'p', assets: [{ name: 'a', sql: 'SELECT 1' }] },
};

test.concurrent.for([
  ['load a.csv', 'a.csv: is data, not a request. "weir init a.csv" writes a contract and a request for it.'],
  ['stream a.parquet', 'a.parquet: is data, not a request.'],
  ['load rows.json', 'rows.json: is data, not a request.'],
  ['load gone.csv', 'gone.csv: there is no such file'],
  [
    'load a.odcs.yaml',
    'a.odcs.yaml: is a contract, not a request. Name it in a request, under target, as "contract: {',
  ],
  ['load p.yaml', 'p.yaml: is a pipeline, not a request. Run "weir pipeline p.yaml".'],
  ['check a.yaml', 'a.yaml: is a request, not a contract. "weir load a.yaml --dry-run" validates its data'],
  ['check a.csv a.odcs.yaml', 'a.csv: is data, not a contract. The contract comes first: "weir check CONTRACT a.csv".'],
  ['load glob.yaml', 'Put text that starts with * in quotes.'],
  ['lint bare.yaml', 'To name a file, write "contract: { file: a.odcs.yaml }".'],
])('weir %s says what to do', async ([line, message], { expect }) => {
  expect(await weir(line.split(' '), { cwd: folder(FILES) })).toMatchObject({
    code: 2,
    output: expect.stringContaining(message),
  });
});

test('a request from a pipe is read once', async () => {
  const line = 'cat bare.yaml | "$0" load /dev/stdin';
  const { output } = await run('bash', ['-c', line, WEIR], { cwd: folder({ 'bare.yaml': { sauce: 1 } }) });
  expect(output).toContain('sauce: unknown key');
});

test('a command waits for a "weir dev" that is still starting, and takes its servers', async () => {
  const [state, server] = [folder(), createServer((socket) => socket.end()).listen(0, '127.0.0.1')];
  await once(server, 'listening');
  const said = vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.stubEnv('WEIR_STATE', state);
  onTestFinished(() => {
    server.close();
    said.mockRestore();
    vi.unstubAllEnvs();
  });
  const address = `127.0.0.1:${server.address().port}`;
  const servers = { temporal: address, spark: `sc://${address}` };

  const { found } = await whileDevStarts(async () => {
    const found = findDevServers();
    await until(() => said.mock.calls.length);
    save(state, { 'dev.json': servers });
    return { found };
  });
  expect([await found, said.mock.calls]).toEqual([servers, [['Waiting for "weir dev", which is still starting.']]]);
});
