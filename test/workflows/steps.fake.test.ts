import { expect, test } from 'vitest';
import { buildResult, fakeActivities } from '../../activities/fakes.js';
import { busy, fakeWorker } from '../support/fakes.js';

const start = fakeWorker();
const request = { source: { path: 'a.csv' }, target: { path: 'out' } };

test('a request limits the attempts of its steps', async () => {
  const run = await start(
    'governedLoad',
    { ...request, steps: { maximumAttempts: 2 } },
    { locateDataset: () => Promise.reject(new Error('down')) },
  );
  expect((await run.outcome()).failure.message).toBe('down');
  expect(run.steps()).toEqual(['resolveContract', 'locateDataset', 'locateDataset', 'recordActivity']);
});

test.for([
  [{ timeout: '1s', maximumAttempts: 1 }, 'Validating failed: it took longer than its time-out allows.'],
  [
    { timeout: '1s', taskQueue: 'unserved' },
    'Resolving the contract failed: no worker took the step from its task queue in time.',
  ],
])('under the steps %j the failure names the step', async ([steps, message]) => {
  const run = await start('governedLoad', { ...request, steps }, { validateDataset: () => busy() });
  expect((await run.outcome()).failure).toMatchObject({ type: 'SystemFailure', message });
});

test.for([{ timeout: 'soon' }, { maximumAttempts: -1, taskQueue: 7 }, 'many'])(
  'the steps %j are a bad request, and no hang',
  async (steps) => {
    const run = await start('governedLoad', { ...request, steps }, fakeActivities());
    expect((await run.outcome()).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining('steps'),
    });
  },
);

test('the fakes wait for a steward, and land an id once', async () => {
  const fakes = fakeActivities({ status: 'block', rows: { read: 5, rejected: 2 } });
  const load = { ...request, loadId: 'one', review: true };
  const run = await start('governedLoad', load, fakes);
  await expect.poll(() => run.handle.query('review')).toMatchObject({ reason: '2 of 5 rows broke the contract.' });
  await run.handle.executeUpdate('approve', { args: [{ by: 'a steward', reason: 'seen' }] });
  const landed = buildResult({ loadId: 'one', rows: { valid: 3, rejected: 2 } });
  expect(await run.outcome()).toMatchObject({ ...landed, status: 'warn' });
  expect(run.argsOf('writeDataset').map(([, role]) => role)).toEqual(['reject', 'valid']);
  expect(await (await start('governedLoad', load, fakes)).outcome()).toMatchObject({ ...landed, replayed: true });
});
