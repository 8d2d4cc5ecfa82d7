import { describe, expect, test } from 'vitest';
import { HAS_TWIN, matchRenames, stampOfFile } from '../../engine/sources/file-stamps.js';
import { parsePosition, positionText, rangesOf } from '../../engine/sources/kafka/offsets.js';
import { compareStamp, parseStamp, stampOfCommit, stampText } from '../../engine/tables/delta/identity.js';

describe('a batch from Kafka', () => {
  const ends = (next, earliest, latest, limit) =>
    rangesOf({ t: next }, { earliest: { t: earliest }, latest: { t: latest } }, limit).map(
      ({ from, until }) => `${from}-${until}`,
    );

  test.for([
    ['takes all without a limit', [{ 0: 2 }, { 0: 0, 1: 0 }, { 0: 9, 1: 3 }], ['2-9', '0-3']],
    ['gives the long partition what the short one leaves', [{}, {}, { 0: 900, 1: 3 }, 10], ['0-7', '0-3']],
    ['gives each partition one at least', [{}, {}, { 0: 5, 1: 5, 2: 5, 3: 0 }, 2], ['0-1', '0-1', '0-1', '0-0']],
    ['takes -2 for the earliest', [{ 0: -2 }, { 0: 70 }, { 0: 90 }, 5], ['70-75']],
  ])('%s', ([, given, expected]) => expect(ends(...given)).toEqual(expected));

  test('goes on from the offsets that 0.1.0 stored', () => {
    const position = parsePosition('{"next":{"0":4,"1":-2}}');
    expect(position).toEqual({ next: { next: { 0: 4, 1: -2 } }, last: {} });
    expect(parsePosition(positionText(position))).toEqual(position);
  });
});

describe('a new file with the size and time of one that has gone', () => {
  const file = (path, modified = 1234) => ({ path, size: 9, modified });
  const stamp = stampOfFile(file('a'));

  test.for([
    ['is that one', [file('b')], [['a', stamp]], [true]],
    ['is none with another time', [file('b', 1235)], [['a', stamp]], []],
    ['is in doubt beside a second', [file('b'), file('c')], [['a', stamp]], [false, false]],
    ['is in doubt if a twin was waiting', [file('b')], [['a', stamp + HAS_TWIN]], [false]],
    ['is in doubt at a whole second', [file('b', 2000)], [['a', stampOfFile(file('a', 2000))]], [false]],
  ])('%s', ([, unseen, gone, sure]) => expect(matchRenames(unseen, gone).map(({ isSure }) => isSure)).toEqual(sure));
});

describe('a Delta version', () => {
  const table = { id: 'one', createdAt: new Date(1000) };
  const commit = (time, rows = '1') => ({
    version: 3n,
    timestamp: new Date(time),
    operation: 'WRITE',
    operationMetrics: { rows },
  });
  const [stamp, old] = [stampText(stampOfCommit(table, commit(5000))), '3 at 5000'];

  test.for([
    ['of a copy', stamp, table, commit(9000), 'same'],
    ['that has expired', stamp, table, undefined, 'same'],
    ['of another table', stamp, { ...table, id: 'two' }, commit(5000), 'other'],
    ['of an older copy that went on', stamp, table, commit(9000, '2'), 'other'],
    ['of 0.1.0, whose time Delta has adjusted', old, table, commit(5001), 'same'],
    ['of 0.1.0, in a copy', old, table, commit(9000), 'likely'],
    ['of 0.1.0, in a younger table', old, { ...table, createdAt: new Date(8000) }, commit(9000), 'other'],
  ])('%s', ([, text, detail, found, expected]) => expect(compareStamp(parseStamp(text), detail, found)).toBe(expected));
});
