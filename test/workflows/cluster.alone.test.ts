import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { ready, start, WEIR } from '../support/cli.js';
import { startCluster } from '../support/cluster.js';
import { ORDERS, odcs, save } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { startS3 } from '../support/s3.js';
import { column, connect } from '../support/spark.js';
import { afterBatches, halted } from '../support/streams.js';
import { startTlsProxy } from '../support/tls.js';
import { outcome, project } from '../support/worker.js';

const token = randomUUID();
const [postgres, s3] = await Promise.all([startPostgres('secret'), startS3()]);
afterAll(() => Promise.all([postgres.stop(), s3.stop()]));
const cluster = await startCluster({ ...s3.settings, 'spark.connect.authenticate.token': token });
const tls = await startTlsProxy(cluster.address);
const misnamed = await startTlsProxy(cluster.address, 'DNS:spark.invalid');
afterAll(() => tls.stop() && misnamed.stop() && cluster.stop());

const spark = connect(`${cluster.address}/;token=${token}`);
const overTls = (secret) => `${tls.address}/;use_ssl=true;token=${secret}`;

// The key makes Spark shuffle, and so gives a dying executor more to lose than its task.
const PROPERTIES = ORDERS.properties.map((property) => ({ ...property, primaryKey: property.name === 'id' }));

/** A project whose workers are processes that know nothing of S3 but its paths, and share only the store. */
function deployment(name, env) {
  postgres.query(`CREATE DATABASE ${name}`);
  const weir = { ...project({ spark: overTls(token) }), store: postgres.address(name) };
  save(weir.root, { 'contract.json': odcs(PROPERTIES) });
  const workers = [];
  onTestFinished(() => Promise.all(workers.map(({ child, done }) => child.kill('SIGKILL') && done)));
  return {
    ...weir,
    workers,
    request: {
      source: { path: `s3a://lake/${name}/in`, format: 'csv' },
      target: { contract: { file: 'contract.json' }, path: `s3a://lake/${name}/out` },
      onViolation: 'split',
    },
    addWorker() {
      const shared = { WEIR_STORE: weir.store, WEIR_WORK: `s3a://lake/${name}/work` };
      // Some machines set gRPC's variable, which would hide Node's.
      const trust = { NODE_EXTRA_CA_CERTS: tls.cert, GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: undefined };
      workers.push(start(process.execPath, [WEIR, 'worker'], { env: { ...weir.env, ...shared, ...trust, ...env } }));
      return ready(workers.at(-1));
    },
    /** Kills the worker that runs the workflow's current step, and returns the name of that step. */
    async killWorkerOf(handle) {
      const [{ activityType, lastWorkerIdentity }] = (await handle.describe()).raw.pendingActivities;
      const { child, done } = workers.find(({ child }) => lastWorkerIdentity.startsWith(`${child.pid}@`));
      child.kill('SIGKILL');
      await done;
      return activityType.name;
    },
  };
}

const ROWS = 1000;
const idsOf = (files) => files.flatMap((file) => Array.from({ length: ROWS }, (_, row) => file * ROWS + row));
const isFaulty = (id) => id % 10 === 0;

function arrive(name, file) {
  const rows = idsOf([file]).map((id) => `${id},${isFaulty(id) ? 0 : 1}\n`);
  return s3.put(`${name}/in/${file}.csv`, `id,qty\n${rows.join('')}`);
}

async function expectExact(name, weir, result, files) {
  const ids = idsOf(files).map(String).sort();
  const [valid, rejects] = [ids.filter((id) => !isFaulty(id)), ids.filter(isFaulty)];
  expect(result.failure).toBeUndefined();
  expect(result.rows).toMatchObject({ read: ids.length, valid: valid.length, rejected: rejects.length });
  expect(await column(`s3a://lake/${name}/out`, 'id', spark)).toEqual(valid);
  expect(await column(`s3a://lake/${name}/out_reject`, 'id', spark)).toEqual(rejects);
  // S3A marks the folder that it has emptied with an object of that name.
  const scratch = async () => (await s3.keys(`${name}/work/`)).filter((key) => key.includes('/weir_'));
  await expect.poll(scratch, { timeout: 120_000, interval: 500 }).toEqual([]);
  expect(readdirSync(weir.root)).toEqual(['contract.json']);
}

/** The upload that keeps a task, and with it a step, running. A run that ends without one must not hang the test. */
const during = (handle, upload) =>
  Promise.race([
    upload,
    outcome(handle).then(({ failure }) => Promise.reject(failure ?? new Error('The run ended before the upload.'))),
  ]);

const SCRATCH_FILE = /\/work\/.*\/part-.*\.parquet$/;
const TARGET_FILE = /\/out\/.*part-.*\.parquet$/;

describe('on a cluster with S3, an executor and a worker die', () => {
  test('and a load lands each row once', async () => {
    const [weir, files] = [deployment('load'), [0, 1, 2, 3]];
    await Promise.all([weir.addWorker(), weir.addWorker(), ...files.map((file) => arrive('load', file))]);
    expect(cluster.executors()).toHaveLength(2);

    const scratchFile = s3.holdUpload(SCRATCH_FILE);
    const load = await weir.start(weir.request);
    const judging = await during(load, scratchFile);
    expect(await weir.killWorkerOf(load)).toBe('validateDataset');
    const targetFile = s3.holdUpload(TARGET_FILE);
    judging.release();
    const writing = await during(load, targetFile);
    expect(await cluster.killExecutorAt(writing.clientPort)).toContain('ExecutorLostFailure');

    await expectExact('load', weir, await outcome(load), files);
    expect(await weir.records()).toHaveLength(1);
  });

  test('and a stream has no gap and no repeat', async () => {
    const weir = deployment('stream');
    await Promise.all([weir.addWorker(), weir.addWorker(), arrive('stream', 0)]);
    const stream = await weir.start(weir.request, 'governedStream');
    await afterBatches(stream, 1);

    const scratchFile = s3.holdUpload(SCRATCH_FILE);
    await arrive('stream', 1);
    const judging = await during(stream, scratchFile);
    const targetFile = s3.holdUpload(TARGET_FILE);
    expect(await cluster.killExecutorAt(judging.clientPort)).toContain('ExecutorLostFailure');
    const writing = await during(stream, targetFile);
    expect(await weir.killWorkerOf(stream)).toBe('writeDataset');
    writing.release();
    await arrive('stream', 2);
    await afterBatches(stream, 3);

    await expectExact('stream', weir, await halted(stream), [0, 1, 2]);
    expect(await weir.records()).toHaveLength(3);
  });
});

test('a bucket that does not exist is a bad request', async () => {
  const weir = deployment('absent');
  await weir.addWorker();
  const { failure } = await weir.load({ ...weir.request, source: { path: 's3a://absent/in', format: 'csv' } });
  expect([failure.type, failure.message]).toEqual(['BadRequest', expect.stringMatching(/^source.*s3a:..absent/)]);
});

describe('Spark behind TLS and a token', () => {
  test('takes a load from a worker that trusts its certificate', async () => {
    const weir = deployment('tls', { NODE_EXTRA_CA_CERTS: undefined, GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: tls.cert });
    await Promise.all([weir.addWorker(), arrive('tls', 0)]);
    const load = await weir.start(weir.request);

    await expectExact('tls', weir, await outcome(load), [0]);
    expect(JSON.stringify(await weir.records()) + weir.workers[0].output).not.toContain(token);
  });

  test.for([
    [
      'wrong_token',
      { SPARK_REMOTE: overTls(`not-${token}`) },
      /^Spark at \S+ refuses the call: Invalid authentication token/,
    ],
    [
      'no_token',
      { SPARK_REMOTE: `${tls.address}/;use_ssl=true` },
      /^Spark at \S+ refuses the call: No authentication token/,
    ],
    [
      'untrusted',
      { NODE_EXTRA_CA_CERTS: undefined },
      /^The certificate of Spark .* not trusted \(self.signed certificate\).*NODE_EXTRA_CA_CERTS/,
    ],
    [
      'misnamed',
      { SPARK_REMOTE: `${misnamed.address}/;use_ssl=true;token=${token}`, NODE_EXTRA_CA_CERTS: misnamed.cert },
      /^The certificate of Spark .* for another host \(does not match/,
    ],
  ])('fails a load at once, and keeps the token to itself: %s', async ([name, env, message]) => {
    const weir = deployment(name, env);
    const worker = await weir.addWorker();
    const { failure } = await weir.load(weir.request);

    expect(failure).toMatchObject({ type: 'BadRequest', message: expect.stringMatching(message) });
    const records = await weir.records();
    expect(records).toMatchObject([{ status: 'failed', reason: expect.stringMatching(message) }]);
    expect(records[0].reason).not.toContain('may still run');
    expect(JSON.stringify(records) + worker.output).not.toContain(token);
  });
});
