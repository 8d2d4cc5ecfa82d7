import { expect, test } from 'vitest';
import { pagerDutyEvent } from '../../formats/alerts.js';
import { nextAllowed } from '../../governance/alerts/pace.js';
import { alertsFor } from '../../model/alerts/alert.js';
import { receivers } from '../../model/alerts/receivers.js';
import { afterRun, noteOf } from '../../model/alerts/standing.js';

const finding = (rule, failedRows, severity = 'error') => ({
  rule,
  failedRows,
  severity,
  message: 'VALUE',
  samples: [{ a: 'VALUE' }],
});
const rows = { read: 9, valid: 6, rejected: 3, warned: 0 };
const outputs = [{ role: 'valid', rows: 6 }];
const RUNS = {
  ok: { status: 'ok', rows, outputs },
  empty: { status: 'ok', rows: { ...rows, read: 0 } },
  warn: { status: 'warn', rows, outputs, findings: [finding('a.minimum', 3)] },
  unusual: { status: 'warn', rows, outputs, watch: {}, findings: [finding('unusual_rows', 0, 'warning')] },
  block: {
    status: 'block',
    rows,
    reason: 'VALUE',
    findings: [finding('a', 5, 'warning'), finding('b', 1), finding('c', 2)],
  },
  failed: { status: 'failed', reason: 'VALUE' },
  waiting: { status: 'waiting', reason: 'VALUE' },
  cancelled: { status: 'cancelled' },
};

/** A step is a run, or `-` for a look without one. They are a minute apart. */
function told(steps, { subject, circumstances, ...routing } = {}) {
  const all = receivers.parse({ team: { type: 'slack', url: 'u', ...routing } });
  let standing = null;
  return steps.split(' ').flatMap((step, minute) => {
    const now = minute * 60_000;
    const run =
      step !== '-' &&
      noteOf({ loadId: `l ${minute}`, outputs: [], ...RUNS[step] }, { kind: 'load', at: new Date(now).toISOString() });
    if (run) standing = afterRun(standing ?? undefined, { dataset: 'sales.a', ...subject }, run, circumstances);
    const { told, alerts } = alertsFor(standing, all, now, () => `i${minute}`);
    standing = JSON.parse(JSON.stringify({ ...standing, told }));
    return alerts.map(({ alert }) => ({ ...alert, short: `${minute}${alert.title.replace('sales.a is', '')}` }));
  });
}

const WARN = { on: ['warn', 'block'] };
test.for([
  ['ok warn ok', {}, []],
  ['ok block block cancelled ok ok block', {}, ['1 blocked', '4 no longer blocked', '6 blocked']],
  ['failed block failed empty', {}, ['0 failing', '1 blocked', '3 no longer failing and blocked']],
  ['waiting block ok', {}, ['0 waiting for a steward', '1 blocked', '2 no longer blocked']],
  ['waiting ok', { circumstances: { othersWait: true } }, ['0 waiting for a steward']],
  ['unusual empty failed ok', { on: ['unusual', 'warn'] }, ['0 unusual', '3 no longer unusual']],
  [
    'warn block warn ok',
    WARN,
    ['0 passing with faults', '1 blocked', '2 no longer blocked', '3 no longer passing with faults'],
  ],
  [
    'warn ok warn ok ok - -',
    { ...WARN, circumstances: { calmMs: 120_000 } },
    ['0 passing with faults', '5 no longer passing with faults'],
  ],
  ['ok - empty - - ok', { subject: { everyMs: 120_000 } }, ['3 late', '5 no longer late']],
  ['ok - - -', { subject: { everyMs: 60_000, askedMs: 120_000 } }, ['3 late']],
  ['ok - - -', { subject: { everyMs: 60_000, isCheck: true } }, []],
  ['block', { datasets: ['hr.*', 'sales', 'sales?a', 's.les.*'] }, []],
  ['block', { datasets: 'sales.*' }, ['0 blocked']],
])('after "%s" with %j a receiver hears %j', ([steps, keys, expected]) => {
  expect(told(steps, keys).map(({ short }) => short)).toEqual(expected);
});

test('a message has the worst rules, the owner and a command, and nothing of the data or of a URI’s credentials', () => {
  const alerts = told('block failed', { subject: { owner: 'Sales', dataset: 's3a://key:VALUE@lake/t?sig=VALUE' } });
  expect(alerts[0]).toMatchObject({
    title: 's3a://lake/t is blocked',
    lines: [
      'The load l 0 was blocked at 1970-01-01 00:00 UTC: 9 rows read, 3 rejected.',
      'c: 2 rows',
      'b: 1 row',
      'a: 5 rows',
    ],
    owner: 'Sales',
    command: "weir report 'l 0'",
  });
  expect(JSON.stringify(alerts)).not.toContain('VALUE');
});

test('PagerDuty gets one alert, which the last all-clear resolves', () => {
  const events = told('warn block warn ok block', WARN).map((alert) => pagerDutyEvent(alert, 'k'));
  expect(events.map(({ event_action, dedup_key }) => `${event_action} ${dedup_key}`)).toEqual([
    'trigger i0',
    'trigger i0',
    'trigger i0',
    'resolve i0',
    'trigger i4',
  ]);
});

test('Teams gets no more than 25 messages in five minutes', () => {
  const sent = Array.from({ length: 25 }, (_, at) => 1e6 - at * 1000);
  expect([nextAllowed('teams', sent.slice(0, 24)), nextAllowed('teams', sent)]).toEqual([
    1e6 + 250,
    sent[24] + 300_000,
  ]);
});

test('a backfill does not start the clock anew', () => {
  const land = (before, at, slot) =>
    afterRun(before, { dataset: 'a' }, noteOf({ loadId: 'l', ...RUNS.ok }, { kind: 'load', at }), { slot });
  const backfilled = land(land(undefined, '2026-01-05', 5), '2026-01-06', 1);
  expect([backfilled.since, land(backfilled, '2026-01-07', 6).since]).toEqual(['2026-01-05', '2026-01-07']);
});
