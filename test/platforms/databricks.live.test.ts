import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fromBinary } from '@bufbuild/protobuf';
import { status } from '@grpc/grpc-js';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { sweep } from '../../load/lifecycle/recover.js';
import { Channel } from '../../spark/channel.js';
import { ExecutePlanRequestSchema, SparkConnectService } from '../../spark/generated/connect_pb.js';
import { Session } from '../../spark/session.js';
import { tableName } from '../../spark/sql.js';
import { until } from '../support/cli.js';
import { ORDERS, odcs, orders, save } from '../support/files.js';
import { IS_WHOLE, onPlatform } from '../support/platforms.js';
import { first, isLast } from '../support/proxy.js';
import { column, query } from '../support/spark.js';
import { refusal } from '../support/spark-faults.js';
import { afterBatches, arrivals, halted } from '../support/streams.js';
import { FRAME_HEADER } from '../support/wire.js';
import { logged, outcome } from '../support/worker.js';
import { brief, expectSplitOfThree, fromFile, JOBS, linesOf, THREE, write } from './jobs.js';

const [ID, QTY] = ORDERS.properties;
const newName = () => `t${randomUUID().replaceAll('-', '')}`;
const sends = ({ method, body }, ...texts) => method === 'ExecutePlan' && texts.every((text) => body.includes(text));
const requestOf = ({ body }) => fromBinary(ExecutePlanRequestSchema, body.subarray(FRAME_HEADER));

function merging(csv) {
  const load = fromFile('a.csv', csv, { target: { mode: 'merge' } });
  save(load.root, { 'contract.json': odcs([{ ...ID, primaryKey: true }, QTY]) });
  return load;
}

describe.for(['serverless', 'classic'])('on Databricks, %s', (mode) => {
  const weir = onPlatform(mode);
  const isServerless = mode === 'serverless';
  // Serverless refuses all that a cluster does, and more.
  const isWhole = IS_WHOLE || isServerless;
  const intercepting = (intercept) => {
    weir.intercepts.add(intercept);
    onTestFinished(() => weir.intercepts.delete(intercept));
  };

  test('the first load waits for the compute to start', async () => {
    const { request, out, rejects } = orders({ source: { sql: THREE } });
    weir.workspace.pendingCalls = 3;
    await expectSplitOfThree(expect, await weir.load(request), out, rejects);
    expect(weir.workspace.refusals().filter((message) => message.includes('Pending'))).toHaveLength(3);
  });

  const jobs = Object.keys(JOBS).filter(
    (name) => IS_WHOLE || (isServerless ? !/folder|read/.test(name) : /merge/.test(name)),
  );
  test.concurrent.for(jobs)('%s', (name, { expect }) => JOBS[name](weir, expect));

  test.runIf(isWhole).concurrent.for([
    ['filtered', 'delta'],
    ['foreign', 'parquet'],
  ])('a %s table is a source', async ([kind, format], { expect, onTestFinished }) => {
    const table = newName();
    await write(THREE, { format, table });
    onTestFinished(() => query(`DROP TABLE ${table}`));
    weir.workspace[kind].add(table);
    const { request, out, rejects } = orders({ source: { table } });

    await expectSplitOfThree(expect, await weir.load(request), out, rejects);
  });

  test.runIf(isWhole).concurrent('a target in memory says where its rows are', async ({ expect }) => {
    const table = newName();
    const { outputs, failure } = await weir.load({ source: { sql: THREE }, target: { format: 'memory', table } });
    expect(failure).toBeUndefined();
    const [{ path, table: view }] = outputs;
    expect(view).toBe(isServerless ? undefined : `global_temp.${table}`);
    const place = view ? tableName(view) : path.replace(weir.workspace.volume, weir.workspace.volumeFolder);
    expect(await column(place, 'id')).toEqual(['1', '2', '3']);
  });

  test.runIf(isServerless).concurrent('a JDBC target is refused before the rejects land', async ({ expect }) => {
    const options = { url: `jdbc:derby:memory:${newName()};create=true` };
    const { root, request } = orders({ target: { path: undefined, format: 'jdbc', table: 'orders', options } });
    const rejects = { path: join(root, 'rejects'), format: 'delta' };

    const { failure } = await weir.load({ ...request, onViolation: { strategy: 'split', rejects } });
    expect(failure).toMatchObject({ type: 'BadRequest', message: expect.stringMatching(/target\.format.*serverless/) });
    expect(existsSync(rejects.path)).toBe(false);
  });

  test.runIf(isWhole).concurrent('JSON keys that differ in case are read, or else refused', async ({ expect }) => {
    const { request, out, rejects } = fromFile('a.jsonl', '{"id":1,"qty":5}\n{"ID":2,"qty":0}\n{"id":3,"Qty":7}\n');
    const result = await weir.load(request);
    if (!isServerless) return expectSplitOfThree(expect, result, out, rejects);
    expect(result.failure).toMatchObject({ type: 'BadRequest', message: expect.stringContaining('caseSensitive') });
    expect([existsSync(out), existsSync(rejects)]).toEqual([false, false]);
  });

  test.runIf(isWhole).concurrent('a merge of no rows changes nothing', async ({ expect }) => {
    const { request, out } = merging('id,qty\n');
    await write(THREE, { format: 'delta', path: out });

    expect(brief(await weir.load(request))).toMatchObject({ status: 'ok', rows: [0, 0, 0], outputs: { valid: 0 } });
    expect(await linesOf(out, 'id', 'qty')).toEqual(['1|5', '2|0', '3|7']);
  });

  test.runIf(isWhole)('a merge whose reply is lost with its session does not undo a later change', async () => {
    const { request, out } = merging('id,qty\n1,50\n4,40\n');
    await write(THREE, { format: 'delta', path: out });
    const isFirst = first();
    intercepting((call) => {
      if (!sends(call, 'MERGE', out)) return;
      call.onReply = async (bytes) => {
        if (!isLast(bytes) || !isFirst()) return;
        await query(`UPDATE delta.\`${out}\` SET qty = 51 WHERE id = 1`);
        weir.workspace.expireSessions();
        call.cut();
      };
    });

    const { failure, outputs } = await weir.load(request);
    expect([failure, outputs]).toMatchObject([undefined, [{ role: 'valid', rows: 2, version: 1 }]]);
    expect(await linesOf(out, 'id', 'qty')).toEqual(['1|51', '2|0', '3|7', '4|40']);
  });

  test.runIf(IS_WHOLE)('a merge that was given up for lost, and still runs, lands once or says so', async () => {
    const { request, out } = merging('id,qty\n1,50\n');
    await write(THREE, { format: 'delta', path: out });
    const [lost, channel] = [[], new Channel(inject('servers').spark)];
    intercepting((call) => {
      if (!sends(call, 'MERGE', out)) return;
      if (lost.push(requestOf(call)) === 1) {
        weir.workspace.expireSessions();
        call.refusal = refusal(status.UNAVAILABLE, 'upstream connect error');
      } else
        call.onReply = async (bytes) => {
          if (isLast(bytes)) for await (const _ of channel.stream(SparkConnectService.method.executePlan, lost[0]));
        };
    });

    const { failure, outputs } = await weir.load(request);
    const merges = (await query(`DESCRIBE HISTORY '${out}'`)).filter(({ operation }) => operation === 'MERGE');
    expect([failure, merges.length, outputs[0].repeated]).toEqual(
      isServerless ? [undefined, 2, true] : [undefined, 1, undefined],
    );
    expect(await linesOf(out, 'id', 'qty')).toEqual(['1|50', '2|0', '3|7']);
  });

  test.runIf(isWhole)('a stream outlives its tokens and its session', async () => {
    const { workspace } = weir;
    const { request, out, rejects, arrive } = arrivals();
    const granted = workspace.tokens.size;
    intercepting((call) => {
      // In the middle of each commit, and so of each batch.
      if (sends(call, 'txnAppId', out)) workspace.expireTokens();
    });
    const stream = await weir.start(request, 'governedStream');
    arrive('a.csv', '1,5', '2,0');
    await afterBatches(stream, 1);
    workspace.expireSessions();
    arrive('b.csv', '3,7');
    await afterBatches(stream, 2);

    await expectSplitOfThree(expect, await halted(stream), out, rejects);
    expect(workspace.tokens.size).toBeGreaterThanOrEqual(granted + 3);
  });

  test.runIf(isWhole)('a cancel stops the job', async () => {
    const slow = 'SELECT max(xxhash64(id)) AS id, 1L AS qty FROM range(0, 50000000000, 1, 1)';
    const { request, out } = orders({ source: { sql: slow } });
    const running = [];
    intercepting((call) => {
      if (sends(call, 'xxhash64(id)', '/scratch/')) call.onReply = () => running.push(call);
    });
    const handle = await weir.start(request);
    const { sessionId, tags } = requestOf(await until(() => running[0]));
    await handle.cancel();
    const { failure } = await outcome(handle);

    const direct = new Session(new Channel(inject('servers').spark), { id: sessionId, settings: {} });
    expect([await direct.interrupt(tags[0]), failure.name, existsSync(out)]).toEqual([[], 'CancelledFailure', false]);
  });

  // Of all the runs above.
  test(`scratch is ${isServerless ? 'removed' : 'emptied, which is told once'}, and then Spark is left alone`, async () => {
    const { workspace, services, client } = weir;
    const scratch = join(services.work.replace(workspace.volume, workspace.volumeFolder), 'scratch');
    const told = () => logged.filter((line) => line.includes(services.work));
    expect(await sweep(services, client)).toEqual([]);

    if (isServerless) expect([readdirSync(scratch), told()]).toEqual([[], []]);
    else {
      const left = readdirSync(scratch, { recursive: true }).filter((name) => !name.endsWith('.crc'));
      const holdsData = (stats) => stats.isFile() && stats.size > 0;
      expect(left.filter((name) => holdsData(statSync(join(scratch, name))))).toEqual([]);
      expect(told()).toHaveLength(1);
    }

    // An operation is freed without waiting for the answer.
    const used = () =>
      [workspace.calls.filter(({ method }) => method !== 'ReleaseExecute'), workspace.requests].flat().length;
    const before = used();
    expect(await sweep(services, client)).toEqual([]);
    expect(used()).toBe(before);
  });
});
