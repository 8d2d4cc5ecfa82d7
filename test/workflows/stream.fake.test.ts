import { Context } from '@temporalio/activity';
import { afterAll, describe, expect, inject, test } from 'vitest';
import { startTemporal } from '../../scripts/stack/temporal.js';
import { until } from '../support/cli.js';
import { busy, fakeWorker, refuses, resultOf, rows } from '../support/fakes.js';

const NO_FAILURES = { failedInARow: 0, failedInTotal: 0, rerouting: false };
const FAULTY = {
  status: 'warn',
  rows: rows(1, 1),
  findings: [{ rule: 'r', severity: 'error', failedRows: 1, message: 'In 1 row, it is wrong.', samples: [] }],
};
const OPENING = ['resolveContract', 'locateDataset', 'validateDataset'];
const BATCH = ['openBatch', 'locateDataset', 'validateDataset', 'writeDataset', 'recordActivity'];
const isBatch = ({ loadId }) => loadId.includes('#');
const numberOf = ({ loadId }) => Number(loadId.split('#')[1]);
const inAnHour = () => Date.now() + 3_600_000;

/** The fakes of a stream whose batches have these results. After the last it ends, or waits until `thenAt`. */
function batches(results, thenAt = () => undefined) {
  let opened = 0;
  return {
    openBatch: ({ loadId }) => ({ loadId: `${loadId}#${opened++}`, claim: 'c' }),
    locateDataset: (run) => ({ nextAt: numberOf(run) < results.length - 1 ? 0 : thenAt() }),
    validateDataset: (run) => ({ status: 'ok', outputs: isBatch(run) ? ['valid'] : [] }),
    recordActivity(run, stop) {
      if (stop) return undefined;
      if (!isBatch(run)) return resultOf(run.loadId, { rows: rows(0) });
      const { batch, ...keys } = results[numberOf(run)];
      return resultOf(run.loadId, { batch: { stream: 's', number: numberOf(run), ...batch }, ...keys });
    },
  };
}

/** Each record as its load id, with the status of a run that was stopped. */
const recordsOf = (run) =>
  run.argsOf('recordActivity').map(([{ loadId }, stop]) => (stop ? `${loadId} ${stop.status}` : loadId));
const afterBatches = ({ handle }, count) => until(async () => (await handle.query('progress')).batches === count, 20);

describe('a stream', () => {
  const start = fakeWorker(batches([]));
  const stream = (fakes) => start('governedStream', { loadId: 's' }, fakes);

  test('checks its schema, loads batch after batch, and adds up all but the idle ones', async () => {
    const run = await stream(batches([{}, { rows: rows(0) }, FAULTY]));
    expect(await run.outcome()).toMatchObject({
      status: 'warn',
      loadId: 's',
      batches: 2,
      failedBatches: 1,
      rows: rows(2, 1),
      latestBatches: [{ number: 2 }, { number: 0 }],
    });
    expect(run.steps()).toEqual([...OPENING, ...BATCH, ...BATCH, ...BATCH, 'recordActivity']);
    expect(recordsOf(run)).toEqual(['s#0', 's#1', 's#2', 's']);
  });

  test('whose schema is blocked opens no batch', async () => {
    const run = await stream({
      validateDataset: () => ({ status: 'block', outputs: [] }),
      recordActivity: () => resultOf('s', { status: 'block', reason: 'No "id".' }),
    });
    expect(await run.outcome()).toMatchObject({
      batches: 0,
      failure: { type: 'ContractViolation', message: 'No "id".' },
    });
    expect(run.steps()).toEqual([...OPENING, 'recordActivity']);
  });

  test.for([
    ['is blocked', { status: 'block', reason: 'Enough.' }, {}],
    [
      'an intervention halts',
      { ...FAULTY, batch: { intervention: { action: 'halt', reason: 'Enough.' } } },
      { haltedBy: 'intervention' },
    ],
  ])('fails with its totals at a batch that %s', async ([, second, totals]) => {
    const run = await stream(batches([{}, second, {}]));
    expect(await run.outcome()).toMatchObject({
      ...totals,
      batches: 2,
      failure: { type: 'ContractViolation', message: expect.stringMatching(/^Enough./) },
    });
    expect(recordsOf(run)).toEqual(['s#0', 's#1', 's']);
  });

  test('records a failure for the batch and for itself', async () => {
    const run = await stream({ ...batches([{}]), writeDataset: refuses('It changed.', 'IntegrityFailure') });
    expect((await run.outcome()).failure).toMatchObject({ type: 'IntegrityFailure', message: 'It changed.' });
    expect(recordsOf(run)).toEqual(['s#0 failed', 's failed']);
  });

  test.for([['Closing time.'], [{ reason: 'Closing time.' }]])(
    'that waits completes at a halt with %j',
    async ([reason]) => {
      const run = await stream(batches([{}], inAnHour));
      await afterBatches(run, 1);
      await run.handle.signal('halt', reason);
      expect(await run.outcome()).toMatchObject({
        status: 'ok',
        batches: 1,
        haltedBy: 'signal',
        reason: 'Closing time.',
      });
      expect(recordsOf(run)).toEqual(['s#0', 's']);
    },
  );

  test.for(['locateDataset', 'validateDataset'])('drops a batch that a halt finds in %s', async (step) => {
    const fakes = batches([{}], inAnHour);
    const run = await stream({ ...fakes, [step]: (given) => (isBatch(given) ? busy() : fakes[step](given)) });
    await until(() => run.argsOf(step).length === 2, 10);
    await run.handle.signal('halt');
    expect(await run.outcome()).toMatchObject({ status: 'ok', batches: 0, haltedBy: 'signal' });
    expect([run.argsOf('writeDataset'), recordsOf(run)]).toEqual([[], ['s#0 cancelled', 's cancelled']]);
  });

  test('finishes a batch that a halt finds writing, and opens no other', async () => {
    let isHalted = false;
    const run = await stream({ ...batches([{}, {}]), writeDataset: () => busy(() => isHalted) });
    await until(() => run.argsOf('writeDataset').length, 10);
    await run.handle.signal('halt');
    await run.handle.query('progress');
    // Time for a wrong cancel to reach the write.
    setTimeout(() => (isHalted = true), 200);
    expect(await run.outcome()).toMatchObject({ status: 'ok', batches: 1, haltedBy: 'signal' });
    expect(run.steps()).toEqual([...OPENING, ...BATCH, 'recordActivity']);
    expect(recordsOf(run)).toEqual(['s#0', 's']);
  });

  test('is cancelled by a cancel, also after a halt', async () => {
    const run = await stream({ ...batches([{}, {}]), writeDataset: () => busy() });
    await until(() => run.argsOf('writeDataset').length, 10);
    await run.handle.signal('halt');
    await run.handle.cancel();
    expect((await run.outcome()).failure.name).toBe('CancelledFailure');
    expect(recordsOf(run)).toEqual(['s#0 cancelled', 's cancelled']);
  });

  test('tells each batch of the failures before it, until a resume', async () => {
    const reroute = { rerouted: true, intervention: { action: 'reroute', reason: 'Enough.' } };
    const fakes = batches([FAULTY, { ...FAULTY, batch: reroute }, {}, {}]);
    const locateDataset = async (batch) => {
      if (numberOf(batch) === 3) await run.handle.signal('resume');
      return fakes.locateDataset(batch);
    };
    const run = await stream({ ...fakes, locateDataset });
    expect(await run.outcome()).toMatchObject({ batches: 4, failedBatches: 2, ...NO_FAILURES });
    expect(run.argsOf('validateDataset').map(([, failures]) => failures)).toEqual([
      undefined,
      NO_FAILURES,
      { failedInARow: 1, failedInTotal: 1, rerouting: false },
      { failedInARow: 1, failedInTotal: 1, rerouting: true },
      NO_FAILURES,
    ]);
  });
});

describe('a stream whose history is full after each batch', () => {
  let temporal = null;
  // Hooks run in reverse, so the worker stops first.
  afterAll(() => temporal.stop());
  const start = fakeWorker(batches([]), async () => {
    const settings = { 'limit.historyCount.suggestContinueAsNew': 12 };
    temporal = await startTemporal({ state: `${inject('servers').state}/full`, durable: false, settings, report() {} });
    return temporal.address;
  });

  test('continues as new with its totals and failures, and neither resolves nor records again', async () => {
    const [fakes, runIds] = [batches([FAULTY, FAULTY]), new Set()];
    const writeDataset = () => void runIds.add(Context.current().info.workflowExecution.runId);
    const run = await start('governedStream', { loadId: 's' }, { ...fakes, writeDataset });

    expect(await run.outcome()).toMatchObject({ batches: 2, rows: rows(2, 2), findings: [{ failedRows: 2 }] });
    expect(runIds.add(run.handle.firstExecutionRunId).size).toBe(3);
    expect(run.steps()).toEqual([...OPENING, ...BATCH, ...BATCH, 'recordActivity']);
    expect(run.argsOf('validateDataset').at(-1)[1]).toMatchObject({ failedInARow: 1, failedInTotal: 1 });
  });
});
