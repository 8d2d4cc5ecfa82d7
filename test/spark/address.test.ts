import { readFileSync } from 'node:fs';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { parseAddress } from '../../spark/address.js';
import { SparkError } from '../../spark/errors.js';
import { run } from '../support/cli.js';
import { PROJECT } from '../support/files.js';
import { certificate } from '../support/tls.js';

test.for([
  ['sc://spark', { host: 'spark', port: 15002, tls: false, headers: {} }],
  ['sc://[::1]:7/;user_id=ann', { host: '[::1]', port: 7, userId: 'ann' }],
  [
    'sc://spark:443/;token=a%3Bb==;X-Team=data',
    { tls: true, headers: { authorization: 'Bearer a;b==', 'x-team': 'data' } },
  ],
  ['sc://localhost/;token=t', { tls: false }],
])('%s', ([remote, expected]) => {
  expect(parseAddress(remote)).toMatchObject(expected);
});

test('a wrong address is not repeated, since it may hold a token', () => {
  expect(() => parseAddress('https://spark/;token=hush')).toThrow(/^A Spark address looks like (?!.*hush)/);
});

test('the token and headers reach a TLS server, whose refusal is a bad request', async () => {
  const { key, cert } = certificate();
  const server = new Server();
  const refuse = ({ metadata }, reply) =>
    reply({ code: status.UNAUTHENTICATED, details: `${metadata.get('authorization')} of ${metadata.get('x-team')}` });
  server.register(
    '/spark.connect.SparkConnectService/Config',
    refuse,
    (bytes) => bytes,
    (bytes) => bytes,
    'unary',
  );
  const credentials = ServerCredentials.createSsl(null, [
    { private_key: readFileSync(key), cert_chain: readFileSync(cert) },
  ]);
  const port = await new Promise((resolve) => server.bindAsync('127.0.0.1:0', credentials, (_, port) => resolve(port)));

  // The trusted certificates are read when the process starts.
  const script = `import { Channel } from './dist/spark/channel.js'; import { Spark } from './dist/spark/spark.js';
    await new Spark(new Channel(process.argv[1]), { id: 's', tag: 't', settings: {} }).stop().catch((error) => console.log(error.fault, error.message));`;
  const address = `sc://localhost:${port}/;use_ssl=true;token=key;x-team=data`;
  const { output } = await run(process.execPath, ['--input-type=module', '-e', script, address], {
    cwd: PROJECT,
    env: { GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: cert },
  });
  server.forceShutdown();
  expect(output).toBe(`request Spark at localhost:${port} refuses the call: Bearer key of data\n`);
});

test.for([
  ['transient', [{ errorClass: 'DELTA_CONCURRENT_TRANSACTION', sqlState: '2D521' }]],
  ['transient', [{ errorClass: 'TABLE_OR_VIEW_ALREADY_EXISTS', sqlState: '42P07' }]],
  ['transient', [{ errorClass: 'FAILED_READ_FILE.NO_HINT' }, { classes: ['java.net.SocketTimeoutException'] }]],
  ['transient', [{ classes: ['java.sql.SQLException'] }, { classes: ['java.net.ConnectException'] }]],
  ['transient', [{ message: 'ExecutorLostFailure' }]],
  ['request', [{ errorClass: 'FAILED_READ_FILE.NO_HINT' }, { classes: ['java.lang.IllegalArgumentException'] }]],
  ['request', [{ classes: ['java.sql.SQLException'], message: 'password authentication failed' }]],
])('a %s fault: %j', ([fault, causes]) => {
  expect(new SparkError(causes.map((cause) => ({ message: '', classes: [], ...cause }))).fault).toBe(fault);
});
