import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { create, toBinary } from '@bufbuild/protobuf';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PlanSchema } from '../../spark/generated/connect_pb.js';
import { startDatabricks } from '../support/databricks.js';
import { save } from '../support/files.js';
import { claimVersion, dropMetrics } from '../support/spark-faults.js';
import { field, textAt, valuesAt } from '../support/wire.js';

/** Calls a workspace without Weir's client, which works around what these tests have to see. */
function bareClient({ host, token, env }, headers = {}) {
  const session = randomUUID();
  const client = new Client(new URL(host).host, credentials.createInsecure());
  onTestFinished(() => client.close());
  const cluster = env.DATABRICKS_CLUSTER_ID;
  const compute = cluster ? { 'x-databricks-cluster-id': cluster } : { 'x-databricks-session-id': session };
  const metadata = Metadata.fromHttp2Headers({ authorization: `Bearer ${token}`, ...compute, ...headers });
  const same = (bytes) => bytes;
  const call = (method, body) => {
    const request = Buffer.concat([field(1, session), field(2, field(1, 'test')), body]);
    const path = `/spark.connect.SparkConnectService/${method}`;
    return client.makeServerStreamRequest(path, same, same, request, metadata).toArray();
  };
  const execute = (plan) => call('ExecutePlan', field(3, toBinary(PlanSchema, create(PlanSchema, plan))));
  return {
    execute,
    query: (query) => execute({ root: { sql: { query } } }),
    config: async (operation) => (await call('Config', field(3, operation)))[0],
    version: async () => textAt(valuesAt((await call('AnalyzePlan', field(10)))[0], 8)[0], 1),
  };
}

const ONE = { sql: { query: 'SELECT 1 AS n' } };

describe('the stand-in for Databricks', () => {
  test.for(['classic', 'serverless'])('wants a token, its compute and a live session on %s', async (mode) => {
    const workspace = await startDatabricks({ mode, intercept: claimVersion('4.0.0') });
    const versionWith = (headers) => bareClient(workspace, headers).version();
    await expect(versionWith({ authorization: 'Bearer wrong' })).rejects.toThrow('Invalid access token');
    await expect(versionWith({ 'x-databricks-session-id': randomUUID() })).rejects.toThrow('compute mode headers');

    const client = bareClient(workspace);
    workspace.pendingCalls = 1;
    await expect(client.version()).rejects.toThrow('unexpected state Pending');
    expect(await client.version()).toBe('4.0.0');
    workspace.expireSessions();
    await expect(client.version()).rejects.toThrow(mode === 'classic' ? 'SESSION_CLOSED' : 'INACTIVITY_TIMEOUT');

    const grant = (secret) =>
      fetch(`${workspace.host}/oidc/v1/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${workspace.client.id}:${secret}`)}` },
        body: new URLSearchParams({ grant_type: 'client_credentials', scope: 'all-apis' }),
      });
    expect((await grant('wrong')).status).toBe(401);
    const authorization = `Bearer ${(await (await grant(workspace.client.secret)).json()).access_token}`;
    expect(await versionWith({ authorization })).toBe('4.0.0');
    workspace.expireTokens();
    await expect(versionWith({ authorization })).rejects.toThrow('Invalid access token');
  });

  test('has few settings on serverless, and a silent call sets only those', async () => {
    const { config, query } = bareClient(await startDatabricks({ mode: 'serverless' }));
    const pair = (key, value) => field(1, field(1, key), field(2, value));
    const pairs = [pair('spark.sql.caseSensitive', 'true'), pair('spark.sql.session.timeZone', 'Asia/Tokyo')];
    const get = (key) => config(field(2, field(1, key)));
    await expect(config(field(1, ...pairs))).rejects.toThrow(/CONFIG_NOT_AVAILABLE.*caseSensitive.*42K0I/);
    await expect(get('spark.sql.caseSensitive')).rejects.toThrow('CONFIG_NOT_AVAILABLE');
    await expect(query('SET spark.sql.caseSensitive = true')).rejects.toThrow('CONFIG_NOT_AVAILABLE');

    const warnings = valuesAt(await config(field(1, ...pairs, [0x10, 1])), 3).map(String);
    expect(warnings).toEqual([expect.stringContaining('Failed to set spark.sql.caseSensitive')]);
    expect(textAt(valuesAt(await get('spark.sql.session.timeZone'), 2)[0], 2)).toBe('Asia/Tokyo');
    await query('SELECT A FROM (SELECT 1 AS a)');
  });

  test('refuses what Unity Catalog and serverless compute refuse', async () => {
    const workspace = await startDatabricks({ mode: 'serverless' });
    const { query, execute } = bareClient(workspace);
    workspace.filtered.add('people');
    workspace.foreign.add('remote');
    for (const [statement, error] of [
      ["CREATE DATABASE IF NOT EXISTS `d` LOCATION '/d'", 'not LOCATION'],
      ['SELECT * FROM `hr`.`people` VERSION AS OF 1', 'TIME_TRAVEL'],
      ['DESCRIBE HISTORY `erp`.`remote` LIMIT 1', 'UC_COMMAND_NOT_SUPPORTED'],
      ['CREATE OR REPLACE GLOBAL TEMP VIEW v AS SELECT 1', 'NOT_SUPPORTED_WITH_SERVERLESS'],
    ])
      await expect(query(statement)).rejects.toThrow(error);
    const command = (command) => execute({ command });
    await expect(command({ writeOperation: { input: ONE, source: 'jdbc' } })).rejects.toThrow('DATA_SOURCE_WRITE');
    await expect(command({ writeStreamOperationStart: { input: ONE, format: 'delta' } })).rejects.toThrow('TRIGGER');
  });

  test('has a volume that Spark reads and the Files API empties', async () => {
    const workspace = await startDatabricks({ mode: 'classic' });
    const { host, token, volume, volumeFolder } = workspace;
    save(volumeFolder, { 'a/b.txt': 'in the volume' });
    const replies = await bareClient(workspace).query(`SELECT *, _metadata.file_path FROM text.\`${volume}/a\``);
    expect(Buffer.concat(replies).toString()).toContain(`${volume}/a/b.txt`);

    const remove = async (kind, path) => {
      const request = { method: 'DELETE', headers: { authorization: `Bearer ${token}` } };
      return (await fetch(`${host}/api/2.0/fs/${kind}${volume}/${path}`, request)).status;
    };
    expect(await remove('directories', 'a')).toBe(400);
    expect([await remove('files', 'a/b.txt'), await remove('directories', 'a')]).toEqual([204, 204]);
    expect(existsSync(join(volumeFolder, 'a'))).toBe(false);
  });
});

test('metrics are dropped always, or some of them by a seed', () => {
  const reply = Buffer.concat([field(13, 'id'), ...Array(40).fill(field(6, field(1, 'read')))]);
  const through = (intercept) => {
    const call = { method: 'ExecutePlan', rewrites: [] };
    intercept(call);
    return call.rewrites[0](reply);
  };
  expect(through(dropMetrics())).toEqual(field(13, 'id'));
  const kept = valuesAt(through(dropMetrics(1)), 6).length;
  expect(kept).toBeGreaterThan(10);
  expect(kept).toBeLessThan(30);
});
