import { describe, expect, test } from 'vitest';
import { planValidation } from '../../engine/validation/plan.js';
import { checkRepeat, claimAction, contentionAction } from '../../load/decisions/claim.js';
import { endingFor } from '../../load/decisions/ending.js';
import { planFor } from '../../load/decisions/plan.js';
import { policyFor } from '../../load/decisions/policy.js';
import { forcedVerdict, sourceStrategy, targetVerdict } from '../../load/decisions/verdict.js';
import { NO_CONTRACT } from '../../model/contract/contract.js';
import { parseRequestKeys } from '../../model/request/request.js';
import { emptyResult } from '../../model/result/result.js';

const LOAD = { source: { path: '/in.csv' }, target: { path: '/out', contract: 't' } };
const READ = { source: { path: '/in.csv', contract: 't' } };
const parsed = (kind, keys) => JSON.parse(JSON.stringify(parseRequestKeys(kind, keys).value));

function requestOf(kind, keys = {}) {
  const given = { ...(kind === 'read' ? READ : kind === 'profile' ? { source: LOAD.source } : LOAD), ...keys };
  if (kind !== 'batch') return { ...parsed(kind, given), kind };
  return { ...parsed('stream', given), kind, batch: { stream: 's', number: 4 } };
}

const SCRATCH = `/work/weir_${'a'.repeat(32)}`;
const columns = [{ name: 'id', type: 'bigint' }];
const TABLE = { format: 'delta', path: '/in', version: '3', datasetVersion: '3', columns };
const UNIQUE = { name: 'id.unique', severity: 'error', members: [['id']], check: { kind: 'unique' } };

/** Of ten rows, `rejected` have a key twice. */
function validationOf({ rejected = 0, snapshot = TABLE, read = 10, ...scan } = {}) {
  const id = { name: 'id', required: false, sensitive: false };
  const contract = { ...NO_CONTRACT, columns: [id], primaryKey: ['id'], rules: [UNIQUE] };
  const { plan } = planValidation(snapshot, contract, 'drop');
  const rows = { read, valid: read - rejected, rejected, warned: 0 };
  const findings = rejected ? [{ rule: UNIQUE.name, severity: 'error', failedRows: rejected, message: 'twice' }] : [];
  const failedRows = plan.rules.map(({ name }) => (name === UNIQUE.name ? rejected : 0));
  return {
    report: { rows, findings },
    rowScan: { plan, rows, failedRows, faults: { name: 'f', rows: rejected }, ...scan },
  };
}

describe('the policy', () => {
  test.for([
    ['load', {}, { pins: 'whole', persists: true, commitsEmpty: true, publishes: ['store'], pollMs: 0, reviewMs: 0 }],
    ['load', { source: { path: '/in', incremental: true } }, { pins: 'increment', rebuildsTarget: true, pollMs: 0 }],
    ['load', { review: { timeout: '1m' } }, { reviewMs: 60_000, rebuildsTarget: false }],
    ['read', {}, { pins: 'whole', keepsSnapshot: true }],
    ['read', { source: { format: 'rate', contract: 't' } }, { pins: 'schema' }],
    ['stream', {}, { pins: 'schema', commitsEmpty: false }],
    ['batch', { trigger: '5s' }, { pins: 'increment', pollMs: 5000, commitsEmpty: false, rebuildsTarget: false }],
    ['batch', { trigger: 'availableNow' }, { pollMs: 0 }],
    ['profile', {}, { persists: false, keepsSnapshot: false, publishes: [] }],
  ])('of a %s with %j', ([kind, keys, expected]) => expect(policyFor(requestOf(kind, keys))).toMatchObject(expected));

  test.for(['load', 'read', 'stream', 'batch'])('of a dry %s leaves nothing and waits for nothing', (kind) =>
    expect(policyFor(requestOf(kind, { dryRun: true, review: true, publicationMode: 'openLineage' }))).toMatchObject({
      persists: false,
      keepsSnapshot: false,
      rebuildsTarget: false,
      publishes: [],
      reviewMs: 0,
      pollMs: 0,
    }),
  );
});

describe('a claim', () => {
  test("follows from the load's state, unless this activity has made it", () => {
    const others = ['free', 'open', 'partial', 'landed'].map((state) =>
      claimAction({ state, claim: 'theirs' }, 'mine'),
    );
    expect(others).toEqual(['start', 'contend', 'resume', 'repeat']);
    expect([claimAction(undefined, 'mine'), claimAction({ state: 'open', claim: 'mine' }, 'mine')]).toEqual([
      'start',
      'own',
    ]);
  });

  test('waits only for a live owner that will end soon', () => {
    const against = (rival, kind = 'load') => contentionAction({ loadId: 'a', kind, workflowId: 'w' }, rival);
    expect([against({ liveness: 'running' }), against({ liveness: 'leased' }, 'stream')]).toEqual(['wait', 'wait']);
    expect([against({}), against({ isInReview: true })]).toEqual(['recover', 'recover']);
    expect(() => against({ liveness: 'running' }, 'stream')).toThrow('the stream "a" is running');
    expect(() => against({ liveness: 'leased', isInReview: true })).toThrow('waits for a steward');
    expect(() => against({ liveness: 'running', isThisRun: true })).toThrow('has started "a" already');
  });

  const SPLIT = { ...LOAD, onViolation: 'split' };
  const repeating =
    (stored, keys, kind = 'load') =>
    () =>
      checkRepeat(
        { loadId: 'a', kind: 'load', request: JSON.stringify(stored) },
        kind,
        parsed(kind, { ...SPLIT, ...keys }),
      );

  test('takes a stored request that lacks a default, at any depth, as the same', () => {
    const { samples: _, extraColumns: __, ...older } = parsed('load', SPLIT);
    delete older.target.mode;
    delete older.onViolation.separator;
    expect(repeating(older, {})).not.toThrow();
    expect(repeating(older, { samples: 5 })).toThrow('under a different request');
  });

  test.for([
    { pipelineContext: 'second try' },
    { review: true },
    { draftOnViolation: true, bump: 'major' },
    { publicationMode: [] },
  ])('takes %j as the same request', (keys) => expect(repeating(parsed('load', SPLIT), keys)).not.toThrow());

  test.for([
    [{ transform: 'SELECT 1' }],
    [{ onViolation: 'noop' }],
    [{ target: { ...LOAD.target, mode: 'overwrite' } }],
    [{ source: { path: '/other.csv' } }],
    [{ variables: { a: 1 } }],
    [{}, 'stream'],
  ])('refuses %j', ([keys, kind]) =>
    expect(repeating(parsed('load', SPLIT), keys, kind)).toThrow('under a different request'),
  );
});

describe('the verdict', () => {
  const faulty = validationOf({ rejected: 2 });
  const roles = ({ outputs }) => outputs.map(({ role, rows }) => `${role} ${rows}`);

  test('of an expectation that must hold is not for a strategy to change, but for a steward', () => {
    const request = requestOf('load', { expectations: { [UNIQUE.name]: { sql: 'true', action: 'fail' } } });
    expect(forcedVerdict(request, faulty, {})).toMatchObject({
      status: 'block',
      reason: '2 rows broke "id.unique", which must hold.',
    });
    expect(forcedVerdict(request, faulty, { isApproved: true })).toBeUndefined();
  });

  test('of a rerouted batch sends every row to the rejects', () =>
    expect(roles(forcedVerdict(requestOf('batch'), faulty, { rerouted: true }))).toEqual(['reject 10']));

  test('blocks a merge only if it would take rows whose key is at fault', () => {
    const merging = (onViolation) => {
      const request = requestOf('load', { target: { ...LOAD.target, mode: 'merge' }, onViolation });
      return targetVerdict(request, faulty, request.onViolation);
    };
    expect(roles(merging('split'))).toEqual(['reject 2', 'valid 8']);
    expect(merging('noop')).toEqual({
      status: 'block',
      reason: 'A merge needs sound keys, and rows break id.unique.',
      outputs: [],
    });
  });

  test("of a steward lets a load's source pass, and is a read's own", () => {
    const approved = { strategy: 'strict' };
    expect([
      sourceStrategy(requestOf('load'), approved),
      sourceStrategy(requestOf('read'), approved),
      sourceStrategy(requestOf('read')),
    ]).toEqual([{ strategy: 'noop' }, approved, { strategy: 'block' }]);
  });
});

describe('the plan', () => {
  const VALID = { role: 'valid', path: '/out', rows: 10 };
  const planned = (request, { validation, ...evidence } = {}, options = {}) =>
    planFor(
      request,
      {
        load: { loadId: 'a', key: 'k', dataset: 't' },
        contracts: { ports: {} },
        snapshot: TABLE,
        validation: { ...validationOf(), status: 'ok', outputs: [VALID], ...validation },
        commits: [VALID],
        portDrafts: [],
        ...evidence,
      },
      options,
      0,
    );

  test('of a dry run shows its outputs, and commits none', () => {
    expect(planned(requestOf('load'))).toMatchObject({ commits: [VALID], result: { outputs: [], sourceVersion: '3' } });
    expect(planned(requestOf('load', { dryRun: true }))).toMatchObject({ commits: [], result: { outputs: [VALID] } });
  });

  test('commits no rows for a load, but not for a batch', () => {
    const validation = validationOf({ read: 0 });
    expect(['load', 'batch'].map((kind) => planned(requestOf(kind), { validation }).commits)).toEqual([[VALID], []]);
  });

  test('waits for a steward once, and only where rows were read', () => {
    const request = requestOf('load', { review: { timeout: '1d' } });
    const validation = { status: 'block', reason: 'Why.' };
    expect(planned(request, { validation })).toMatchObject({
      commits: [],
      review: { loadId: 'a', reason: 'Why.', until: '1970-01-02T00:00:00.000Z' },
    });
    expect(planned(request, { validation }, { approved: { strategy: 'block' } }).review).toBeUndefined();
    expect(planned(request, { validation: { ...validation, rowScan: undefined } }).review).toBeUndefined();
  });

  test('warns of what its input left out, and blocks for a new port', () => {
    const input = { notices: [{ rule: 'source.changed' }], arrived: 1000 };
    expect(planned(requestOf('batch'), { input }).result).toMatchObject({
      status: 'warn',
      batch: { stream: 's', number: 4, arrivedAt: '1970-01-01T00:00:01.000Z' },
    });
    const draft = { id: 'p', version: '1.1.0-draft-0' };
    expect(planned(requestOf('load'), { portDrafts: [draft] }).result).toMatchObject({ status: 'block', draft });
  });
});

describe('the ending', () => {
  const FAILED = { status: 'failed', reason: 'Lost.' };
  const [reject, valid] = [
    { role: 'reject', version: 0 },
    { role: 'valid', version: 7 },
  ];
  const ended = (kind, { landed = [], stop, result, scan, isCommitted = landed.length > 0 }) => {
    const { rowScan, report } = validationOf({ rejected: 2, ...scan });
    const plan = { result: { ...emptyResult('a'), rows: report.rows, ...result }, rowScan, commits: [reject, valid] };
    return endingFor(requestOf(kind), { loadId: 'a', scratch: SCRATCH }, { plan, landed, isCommitted }, stop);
  };

  test.for([
    ['all has landed', { landed: [reject, valid] }, 'landed', 'commit'],
    ['it fails between its commits', { landed: [reject], stop: FAILED }, 'partial', 'keep'],
    ['it fails with a write in doubt', { isCommitted: true, stop: FAILED }, 'partial', 'keep'],
    ['it fails before its commits', { stop: FAILED }, 'free', 'release'],
    ['it is blocked', { result: { status: 'block' } }, 'free', 'release'],
    [
      'it is blocked after writing, as under strict',
      { result: { status: 'block' }, landed: [valid] },
      'landed',
      'commit',
    ],
    ['its input had no rows', {}, 'free', 'commit'],
  ])('when %s', ([, progress, state, reservations]) =>
    expect(ended('load', progress)).toMatchObject({ state, reservations }),
  );

  test('names the version and the outputs that landed, and the types of typed rejects', () =>
    expect(ended('load', { landed: [reject, valid] })).toMatchObject({
      outcome: { datasetVersion: '7', outputs: [reject, valid] },
      rejectTypes: [{ name: 'id', type: '"bigint"' }],
    }));

  test.for([
    ['the rest is in the source', { landed: [reject] }, false],
    ['the rejects are still to be written', { isCommitted: true }, true],
    ['faulty keys pick the valid rows', { landed: [reject], scan: { faultyKeys: 'keys' } }, true],
    [
      'the source was copied',
      { landed: [reject], scan: { snapshot: { format: 'staged', path: `${SCRATCH}/source`, columns } } },
      true,
    ],
    ['nothing is left to write', { landed: [reject, valid], scan: { faultyKeys: 'keys' } }, false],
  ])('of a stopped load keeps scratch data as needed, when %s', ([, progress, keeps]) =>
    expect(ended('load', { ...progress, stop: FAILED }).keepsScratch).toBe(keeps),
  );

  test('of a stream records each batch once, and not the stream', () => {
    const idle = { batch: {}, rows: emptyResult('a').rows };
    const recorded = (kind, progress) => ended(kind, progress).isRecorded;
    expect([
      recorded('batch', { landed: [valid] }),
      recorded('stream', { result: { status: 'block' } }),
      recorded('load', { stop: FAILED }),
    ]).toEqual([true, true, true]);
    expect([recorded('batch', { stop: FAILED }), recorded('batch', { result: idle }), recorded('stream', {})]).toEqual([
      false,
      false,
      false,
    ]);
  });
});
