import { existsSync } from 'node:fs';
import { describe, test } from 'vitest';
import { orders, save } from '../support/files.js';
import { column } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const recordsOf = async (id) => (await weir.records()).filter(({ loadId }) => loadId === id);

describe.concurrent('a load id', () => {
  test('that committed under strict fails the same way again, and refuses another request', async ({ expect }) => {
    const { root, request, out } = orders({ loadId: 'strict', onViolation: 'strict' });
    const { outputs } = await weir.load(request);
    save(root, { 'orders.csv': 'id,qty\n9,9\n' });

    expect(await weir.load(request)).toMatchObject({ outputs, failure: { type: 'ContractViolation' } });
    expect((await weir.load({ ...request, onViolation: 'split' })).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringMatching(/^loadId: /),
    });
    expect(await column(out, 'id')).toEqual(['1', '2', '3', '4', '5']);
  });

  test('that committed nothing runs again once the data is mended', async ({ expect }) => {
    const { root, request, out } = orders({ loadId: 'mended', onViolation: 'block' });
    expect([(await weir.load(request)).status, existsSync(out)]).toEqual(['block', false]);
    save(root, { 'orders.csv': 'id,qty\n9,9\n' });

    expect((await weir.load(request)).status).toBe('ok');
    expect(await column(out, 'id')).toEqual(['9']);
    expect((await recordsOf('mended')).map(({ status }) => status)).toEqual(['ok', 'block']);
  });
});

const deep = JSON.parse(`${'{"a":'.repeat(500)}1${'}'.repeat(500)}`);

test.for([
  ['no argument', [], /^request: is missing/],
  ['a file name', ['load.yaml'], /^request: must be a set of keys/],
  ['bytes', [new Uint8Array([1, 2])], /^request: source: is missing/],
  ['a misspelt key', [{ sorce: {}, target: { path: 'a' } }], /sorce: unknown key; did you mean "source"/],
  ['deep nesting', [deep], /nested deeper/],
  ['a huge query', [{ transform: 'x'.repeat(400_000) }], /larger than the limit/],
  [
    'an unknown secret',
    [{ source: { path: 'a.csv', options: { key: { secret: 'HOME' } } }, target: { path: 'a' } }],
    /no secret "HOME"/,
  ],
])('%s fails the workflow at once', async ([name, args, message], { expect }) => {
  const handle = await weir.client.workflow.start('governedLoad', {
    taskQueue: weir.taskQueue,
    workflowId: `${weir.taskQueue} ${name}`,
    args,
  });
  expect((await outcome(handle)).failure).toMatchObject({
    type: 'BadRequest',
    nonRetryable: true,
    message: expect.stringMatching(message),
  });
  expect((await handle.fetchHistory()).events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
});
