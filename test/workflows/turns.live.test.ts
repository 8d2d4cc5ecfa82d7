import { existsSync } from 'node:fs';
import { describe, test } from 'vitest';
import { until } from '../support/cli.js';
import { IS_SOAK } from '../support/soak.js';
import { column, query } from '../support/spark.js';
import { keyed, pauses } from '../support/turns.js';
import { outcome, sharedWorker, startWorker } from '../support/worker.js';

const { before, pauseAt, awaitsTurn } = pauses();
const weir = sharedWorker({ before });

describe.concurrent('under uniqueAcrossLoads', () => {
  test('a load waits for one that has looked at the keys, and a load that does not ask for it does not', async ({
    expect,
  }) => {
    const { of, out, rejects } = keyed();
    const first = await pauseAt(weir, of('first', [1, 2]), 'valid');
    const second = await weir.start(of('second', [2, 3], { path: `file:${out}/` }));
    const message = await awaitsTurn(second);
    await weir.load(of('plain', [9], { uniqueAcrossLoads: false }));
    first.resume();
    await Promise.all([first.handle.result(), second.result()]);

    expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([['1', '2', '3', '9'], ['2']]);
    expect(message).toMatch(/^The load "first" holds its keys/);
  });

  test('a load that was terminated between its commits holds up no other, and resumes only if its keys are still new', async ({
    expect,
  }) => {
    const { of, out } = keyed();
    const request = of('half', [1, 2, null]);
    const half = await pauseAt(weir, request, 'valid');
    await half.handle.terminate();
    await weir.load(of('between', [2, 3]));
    half.resume();

    expect((await weir.load(request)).failure).toMatchObject({
      type: 'IntegrityFailure',
      message: expect.stringMatching(/has gained 1 key of the load "half"/),
    });
    expect(await column(out, 'id')).toEqual(['2', '3']);
    await query(`DELETE FROM delta.\`${out}\` WHERE id = 2`);
    expect((await weir.load(request)).status).toBe('warn');
    expect(await column(out, 'id')).toEqual(['1', '2', '3']);
  });
});

describe.runIf(IS_SOAK).concurrent('under uniqueAcrossLoads, at length', () => {
  test('an approval waits for its turn, and a run that waits for a steward has none', async ({ expect }) => {
    const { of, out } = keyed();
    const held = await weir.start({ ...of('held', [1, 2, null]), onViolation: 'block', review: true });
    await until(() => held.query('review'));
    const other = await pauseAt(weir, of('other', [2]), 'valid');
    const approval = held.executeUpdate('approve', { args: [{ by: 'steward', reason: 'Known.' }] });
    await Promise.race([awaitsTurn(held), approval]);
    other.resume();
    await Promise.all([held.result(), other.handle.result()]);
    expect(await column(out, 'id')).toEqual(['1', '2']);
  });

  test("a table's name and its path are one target", async ({ expect, onTestFinished }) => {
    const { of, out } = keyed();
    const table = `turns_${Date.now()}`;
    await query(`CREATE TABLE ${table} (id bigint) USING delta LOCATION '${out}'`);
    onTestFinished(() => query(`DROP TABLE ${table}`));
    const first = await pauseAt(weir, of('by-name', [1, 2], { path: undefined, table }), 'valid');
    const second = await weir.start(of('by-path', [2, 3]));
    await awaitsTurn(second);
    first.resume();
    await Promise.all([first.handle.result(), second.result()]);
    expect(await column(out, 'id')).toEqual(['1', '2', '3']);
  });

  test('a load that waits leaves its slot on the worker to the one that it waits for', async ({ expect }) => {
    const { BUNDLE_PATH } = await import('../../dist/workers/bundle.js');
    await using narrow = await startWorker({
      worker: { workflowBundle: { codePath: BUNDLE_PATH }, maxConcurrentActivityTaskExecutions: 1 },
    });
    const { of, out } = keyed();
    await Promise.all([narrow.load(of('a', [1, 2])), narrow.load(of('b', [2, 3]))]);
    expect(await column(out, 'id')).toEqual(['1', '2', '3']);
  });

  test('a cancel frees the turn', async ({ expect }) => {
    const { of, out } = keyed();
    const first = await pauseAt(weir, of('cancelled', [1]), 'valid');
    await first.handle.cancel();
    await until(async () => (await first.handle.describe()).raw.pendingActivities[0]?.state === 3);
    const second = await weir.start(of('next', [1]));
    first.resume();
    await Promise.all([outcome(first.handle), second.result()]);
    expect(existsSync(out) && (await column(out, 'id'))).toEqual(['1']);
  });
});
