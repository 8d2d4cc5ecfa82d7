import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, test } from 'vitest';
import { list, literal, read, sql } from '../../spark/sql.js';
import { start, WEIR } from '../support/cli.js';
import { blocksIn, blocksOf, firstMissing } from '../support/docs.js';
import { ORDERS, orders, PROJECT, save } from '../support/files.js';
import { startKafka } from '../support/kafka.js';
import { IS_WHOLE, onPlatform } from '../support/platforms.js';
import { column, spark, stored } from '../support/spark.js';
import { afterBatches, halted } from '../support/streams.js';
import { outcome, ownWorker, sharedWorker } from '../support/worker.js';

const kafka = await startKafka();
afterAll(kafka.stop);
const weir = sharedWorker();
const brokers = { 'kafka.bootstrap.servers': kafka.address };

function send(topic, partition, ...values) {
  const rows = sql`SELECT ${literal(partition)} AS partition, explode(array(${list(values.map(literal))})) AS value`;
  return spark.run(randomUUID(), { rows, format: 'kafka', mode: 'append', options: { ...brokers, topic } });
}

const fromTopic = (subscribe, options) =>
  orders({ source: { format: 'kafka', options: { ...brokers, subscribe, ...options } }, trigger: 'availableNow' });

describe.concurrent('Kafka', () => {
  test('is read by the contract from where the stream stood, and a malformed message is a reject', async ({
    expect,
  }) => {
    await send('orders', 0, '{"id":1,"qty":5}', 'not json', '{"ID":"3","qty":7.0}');
    await send('orders', 1, '{"id":2,"qty":0}');
    const { request, out, rejects } = fromTopic('orders');
    const drain = (options) =>
      weir.stream({
        ...request,
        loadId: 'orders',
        source: { ...request.source, options: { ...request.source.options, ...options } },
      });
    expect(await drain()).toMatchObject({ batches: 1, rows: { valid: 2, rejected: 2 } });
    const reasons = await stored(rejects, ['_source_file', '_malformed_record', 'id']);
    expect(reasons.map(Object.values).sort()).toEqual([
      ['kafka://orders/0/1', 'not json', null],
      ['kafka://orders/1/0', null, '2'],
    ]);

    await send('orders', 0, '{"id":4}', '{"id":5}');
    await send('orders', 1, '{"id":6}');
    expect(await drain({ maxOffsetsPerTrigger: 2 })).toMatchObject({ batches: 2, rows: { read: 3 } });
    expect(await column(out, 'id')).toEqual(['1', '3', '4', '5', '6']);
  });

  test('a topic that does not exist is a bad request', async ({ expect }) => {
    expect((await weir.stream(fromTopic('absent').request)).failure).toMatchObject({
      type: 'BadRequest',
      message: 'source.options: the brokers do not know the topic "absent".',
    });
  });

  test('is a target that says what it cannot promise', async ({ expect }) => {
    const target = { path: undefined, format: 'kafka', options: { ...brokers, topic: 'clean' } };
    expect((await weir.load(orders({ target }).request)).outputs).toMatchObject([
      { table: 'clean_reject', rows: 2, delivery: 'at-least-once' },
      { table: 'clean', rows: 3, delivery: 'at-least-once' },
    ]);
    const ids = async (subscribe) =>
      (await column(read({ format: 'kafka', options: { ...brokers, subscribe } }), 'value')).map((value) =>
        String(JSON.parse(value).id),
      );
    expect([await ids('clean'), await ids('clean_reject')]).toEqual([ORDERS.valid, ORDERS.rejects]);
  });

  test('is streamed, halted and resumed as its guide says', async ({ expect, onTestFinished }) => {
    const page = readFileSync(join(PROJECT, 'docs/guides/kafka.md'), 'utf8').replaceAll(
      'localhost:9092',
      kafka.address,
    );
    const files = Object.fromEntries(blocksOf(page).flatMap(({ file, code }) => (file ? [[file, code]] : [])));
    const { root, env, client } = await ownWorker({}, onTestFinished);
    save(root, files);
    const sessions = blocksIn(page, 'console').flatMap(({ code }) => code.split(/^\$ /m));
    /** Starts the page's command. `shows` waits for the output that the page gives it. */
    function type(name) {
      const [line, ...shown] = sessions.find((session) => session.startsWith(`npx weir ${name} `)).split('\n');
      const running = start('bash', ['-c', line.replace('npx weir', 'exec "$0"'), WEIR], { cwd: root, env });
      onTestFinished(() => running.child.kill());
      const missing = () => firstMissing(shown.join('\n'), running.output);
      return { done: running.done, shows: () => expect.poll(missing, { timeout: 240_000 }).toBeUndefined() };
    }
    await kafka.tell('create', 'shop.orders', 1);
    await kafka.tell('send', 'shop.orders', 0, ...files['messages.jsonl'].trim().split('\n'));
    const first = type('stream');
    await first.shows();
    await type('halt').shows();
    expect(await first.done).toMatchObject({ code: 0 });

    await kafka.tell('send', 'shop.orders', 0, '{"id": 3, "qty": 1}');
    const second = type('stream');
    await expect
      .poll(() => column(join(root, 'lake/orders'), 'id'), { timeout: 240_000, interval: 2000 })
      .toContain('3');
    await halted(client.workflow.getHandle('shop-orders'));
    expect(await second.done).toMatchObject({ code: 0 });
    expect(await column(join(root, 'lake/orders'), 'id')).toEqual(['1', '3']);
    const rejects = await stored(join(root, 'lake/orders_reject'), ['_source_file', '_malformed_record', 'id']);
    expect(rejects.map(Object.values).sort()).toEqual([
      ['kafka://shop.orders/0/1', null, '2'],
      ['kafka://shop.orders/0/2', 'not json', null],
    ]);
  });
});

/** A stream from a topic of its own. `run` drains it, and `ids` are those that it has stored. */
async function topicFeed(partitions, options) {
  const topic = randomUUID();
  const tell = (command, ...words) => kafka.tell(command, topic, ...words);
  await tell('create', partitions);
  const { request, out } = fromTopic(topic, options);
  const requestWith = (more) => ({
    ...request,
    loadId: topic,
    source: { ...request.source, options: { ...request.source.options, ...more } },
  });
  return {
    topic,
    tell,
    requestWith,
    produce: (how, partition, ...ids) => tell(how, partition, ...ids.map((id) => JSON.stringify({ id }))),
    run: (more) => weir.stream(requestWith(more)),
    reset: async (from) => outcome(await weir.start({ loadId: topic, from }, 'resetLedger')),
    ids: async () => (await column(out, 'id')).map(Number).sort((a, b) => a - b),
  };
}

const integrityFailure = (expect, message) => ({ type: 'IntegrityFailure', message: expect.stringMatching(message) });

describe.concurrent('a topic', () => {
  test('gives only what its transactions commit, and may lose their markers', async ({ expect }) => {
    const { tell, produce, run, ids } = await topicFeed(1);
    await produce('abort', 0, 1, 2);
    await produce('commit', 0, 1, 2);
    await produce('abort', 0, 3);
    await produce('begin', 0, 4);
    expect((await run()).rows.read).toBe(2);
    await tell('end');
    expect((await run()).rows.read).toBe(1);
    await tell('expire', 0, -1);
    await produce('commit', 0, 5);
    expect(await run()).toMatchObject({ status: 'ok', rows: { read: 1 } });
    expect(await ids()).toEqual([1, 2, 4, 5]);
  });

  test('that is gone or made anew stops the stream, whether it is shorter or longer', async ({ expect }) => {
    const { topic, tell, produce, requestWith, run, reset, ids } = await topicFeed(1);
    await produce('send', 0, 1, 2);
    await run();
    await tell('delete');
    await tell('create', 1);
    await produce('send', 0, 3);
    expect((await run()).failure).toMatchObject(integrityFailure(expect, `ends at the offset 1.*weir reset ${topic}`));
    await produce('send', 0, 4, 5);
    expect((await run()).failure).toMatchObject(integrityFailure(expect, /has other messages.*--from start/));
    await reset('start');
    const stream = await weir.start({ ...requestWith(), trigger: '1s' }, 'governedStream');
    await afterBatches(stream, 1);
    expect(await ids()).toEqual([1, 2, 3, 4, 5]);
    await tell('delete');
    expect((await outcome(stream)).failure).toMatchObject(integrityFailure(expect, /the brokers do not know it/));
  });

  test('that expired unread stops the stream, though the partition never had a message before', async ({ expect }) => {
    const { tell, produce, run, ids } = await topicFeed(2);
    await produce('send', 0, 1);
    await run();
    await produce('send', 1, 2, 3, 4);
    await tell('expire', 1, 2);
    expect((await run()).failure).toMatchObject(integrityFailure(expect, /0 to 1 in partition 1 .*failOnDataLoss/));
    expect((await run({ failOnDataLoss: false })).findings).toMatchObject([{ rule: 'source.lost' }]);
    expect(await ids()).toEqual([1, 4]);
  });

  test.sequential('shares a batch among its partitions, and gains one in mid-stream', async ({ expect }) => {
    const { tell, produce, requestWith, ids } = await topicFeed(2, { maxOffsetsPerTrigger: 4 });
    await produce('send', 0, 0, 1, 2, 3, 4, 5, 6);
    await tell('expire', 0, 1);
    await produce('send', 1, 11, 12);
    const stream = await weir.start({ ...requestWith(), trigger: '1s' }, 'governedStream');
    const { outputs } = await afterBatches(stream, 2);
    const first = read({ format: 'delta', paths: [outputs[0].path], options: { versionAsOf: '0' } });
    expect(await column(first, 'id')).toEqual(['1', '11', '12', '2']);
    // An idle stream asks again and again, and leaves no folder for each time.
    await sleep(6000);
    const probes = readdirSync(join(weir.root, '.weir/work/scratch'), { recursive: true });
    expect(probes.filter((name) => /offsets-.*-checkpoint$/.test(name))).toEqual([]);
    await tell('grow', 3);
    await produce('send', 2, 21);
    await afterBatches(stream, 3);
    await halted(stream);
    expect(await ids()).toEqual([1, 2, 3, 4, 5, 6, 11, 12, 21]);
  });
});

describe.for(['metrics dropped', ...(IS_WHOLE ? ['metrics dropped at random'] : [])])('Kafka with %s', (platform) => {
  const weir = onPlatform(platform);

  test('loses no message, and counts what it sends', async ({ expect }) => {
    const [topic, copy] = [randomUUID(), randomUUID()];
    await send(topic, 0, '{"id":1,"qty":5}', '{"id":2,"qty":0}', '{"id":3}');
    const { request, rejects } = fromTopic(topic, { maxOffsetsPerTrigger: 2 });
    const target = { ...request.target, path: undefined, format: 'kafka', options: { ...brokers, topic: copy } };
    const onViolation = { strategy: 'split', rejects: { path: rejects, format: 'delta' } };

    expect(await weir.stream({ ...request, target, onViolation })).toMatchObject({
      batches: 2,
      rows: { read: 3, valid: 2, rejected: 1 },
      outputs: [
        { role: 'reject', rows: 1 },
        { role: 'valid', rows: 2 },
      ],
    });
    const sent = await column(read({ format: 'kafka', options: { ...brokers, subscribe: copy } }), 'value');
    expect([sent, await column(rejects, 'id')]).toEqual([['{"id":1,"qty":5}', '{"id":3,"qty":null}'], ['2']]);
    expect(weir.dropped()).toBeGreaterThan(0);
  });
});
