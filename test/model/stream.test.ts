import { expect, test } from 'vitest';
import { badRequest } from '../../model/errors.js';
import { parseRequest } from '../../model/request/places.js';
import { atTime } from '../../model/request/schedule.js';
import { noBatches, withBatch } from '../../model/result/stream.js';
import { afterFailures, countFailure, NO_FAILURES } from '../../model/run/interventions.js';

const BASE = { source: { path: 'in' }, target: { path: 'out' } };
const resolve = (kind, keys) => parseRequest(kind, { ...BASE, ...keys }, (path) => path);

test.for([
  ['stream', { trigger: 'often' }, /^trigger: must be like/],
  ['stream', { intervention: { afterFailedBatches: 2, action: 'stop' } }, /^intervention/],
  ['stream', { target: { path: 'out', mode: 'overwrite' } }, /^target.mode: each piece/],
  ['stream', { source: { sql: 'SELECT 1' } }, /^source: only files, Delta/],
  ['stream', { target: { path: 'in/out' } }, /^target: it is within the source/],
  ['stream', { source: { format: 'kafka', options: { subscribe: 't' } } }, /^source.options: kafka needs/],
  ['load', { source: { format: 'rate' } }, /^source.format: needs a stream/],
  ['load', { source: { path: 'in', incremental: true }, target: { path: 'out', mode: 'overwrite' } }, /^target.mode/],
  ['load', { timeZone: 'Mars/Olympus' }, /^timeZone: must be/],
  ['load', { loadId: '{scheduledTime:YYYY-MM-DD}' }, /^loadId: .* needs a pattern of yyyy/],
])('a %s with %j is refused', ([kind, keys, message]) => {
  expect(badRequest(resolve(kind, keys).problems, () => '').message).toMatch(message);
});

test('a resolved stream is a request that means the same', () => {
  const target = { format: 'memory', options: { queryName: 'view' } };
  const { value } = resolve('stream', { target, intervention: { action: 'warn' } });
  expect(value).toMatchObject({ trigger: '1s', target: { table: 'view' } });
  expect(resolve('stream', JSON.parse(JSON.stringify(value))).value).toEqual(value);
});

test.for([
  [undefined, '2026-10-25T00:30:00Z', '2026-10-25T00'],
  ['Europe/Berlin', '2026-10-25T00:30:00Z', '2026-10-25T02'],
  ['Europe/Berlin', '2026-10-25T01:30:00Z', '2026-10-25T02'],
  ['America/New_York', '2026-01-01T03:00:00Z', '2025-12-31T22'],
])('in %s the slot %s is written %s', ([timeZone, slot, written]) => {
  const { value } = resolve('load', { timeZone, loadId: "{scheduledTime:yyyy-MM-dd'T'HH}" });
  expect(atTime(value, Date.parse(slot)).value.loadId).toBe(written);
});

test.for([
  ['inARow', [false, false, false, true, false]],
  ['inTotal', [false, false, true, true, false]],
])('two failed batches %s', ([counted, expected]) => {
  const decide = afterFailures({ afterFailedBatches: 2, counted, action: 'halt' });
  let watch = NO_FAILURES;
  const decisions = [true, false, true, true, false].map((failed) => {
    watch = countFailure(watch, failed);
    return decide(watch) !== undefined;
  });
  expect(decisions).toEqual(expected);
});

test('totals add up, and stay the same size however many batches there are', () => {
  const batch = (number) => ({
    status: 'warn',
    batch: { stream: 's', number, arrivedAt: new Date(0).toISOString() },
    rows: { read: 3, valid: 1, rejected: 2, warned: 0 },
    findings: [{ rule: 'r', severity: 'error', failedRows: 2, message: 'In 2 rows, it is wrong.', samples: [] }],
    notEnforced: [],
    outputs: [{ role: 'valid', rows: 1, version: number }],
  });
  const totals = Array.from({ length: 1000 }, (_, number) => batch(number)).reduce(
    (sum, next) => withBatch(sum, next, 1500),
    noBatches('s'),
  );
  expect(totals).toMatchObject({
    rows: { read: 3000, valid: 1000, rejected: 2000 },
    findings: [{ failedRows: 2000, message: 'In 2,000 rows, it is wrong.' }],
    outputs: [{ rows: 1000, version: 999 }],
    failedBatches: 1000,
    lagSeconds: 1.5,
  });
  expect(totals.latestBatches).toHaveLength(10);
});
