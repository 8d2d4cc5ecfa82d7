import { randomUUID } from 'node:crypto';
import { afterAll, describe, test } from 'vitest';
import { list, literal, read, sql } from '../../spark/sql.js';
import { ORDERS, orders } from '../support/files.js';
import { startKafka } from '../support/kafka.js';
import { IS_WHOLE, onPlatform } from '../support/platforms.js';
import { column, spark, stored } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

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
    expect((await weir.stream(fromTopic('absent').request)).failure).toMatchObject({ type: 'BadRequest' });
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
