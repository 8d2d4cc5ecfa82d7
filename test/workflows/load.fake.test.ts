import { Context } from '@temporalio/activity';
import { describe, expect, test } from 'vitest';
import { until } from '../support/cli.js';
import { busy, fakeWorker, refusal, refuses, resultOf, rows } from '../support/fakes.js';

const start = fakeWorker({ profileColumns: () => ({ columns: [{ name: 'id' }] }) });
const RUN = { loadId: 'l', claim: 'c' };
const VALIDATED = ['resolveContract', 'locateDataset', 'validateDataset'];
const LANDED = [...VALIDATED, 'writeDataset', 'writeDataset', 'recordActivity'];
const CANCELLED = { status: 'cancelled', reason: 'The workflow was cancelled.' };
const reaches = (run, step) => until(() => run.steps().includes(step), 10);

test.for([
  ['governedLoad', 'load', LANDED],
  ['reprocessRejects', 'reprocess', LANDED],
  ['governedRead', 'read', [...VALIDATED, 'recordActivity']],
  ['profileDataset', 'profile', ['resolveContract', 'locateDataset', 'profileColumns', 'recordActivity']],
])('%s takes its steps in order, and returns what was recorded', async ([type, kind, steps]) => {
  const run = await start(type, { loadId: 'l' });
  expect(await run.outcome()).toEqual(resultOf('l', kind === 'profile' && { columns: [{ name: 'id' }] }));
  expect(run.steps()).toEqual(steps);
  expect(run.argsOf('resolveContract')).toMatchObject([
    [kind, { loadId: 'l' }, { defaultLoadId: run.handle.firstExecutionRunId }],
  ]);
  expect(run.argsOf('recordActivity')).toEqual([[RUN]]);
});

describe('a load', () => {
  test('goes on waiting for its turn when the attempts of a step have run out', async () => {
    const validateDataset = () =>
      run.argsOf('validateDataset').length < 3 ? Promise.reject(refusal('Busy.', 'TargetBusy')) : { outputs: [] };
    const run = await start('governedLoad', {}, { validateDataset });
    expect([(await run.outcome()).status, run.argsOf('validateDataset').length]).toEqual(['ok', 3]);
  });

  test('writes the outputs of its plan in their order', async () => {
    const run = await start('governedLoad', {}, { validateDataset: () => ({ outputs: ['valid', 'released'] }) });
    await run.outcome();
    expect(run.argsOf('writeDataset')).toEqual([
      [RUN, 'valid'],
      [RUN, 'released'],
    ]);
  });

  test('that is blocked is recorded, and fails as ContractViolation with its result', async () => {
    const blocked = resultOf('l', { status: 'block', reason: 'Too many.', rows: rows(3, 2) });
    const run = await start(
      'governedLoad',
      {},
      { validateDataset: () => ({ status: 'block', outputs: [] }), recordActivity: () => blocked },
    );
    expect((await run.outcome()).failure).toMatchObject({
      type: 'ContractViolation',
      nonRetryable: true,
      message: 'Too many.',
      details: [blocked],
    });
    expect(run.steps()).toEqual([...VALIDATED, 'recordActivity']);
  });

  test.for([
    ['warn', undefined],
    ['block', 'ContractViolation'],
  ])('whose id has landed as %s ends the same way at once', async ([status, type]) => {
    const result = resultOf('l', { status });
    const run = await start('governedLoad', {}, { resolveContract: () => ({ result }) });
    const { failure, ...ended } = await run.outcome();
    expect([ended, failure?.type, run.steps()]).toEqual([result, type, ['resolveContract']]);
  });

  test('that is refused its id records nothing, and a request that is too large reaches no activity', async () => {
    const refused = await start('governedLoad', {}, { resolveContract: refuses('source: is missing') });
    expect((await refused.outcome()).failure).toMatchObject({ type: 'BadRequest', message: 'source: is missing' });
    expect(refused.steps()).toEqual(['resolveContract']);

    const large = await start('governedLoad', { transform: 'x'.repeat(300_000) });
    expect((await large.outcome()).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining('256 KiB'),
    });
    expect(large.steps()).toEqual([]);
  });

  test.for(['locateDataset', 'validateDataset', 'writeDataset'])(
    'records a failure of %s, and goes no further',
    async (step) => {
      const run = await start('governedLoad', {}, { [step]: refuses('It changed.', 'IntegrityFailure') });
      expect((await run.outcome()).failure).toMatchObject({ type: 'IntegrityFailure', message: 'It changed.' });
      expect(run.steps()).toEqual([...LANDED.slice(0, LANDED.indexOf(step) + 1), 'recordActivity']);
      expect(run.argsOf('recordActivity')).toEqual([[RUN, { status: 'failed', reason: 'It changed.' }]]);
    },
  );

  test('retries a transient failure', async () => {
    const locateDataset = () => (Context.current().info.attempt > 1 ? {} : Promise.reject(new Error('Spark is away.')));
    const run = await start('governedLoad', {}, { locateDataset });
    expect([await run.outcome(), run.argsOf('locateDataset').length]).toEqual([resultOf('l'), 2]);
  });

  test('keeps its own failure when the record fails too', async () => {
    const fakes = { writeDataset: refuses('No such table.'), recordActivity: refuses('No word.', 'CleanupIncomplete') };
    const run = await start('governedLoad', {}, fakes);
    expect((await run.outcome()).failure).toMatchObject({ type: 'BadRequest', message: 'No such table.' });
  });

  test('records a cancel only once its write has stopped', async () => {
    let stepsAtStop = [];
    const writeDataset = () =>
      busy().catch(async (cancel) => {
        await new Promise((resolve) => setTimeout(resolve, 300));
        stepsAtStop = run.steps();
        throw cancel;
      });
    const run = await start('governedLoad', {}, { writeDataset });
    await reaches(run, 'writeDataset');
    await run.handle.cancel();
    expect((await run.outcome()).failure.name).toBe('CancelledFailure');
    expect([stepsAtStop, run.argsOf('recordActivity')]).toEqual([[...VALIDATED, 'writeDataset'], [[RUN, CANCELLED]]]);
  });

  test('that is cancelled fails instead, if its jobs may still run', async () => {
    const fakes = { writeDataset: () => busy(), recordActivity: refuses('It may still write.', 'CleanupIncomplete') };
    const run = await start('governedLoad', {}, fakes);
    await reaches(run, 'writeDataset');
    await run.handle.cancel();
    expect((await run.outcome()).failure).toMatchObject({ type: 'CleanupIncomplete', message: 'It may still write.' });
  });

  test('that has landed completes, though it is cancelled while it records', async () => {
    let isCancelled = false;
    const recordActivity = () => busy(() => isCancelled).then(() => resultOf('l'));
    const run = await start('governedLoad', {}, { recordActivity });
    await reaches(run, 'recordActivity');
    await run.handle.cancel();
    await run.handle.query('review');
    isCancelled = true;
    expect([await run.outcome(), run.steps()]).toEqual([resultOf('l'), LANDED]);
  });
});

describe('a review', () => {
  const STEWARD = { by: 'steward', reason: 'Known upstream fault.' };
  const settle = (_, decision) =>
    decision === 'approved' ? { status: 'warn', outputs: ['all'] } : { status: 'block', outputs: [] };
  const decide = ({ handle }, name, given = STEWARD) => handle.executeUpdate(name, { args: [given] });
  const refused = (message) => ({ cause: { type: 'BadRequest', message } });
  const reviewIn = (ms) => ({ loadId: 'l', reason: 'Too many.', until: new Date(Date.now() + ms).toISOString() });

  async function waiting(fakes, type = 'governedLoad') {
    const review = reviewIn(3_600_000);
    const validateDataset = () => ({ status: 'block', outputs: [], review });
    const run = await start(type, {}, { validateDataset, settleReview: settle, ...fakes });
    expect(await until(() => run.handle.query('review'), 20)).toEqual(review);
    expect(run.steps()).toEqual(VALIDATED);
    return run;
  }

  test.for([
    ['governedLoad', 'approve', 'approved', 'warn', [[RUN, 'all']]],
    ['governedLoad', 'deny', 'denied', 'block', []],
    ['governedRead', 'approve', 'approved', 'warn', []],
  ])('of %s goes on with the plan that follows from %s', async ([type, update, decision, status, writes]) => {
    const run = await waiting({}, type);
    expect(await decide(run, update)).toBe(status);
    await run.outcome();
    expect(run.argsOf('settleReview')).toEqual([[RUN, decision, STEWARD]]);
    expect([run.argsOf('writeDataset'), run.argsOf('recordActivity')]).toEqual([writes, [[RUN]]]);
  });

  test('that lapses is denied by nobody', async () => {
    const validateDataset = () => ({ status: 'block', outputs: [], review: reviewIn(100) });
    const run = await start('governedLoad', {}, { validateDataset, settleReview: settle });
    await run.outcome();
    expect(run.steps()).toEqual([...VALIDATED, 'settleReview', 'recordActivity']);
    expect(run.argsOf('settleReview')).toEqual([[RUN, 'denied']]);
  });

  test('takes no second decision, during the first or after it', async () => {
    let [isSettled, isWritten] = [false, false];
    const run = await waiting({
      settleReview: (...args) => busy(() => isSettled).then(() => settle(...args)),
      writeDataset: () => busy(() => isWritten),
    });
    const first = decide(run, 'approve');
    await reaches(run, 'settleReview');
    await expect(decide(run, 'deny')).rejects.toMatchObject(refused('Another decision is being carried out.'));
    isSettled = true;
    await first;
    await expect(decide(run, 'deny')).rejects.toMatchObject(refused('The run does not wait for a steward.'));
    expect(await run.handle.query('review')).toBeNull();
    isWritten = true;
    expect([await run.outcome(), run.argsOf('settleReview').length]).toEqual([resultOf('l'), 1]);
  });

  test('goes on waiting after a decision that is empty or cannot be carried out', async () => {
    const settleReview = (run, decision) =>
      decision === 'approved' ? Promise.reject(refusal('It would still block.')) : settle(run, decision);
    const run = await waiting({ settleReview });
    await expect(decide(run, 'approve', null)).rejects.toMatchObject(refused('A decision needs by and reason.'));
    await expect(decide(run, 'approve')).rejects.toMatchObject(refused('It would still block.'));
    expect(await decide(run, 'deny')).toBe('block');
    await run.outcome();
    expect(run.argsOf('writeDataset')).toEqual([]);
  });

  test('that is cancelled is recorded without a decision', async () => {
    const run = await waiting();
    await run.handle.cancel();
    expect((await run.outcome()).failure.name).toBe('CancelledFailure');
    expect([run.argsOf('settleReview'), run.argsOf('recordActivity')]).toEqual([[], [[RUN, CANCELLED]]]);
  });
});
