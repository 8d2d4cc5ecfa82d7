import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { until } from '../support/cli.js';
import { busy, fakeWorker, refusal, refuses, resultOf } from '../support/fakes.js';

const STAGES = ['file_transformation', 'data_contract', 'business_rules', 'error_report'];
const STEPS = ['openSubmission', 'transformFile', 'applyDataContract', 'applyBusinessRules', 'writeErrorReport'];

/** The plan of a submission is the name of its file. */
const open = ({ file }, stages = STAGES) => ({ plan: file, stages, subject: { loadId: file, dataset: 'd' } });

const start = fakeWorker({
  openSubmission: (request) => open(request),
  transformFile() {},
  applyDataContract() {},
  applyBusinessRules() {},
  writeErrorReport: () => ({}),
  recordSubmission: (plan) => resultOf(plan),
  listLanding() {},
  shelvePair: ({ file }, reason) => `${reason ? 'deadletter' : 'done'}/${file}`,
});

describe('a submission', () => {
  const submit = (fakes) => start('validateSubmission', { file: 'f' }, fakes);
  const writeErrorReport = () => ({ a: { loadId: 'a' }, b: { loadId: 'b' }, c: { loadId: 'c' } });
  const loadsOf = (run) => run.argsOf('resolveContract').map(([, { loadId }]) => loadId);

  test('takes its stages in order, publishes each entity in turn, and is recorded with their results', async () => {
    const findings = [{ rule: 'r' }];
    const run = await submit({ writeErrorReport, recordActivity: ({ loadId }) => resultOf(loadId, { findings }) });
    const load = [
      'resolveContract',
      'locateDataset',
      'validateDataset',
      'writeDataset',
      'writeDataset',
      'recordActivity',
    ];

    expect(await run.outcome()).toEqual(resultOf('f'));
    expect(run.steps()).toEqual([...STEPS, ...load, ...load, ...load, 'recordSubmission']);
    expect(run.argsOf('recordSubmission')).toEqual([['f', { a: resultOf('a'), b: resultOf('b'), c: resultOf('c') }]]);
  });

  test('runs only the stages that are asked for', async () => {
    const run = await submit({ openSubmission: (request) => open(request, STAGES.slice(1, 3)), writeErrorReport });
    await run.outcome();
    expect(run.steps()).toEqual(['openSubmission', 'applyDataContract', 'applyBusinessRules', 'recordSubmission']);
  });

  test('publishes nothing after an entity that is blocked, and fails as ContractViolation', async () => {
    const blocked = { status: 'block', reason: 'Too many.' };
    const run = await submit({
      writeErrorReport,
      recordActivity: ({ loadId }) => resultOf(loadId, loadId === 'b' && blocked),
      recordSubmission: (plan) => resultOf(plan, blocked),
    });
    expect((await run.outcome()).failure).toMatchObject({ type: 'ContractViolation', message: 'Too many.' });
    expect(loadsOf(run)).toEqual(['a', 'b']);
    expect(run.argsOf('recordSubmission')).toEqual([['f', { a: resultOf('a'), b: resultOf('b', blocked) }]]);
  });

  test('names the entity whose load fails, and those that are published already', async () => {
    const locateDataset = ({ loadId }) => (loadId === 'b' ? Promise.reject(refusal('No column.')) : {});
    const run = await submit({ writeErrorReport, locateDataset });
    const message = 'publish.b: No column. Published already: a.';
    expect((await run.outcome()).failure).toMatchObject({ type: 'BadRequest', message });
    expect(run.argsOf('recordSubmission')).toEqual([
      ['f', { a: resultOf('a') }, { status: 'failed', reason: message }],
    ]);
  });

  test('records a stage that fails, and takes no later one', async () => {
    const run = await submit({ applyDataContract: refuses('No such type.') });
    expect((await run.outcome()).failure).toMatchObject({ type: 'BadRequest', message: 'No such type.' });
    expect(run.steps()).toEqual([...STEPS.slice(0, 3), 'recordSubmission']);
    expect(run.argsOf('recordSubmission')).toEqual([['f', {}, { status: 'failed', reason: 'No such type.' }]]);
  });

  test('records a cancel', async () => {
    const run = await submit({ transformFile: () => busy() });
    await until(() => run.argsOf('transformFile').length, 10);
    await run.handle.cancel();
    expect((await run.outcome()).failure.name).toBe('CancelledFailure');
    expect(run.argsOf('recordSubmission')).toMatchObject([['f', {}, { status: 'cancelled' }]]);
  });
});

describe('a sweep', () => {
  function sweep(files, fakes, concurrency = 4) {
    const pairs = files.map((file) => ({
      loadId: randomUUID(),
      file,
      metadata: `${file}.metadata.json`,
      files: [],
      out: `done/${file}`,
      flaw: file === 'flawed' ? 'Three files.' : undefined,
    }));
    const listLanding = () => ({ shared: { dischema: 'd' }, concurrency, pairs, waiting: ['lone'] });
    return start('sweepSubmissions', {}, { listLanding, ...fakes });
  }
  const shelvedBy = (run) =>
    run
      .argsOf('shelvePair')
      .map(([{ file }]) => file)
      .sort();

  test('shelves each pair once it is validated, one at a time if so told', async () => {
    const run = await sweep(['b', 'a'], {}, 1);
    const pair = [...STEPS, 'recordSubmission', 'shelvePair'];

    expect(await run.outcome()).toMatchObject({
      status: 'ok',
      submissions: ['a', 'b'].map((file) => ({ file, status: 'ok', folder: `done/${file}` })),
      waiting: ['lone'],
    });
    expect(run.steps()).toEqual(['listLanding', ...pair, ...pair]);
    expect(run.argsOf('openSubmission')[0][0]).toMatchObject({
      dischema: 'd',
      file: 'b',
      metadata: 'b.metadata.json',
      out: 'done/b',
    });
  });

  test('makes dead letters of what is wrong with a pair, and leaves a pair on which anything else failed', async () => {
    const failures = {
      hidden: refusal('Spark skips it.', 'BadRequest', { key: 'file' }),
      // Release 0.1.0 told the key only in the message.
      old: refusal('file: Spark skips it.'),
      unread: refusal('It is not JSON.', 'BadRequest', { key: 'metadata' }),
      unruled: refusal('file: is named by the rules.', 'BadRequest', { key: 'dischema' }),
      unseen: refusal('file: it changed.', 'IntegrityFailure'),
    };
    const run = await sweep(['blocked', 'flawed', 'good', ...Object.keys(failures)], {
      openSubmission: (request) => (failures[request.file] ? Promise.reject(failures[request.file]) : open(request)),
      recordSubmission: (plan) => resultOf(plan, plan === 'blocked' && { status: 'block', reason: 'Empty.' }),
    });
    const { status, submissions } = await run.outcome();

    expect(submissions.map(({ file, status, folder, reason }) => [file, status, folder, reason])).toEqual([
      ['blocked', 'block', 'done/blocked', 'Empty.'],
      ['flawed', 'deadletter', 'deadletter/flawed', 'Three files.'],
      ['good', 'ok', 'done/good', undefined],
      ['hidden', 'deadletter', 'deadletter/hidden', failures.hidden.message],
      ['old', 'deadletter', 'deadletter/old', failures.old.message],
      ['unread', 'deadletter', 'deadletter/unread', failures.unread.message],
      ['unruled', 'failed', undefined, failures.unruled.message],
      ['unseen', 'failed', undefined, failures.unseen.message],
    ]);
    expect([status, shelvedBy(run)]).toEqual(['warn', ['blocked', 'flawed', 'good', 'hidden', 'old', 'unread']]);
    expect(run.argsOf('openSubmission').map(([{ file }]) => file)).not.toContain('flawed');
  });

  test('that is cancelled waits for its submissions, and moves none of their files', async () => {
    const run = await sweep(['a', 'b', 'c'], { transformFile: () => busy() }, 2);
    await until(() => run.argsOf('transformFile').length === 2, 10);
    await run.handle.cancel();
    expect((await run.outcome()).failure.name).toBe('CancelledFailure');
    expect([run.argsOf('recordSubmission').map(([, , stop]) => stop.status), shelvedBy(run)]).toEqual([
      ['cancelled', 'cancelled'],
      [],
    ]);
  });

  test('of a folder that cannot be listed fails with the cause', async () => {
    const run = await sweep([], { listLanding: refuses('landing: does not exist') });
    expect((await run.outcome()).failure).toMatchObject({ type: 'BadRequest', message: 'landing: does not exist' });
  });
});
