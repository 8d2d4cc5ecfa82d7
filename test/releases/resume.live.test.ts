import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { query } from '../support/spark.js';
import { messagesIn } from '../support/submissions.js';
import { outcome, startWorker } from '../support/worker.js';
import { RELEASES, restore } from './restore.js';

const VALID = ['1 2026-01-31 1234.50', '2 2026-02-01 7.25', '6 2026-02-15 10.75'];
/** This sale reached its source after the run had stopped. */
const LATER = '7 2026-02-16 0.75';
const TEXT_REJECTS = [
  '3 02.02.2026 -1,25 amount.minimum',
  '4 13.02.2026 2,75 sales.primaryKey',
  '4 14.02.2026 3,75 sales.primaryKey',
  '5 never 4,75 day.type',
];
const DELTA_REJECTS = [
  '3 2026-02-02 -1.25 amount.minimum',
  '4 2026-02-13 2.75 sales.primaryKey',
  '4 2026-02-14 3.75 sales.primaryKey',
  '5 4.75 day.required',
];
const CHECK_REJECTS = [
  '3 02.02.2026 -1,25 positive',
  '4 13.02.2026 2,75 once',
  '4 14.02.2026 3,75 once',
  '5 never 4,75 day.type',
];
const ROWS = { read: 7, valid: 3, rejected: 4 };

/** A worker of this code on a copy of all that the release left. */
function upgraded(release, { isRunning, worker }) {
  const weir = {};
  beforeAll(async () => {
    const { root, runs } = restore(release, { isRunning });
    Object.assign(weir, await startWorker({ root, state: 'state', worker }), { root, runs });
  });
  afterAll(() => weir.stop());

  /** A table's rows as sorted lines. */
  weir.lines = async (table, columns) => {
    const rows = await query(`SELECT concat_ws(' ', ${columns}) AS line FROM delta.\`${weir.root}/${table}\``);
    return rows.map(({ line }) => line).sort();
  };
  weir.tables = (name) =>
    Promise.all([
      weir.lines(`${name}/out`, 'id, day, amount'),
      weir.lines(`${name}/out_reject`, 'id, day, amount, _errors.name'),
    ]);
  weir.run = async (type, request) => (await weir.start(request, type)).result();
  return weir;
}

async function expectSubmitted(expect, weir, result) {
  expect(result).toMatchObject({ status: 'warn', loadId: 'submission', rows: { read: 4, valid: 2, rejected: 2 } });
  expect(await weir.lines('submission/out', 'id, qty')).toEqual(['1 5', '4 7']);
  const messages = messagesIn(join(weir.root, 'submission/stages'));
  expect(messages.map(({ RecordIndex }) => RecordIndex).sort()).toEqual([2, 3]);
}

async function expectAssets(expect, weir) {
  const tables = [
    weir.lines('pipeline/small', 'id, doubled'),
    weir.lines('pipeline/small_reject', 'id, doubled'),
    weir.lines('pipeline/raw_reject', 'id, amount'),
  ];
  expect(await Promise.all(tables)).toEqual([['1 10'], ['3 1800'], ['2 -1']]);
}

describe.each(RELEASES)('a workflow that %s began goes on under this worker', (release) => {
  const workflowsPath = fileURLToPath(new URL('rest-of-runs.js', import.meta.url));
  const weir = upgraded(release, { isRunning: true, worker: { workflowsPath } });
  // Only the journals have the contracts now, so no run can pass by starting again.
  beforeAll(() => rmSync(join(weir.root, 'contracts'), { recursive: true }));

  /** The first argument of the activity at which the workflow stopped: a claim, or the hash of a plan. */
  const heldBy = (name) => weir.runs[name].calls.at(-1)[1];
  const callsOf = (name, steps) => steps.map(([step, ...args]) => [step, heldBy(name), ...args]);
  const finish = async (name, steps) => (await weir.run('callInTurn', callsOf(name, steps))).at(-1);
  const STEPS = [
    ['locateDataset'],
    ['validateDataset'],
    ['writeDataset', 'reject'],
    ['writeDataset', 'valid'],
    ['recordActivity'],
  ];

  test.concurrent.for([
    ['that has only claimed its id', 'claimed', 0, TEXT_REJECTS],
    ['that has pinned a Delta version, and leaves out later rows', 'pinned', 1, DELTA_REJECTS],
    ['that has judged its rows by check functions', 'judged', 2, CHECK_REJECTS],
    ['whose rejects landed unrecorded', 'unrecorded-rejects', 2, TEXT_REJECTS],
    ['whose merge landed unrecorded', 'unrecorded-merge', 3, DELTA_REJECTS],
  ])('a load %s', async ([, name, from, rejects], { expect }) => {
    expect(await finish(name, STEPS.slice(from))).toMatchObject({
      status: 'warn',
      loadId: name,
      rows: ROWS,
      outputs: [
        { role: 'reject', rows: 4 },
        { role: 'valid', rows: 3 },
      ],
    });
    expect(await weir.tables(name)).toEqual([VALID, rejects]);
  });

  const APPROVAL = [['settleReview', 'approved', { by: 'steward', reason: 'Expected.' }], ...STEPS.slice(2)];

  test.concurrent.for([
    ['with keys and check functions', 'waiting', 'sales.primaryKey once'],
    ['with a transform and a foreign key', 'waiting-transform', 'id.foreignKey'],
  ])('a load %s that a steward approves', async ([, name, broken], { expect }) => {
    expect(await finish(name, APPROVAL)).toMatchObject({
      rows: ROWS,
      review: { decision: 'approved', by: 'steward', strategy: 'split' },
    });
    const rejects = TEXT_REJECTS.map((line) => line.replace('sales.primaryKey', broken));
    expect(await weir.tables(name)).toEqual([VALID, rejects]);
  });

  test.concurrent.for([
    ['of files between the commits of a batch', 'stream', STEPS.slice(3), 2, TEXT_REJECTS],
    ['of Delta versions whose batch a steward approves', 'waiting-stream', APPROVAL, 1, DELTA_REJECTS],
  ])('a stream %s', async ([, name, steps, next, rejects], { expect }) => {
    const { request, calls, totals } = weir.runs[name];
    const [, stream] = calls.find(([step]) => step === 'openBatch');
    const rest = { calls: callsOf(name, steps), request, carried: { stream, totals } };
    const { latestBatches } = await weir.run('restOfStream', rest);
    expect(latestBatches).toMatchObject([{ number: next, rows: { read: 1 } }, ...totals.latestBatches]);
    expect(await weir.tables(name)).toEqual([[...VALID, LATER], rejects]);
  });

  test.concurrent('a pipeline, by its stored plan', async ({ expect }) => {
    const opening = callsOf('pipeline', [
      ['openAsset', 'raw'],
      ['openAsset', 'small'],
    ]);
    const [raw, small] = await weir.run('callInTurn', opening);
    expect([raw.result.rows, small.result]).toMatchObject([{ valid: 2, rejected: 1 }, undefined]);
    await weir.run('governedLoad', small.request);
    await expectAssets(expect, weir);
  });

  test.concurrent('a submission, by its stored plan', async ({ expect }) => {
    await expectSubmitted(expect, weir, await weir.run('restOfSubmission', heldBy('submission')));
  });

  test('and its rejects have the reasons and fingerprints that the release gave', async ({ expect }) => {
    const columns = 'id, _errors.message, _errors.function, _errors.rule_fingerprint, _errors.rule_set_fingerprint';
    const reasons = (name) => weir.lines(`${name}/out_reject`, columns);
    const [now, then] = await Promise.all(
      [
        ['claimed', 'judged'],
        ['landed', 'partial-checks'],
      ].map((names) => Promise.all(names.map(reasons))),
    );
    expect(now).toEqual(then);
  });
});

describe.each(RELEASES)('a request that %s worked on is sent again', (release) => {
  const weir = upgraded(release, { isRunning: false });
  const again = (name, type = 'governedLoad') => weir.run(type, weir.runs[name].request);
  // Since 0.2.0 a store and a commit keep digests of paths, which cannot be moved to the copy's folder.
  const ofMove = (rule) => (release === '0.1.0' ? [] : [expect.objectContaining({ rule })]);
  const refusal = async (request) => (await outcome(await weir.start(request))).failure?.message;

  test.concurrent.for([
    ['of CSV with keys lands the rest', 'partial-text', VALID, TEXT_REJECTS],
    ['of a Delta version lands the rest, and no later row', 'partial-delta', VALID, DELTA_REJECTS],
    ['of XML lands the rest', 'partial-xml', VALID, TEXT_REJECTS],
    ['of Parquet lands the rest', 'partial-parquet', VALID, DELTA_REJECTS],
    ['with check functions lands the rest', 'partial-checks', VALID, CHECK_REJECTS],
    ['whose rejects landed unrecorded lands the rest', 'unrecorded-rejects', VALID, TEXT_REJECTS],
    ['whose merge landed unrecorded lands nothing more', 'unrecorded-merge', VALID, DELTA_REJECTS],
    ['that had landed nothing starts afresh', 'pinned', [...VALID, LATER], DELTA_REJECTS],
  ])('a load %s', async ([, name, valid, rejects], { expect }) => {
    expect(await again(name)).toMatchObject({ status: 'warn', rows: { valid: valid.length, rejected: 4 } });
    expect(await weir.tables(name)).toEqual([valid, rejects]);
  });

  test.concurrent('a landed load gives its first result, and its rejects can be reprocessed', async ({ expect }) => {
    const files = () => readdirSync(join(weir.root, 'landed'), { recursive: true }).sort();
    const before = files();
    const { result } = weir.runs.landed;
    const findings = [...ofMove('source.changed'), ...result.findings];
    expect(await again('landed')).toEqual({ ...result, findings, replayed: true, landedAt: expect.any(String) });
    expect(files()).toEqual(before);

    const transform = "SELECT id, day, replace(amount, '-', '') AS amount, _reject_id FROM source";
    const { rows } = await weir.run('reprocessRejects', { loadId: 'landed', transform });
    expect(rows).toMatchObject({ read: 4, valid: 1 });
    expect(await weir.tables('landed')).toEqual([[...VALID, '3 2026-02-02 1.25'].sort(), TEXT_REJECTS]);
  });

  test.concurrent.for(['landed', 'partial-text'])('a changed one is refused: %s', async (name, { expect }) => {
    expect(await refusal({ ...weir.runs[name].request, onViolation: 'annotate' })).toMatch(/a different request/);
  });

  test.concurrent('a load that waits for a steward is not taken over', async ({ expect }) => {
    expect(await refusal(weir.runs.waiting.request)).toMatch(/waits for a steward/);
    expect(existsSync(join(weir.root, 'waiting'))).toBe(false);
  });

  test.concurrent('an incremental load lands the rest, and the next one only what is new', async ({ expect }) => {
    expect((await again('increment')).rows).toMatchObject({ read: 4, valid: 1 });
    const next = await weir.run('governedLoad', { ...weir.runs.increment.request, loadId: 'next' });
    expect([next.findings, next.rows.read]).toEqual([ofMove('store.behind'), 1]);
    expect(await weir.tables('increment')).toEqual([[...VALID, LATER], TEXT_REJECTS]);
  });

  test.concurrent('a stream finishes its batch, and goes on from its ledger', async ({ expect }) => {
    expect((await again('stream', 'governedStream')).latestBatches).toMatchObject([{ number: 2 }, { number: 1 }]);
    expect(await weir.tables('stream')).toEqual([[...VALID, LATER], TEXT_REJECTS]);
  });

  test.concurrent('a load takes the snapshot that a read kept', async ({ expect }) => {
    const { target } = weir.runs.landed.request;
    const source = { snapshot: weir.runs.read.result.snapshot.id };
    await weir.run('governedLoad', { source, target: { ...target, path: 'read/out' }, onViolation: 'split' });
    expect(await weir.tables('read')).toEqual([VALID, DELTA_REJECTS]);
  });

  test.concurrent('a pipeline runs only the assets that have not landed', async ({ expect }) => {
    rmSync(join(weir.root, 'pipeline/in.csv'));
    await again('pipeline', 'governedPipeline');
    await expectAssets(expect, weir);
  });

  test.concurrent('a submission goes on from the stages in its folder', async ({ expect }) => {
    rmSync(join(weir.root, 'submission/orders.csv'));
    const request = { ...weir.runs.submission.request, from: 'business_rules' };
    await expectSubmitted(expect, weir, await weir.run('validateSubmission', request));
  });
});
