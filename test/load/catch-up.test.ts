import { describe, expect, test } from 'vitest';
import { findDeltaCommit, readDeltaChanges } from '../../engine/tables/delta/marks.js';
import { markText, packCheckpoints, parseMark } from '../../engine/tables/marks.js';
import { catchUpFrom, repeatedRuns } from '../../load/decisions/catch-up.js';
import { filesToLoadAgain } from '../../load/decisions/reset.js';
import { render } from '../../spark/sql.js';

const mark = (version, receipt = {}, state = 'live') => ({
  transaction: { appId: 'weir:s:rows', version },
  receipt: receipt && { key: `k${version}`, load: `s#${version}`, input: `i${version}`, ...receipt },
  state,
});
const last = (version, state) =>
  mark(version, { last: true, loaded: packCheckpoints([['topic', `${version}`]]) }, state);

test.for(['s', 'a:7', 'a {"key":"b"}', 'line\nbreak'])('a mark under the id %j is read as it was written', (id) => {
  const transaction = { appId: `weir:${id}:rows`, version: 12 };
  const receipt = { key: 'k', load: id, input: 'i' };
  expect(parseMark(markText({ transaction, receipt }))).toEqual({ transaction, receipt });
  expect(parseMark(markText({ transaction }))).toEqual({ transaction });
});

test('checkpoints that are too many are left out whole', () => {
  const files = (length) => Array.from({ length }, () => [`file:/in/${crypto.randomUUID()}.csv`, '10 bytes at 1']);
  expect([1000, 10_000].map((length) => typeof packCheckpoints(files(length)))).toEqual(['string', 'undefined']);
});

describe('catching up', () => {
  test('goes by the numbers of batches across tables, and leaves out what was taken back', () => {
    const { runs, doubts, nextBatch } = catchUpFrom([last(4), last(5, 'undone'), mark(4), last(3)], true);
    expect([runs.map(({ checkpoints }) => checkpoints[0][1]), doubts, nextBatch]).toEqual([['3', '4'], [], 6]);
  });

  test('names the lost runs whose input another has loaded too', () => {
    const { runs } = catchUpFrom([last(1), last(2), last(3)], true);
    const loaded = [
      { item: 'topic', stamp: '1', key: 'k1' },
      { item: 'topic', stamp: '2', key: 'other' },
    ];
    expect(repeatedRuns(runs, loaded)).toEqual(['s#2']);
  });

  test.for([
    [[mark(1)], 'has its rejects stored and not its valid rows'],
    [[mark(1), last(1, 'undone')], 'has its rejects stored and not its valid rows'],
    [[mark(1, { last: true })], 'does not list what it loaded'],
    [[mark(1, null)], 'does not list what it loaded'],
    [[last(1, 'unknown')], 'may have been taken back by a restore to a time'],
  ])('names what the tables cannot tell (%#)', ([lost, doubt]) => {
    expect(catchUpFrom(lost, true)).toMatchObject({ runs: [], doubts: [`"s#1" ${doubt}`] });
  });
});

/** A table whose version n is a batch, unless `others` has it. `limits` are those that its history was asked for. */
function table(length, others = {}, oldest = 0) {
  const limits = [];
  async function rows(query) {
    limits.push(Number(/LIMIT (\d+)/.exec(render(query))[1]));
    return Array.from({ length: Math.min(limits.at(-1), length - oldest) }, (_, back) => {
      const version = length - 1 - back;
      const commit = others[version] ?? {
        operation: 'WRITE',
        operationParameters: {},
        userMetadata: markText(mark(version)),
      };
      return { version: BigInt(version), timestamp: new Date(version), ...commit };
    });
  }
  return { rows, limits };
}
const restore = (version) => ({ operation: 'RESTORE', operationParameters: { version } });

describe("a Delta table's history", () => {
  const absent = (after) => ({ path: '/t', ...mark(-1), after, rows: 1 });

  test('is read only as far back as the plan', async () => {
    const spark = table(1_300_000);
    expect([await findDeltaCommit(spark, absent('1299990'), 0), spark.limits]).toEqual([undefined, [2, 50]]);
  });

  test('proves nothing once a version after the plan has expired', async () => {
    expect(await findDeltaCommit(table(20, {}, 11), absent('10'), 0)).toBeUndefined();
    await expect(findDeltaCommit(table(20, {}, 12), absent('10'), 0)).rejects.toThrow('has expired');
  });

  test.for([
    ['a restore', { 5: restore('2') }, '4', { 3: 'undone', 4: 'undone' }],
    ['a restore that was told before', { 5: restore('2') }, '5', {}],
    ['a restore that is itself taken back', { 5: restore('2'), 6: restore('4') }, '4', {}],
    ['a restore to a time', { 2: restore(null) }, '1', { 0: 'unknown', 1: 'unknown' }],
  ])('tells what %s took back', async ([, others, read, expected]) => {
    const { takenBack } = await readDeltaChanges(table(8, others), { path: '/t' }, { read });
    expect(Object.fromEntries(takenBack.map(({ transaction, state }) => [transaction.version, state]))).toEqual(
      expected,
    );
  });

  test('tells an older copy by the version that was written last', async () => {
    const wentBack = async (written) =>
      (await readDeltaChanges(table(4), { path: '/t' }, { read: '2', written })).wentBack;
    expect([await wentBack('3'), await wentBack('4')]).toEqual([false, true]);
  });
});

test('a reset takes a name that fits one file, and never forgets the place in a table', () => {
  const loaded = ['file:/in/a/1.csv', 'file:/in/b/1.csv', 'file:/in/b/11.csv'].map((item) => ({ item, key: 'k1' }));
  const again = (...files) => filesToLoadAgain({ files }, '/in', loaded, []);
  expect(again('b/1.csv', '/in/b/11.csv')).toEqual(['file:/in/b/1.csv', 'file:/in/b/11.csv']);
  expect(() => again('1.csv')).toThrow('could be any of');
  const ofTable = () =>
    filesToLoadAgain(
      { files: [], restored: true },
      's3a://b/t',
      [{ item: 's3a://b/t', key: 'k1' }],
      [last(1, 'undone')],
    );
  expect(ofTable).toThrow('only files can be loaded again');
});
