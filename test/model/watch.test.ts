import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readTerms } from '../../formats/odcs/terms.js';
import { parseRequestKeys } from '../../model/request/request.js';
import { judgeFigures } from '../../model/watch/judge.js';
import { withFigures } from '../../model/watch/report.js';
import { PROJECT } from '../support/files.js';
import { dayAt, ofRows, replay, seeded, seededTable } from '../support/series.js';

const judge = (history, day, figure, keys) =>
  judgeFigures({ at: dayAt(day), figures: [figure] }, history, { sensitivity: 'medium', ...keys })[0];
const isOdd = (history, day, rows, keys) =>
  Boolean(judge(history, day, { metric: 'rows', value: rows, rows }, keys).isUnusual);
const days = (length, rows) => ofRows(Array.from({ length }, (_, day) => Math.round(rows(day))));
const weekly = (day) => (day % 7 > 4 ? 300 : 1000) * 1.02 ** day;

describe('the rows of a load', () => {
  test('have a floor in a flat series, which the sensitivity sets', () => {
    const flat = days(28, () => 1000);
    expect([0, 500, 790, 810, 1001, 1190, 2000].filter((rows) => isOdd(flat, 28, rows))).toEqual([0, 500, 790, 2000]);
    expect([isOdd(flat, 28, 700, { sensitivity: 'low' }), isOdd(flat, 28, 850, { sensitivity: 'high' })]).toEqual([
      false,
      true,
    ]);
    expect(
      [4, 5, 9, 11].filter((rows) =>
        isOdd(
          days(7, () => 10),
          7,
          rows,
        ),
      ),
    ).toEqual([4, 5]);
  });

  test('are held against their weekday and their growth', () => {
    expect([28, 33].map((day) => isOdd(days(day, weekly), day, Math.round(weekly(day))))).toEqual([false, false]);
    expect([
      isOdd(days(28, weekly), 28, 520),
      isOdd(days(33, weekly), 33, 1900),
      isOdd(days(28, weekly), 28, 1000),
    ]).toEqual([true, true, true]);
  });

  test.for([1, 2, 3])('raise no alarm while a weekend of %i days is being learnt', (length) => {
    const rows = (day) => (day % 7 >= 7 - length ? 100 : 1000 + (day % 3));
    const seen = Array.from({ length: 21 }, (_, day) => day + 7);
    expect(seen.filter((day) => isOdd(days(day, rows), day, rows(day)))).toEqual([]);
  });

  test('are held against their hour, where loads come hourly', () => {
    const rows = (hour) => (hour % 24 < 8 ? 100 : 1000);
    const hourly = ofRows(
      Array.from({ length: 96 }, (_, hour) => rows(hour)),
      (hour) => dayAt(hour / 24),
    );
    expect([isOdd(hourly, 4, 100), isOdd(hourly, 4, 1000), isOdd(hourly, 4.5, 100)]).toEqual([false, true, true]);
  });

  test('count weekdays in the time zone of the request', () => {
    // Midnight in London is 23:00 in UTC from the end of March.
    const at = (day) => new Date(Date.UTC(2026, 2, 2 + day, day > 27 ? -1 : 0)).toISOString();
    const history = ofRows(
      Array.from({ length: 28 }, (_, day) => (day % 7 > 4 ? 300 : 1000)),
      at,
    );
    const [monday] = ofRows([1000], () => at(28));
    const judged = (timeZone) => judgeFigures(monday, history, { sensitivity: 'medium', timeZone })[0].isUnusual;
    expect([judged('Europe/London'), judged('UTC')]).toEqual([undefined, true]);
  });

  test('are not hidden by a huge first load, an earlier incident, or a long pause', () => {
    expect(
      isOdd(
        days(8, (day) => (day ? 1000 + day : 900_000)),
        8,
        500,
      ),
    ).toBe(true);
    const incident = days(40, (day) => (day < 28 ? 1000 : 500));
    for (const { figures } of incident.slice(28)) figures[0].isUnusual = true;
    expect(isOdd(incident, 40, 500)).toBe(true);
    const burst = ofRows([990, 995, 1000, 1004, 1003, 1010, 1012, 1020], (at) => dayAt(at / 86_400));
    expect([isOdd(burst, 3, 1000), isOdd(burst, 3, 500)]).toEqual([false, true]);
  });

  test('follow a new normal with its week, and a backfill keeps the old one', () => {
    const history = days(29, (day) => weekly(day) / (day < 28 ? 1 : 3));
    history[28].isAccepted = true;
    expect([isOdd(history, 33, 192), isOdd(history, 29, 590), isOdd(history, 29, 1770)]).toEqual([false, false, true]);
    expect([isOdd(history, 14.01, 1320), isOdd(history, 14.01, 440)]).toEqual([false, true]);
  });
});

test('shares and means allow for small loads, and fewer rejects are no news', () => {
  const odd = (metric, usual, value, rows) => {
    const history = days(28, () => 0).map(({ at }) => ({ at, figures: [{ metric, value: usual, rows: 1000 }] }));
    return Boolean(judge(history, 28, { metric, value, rows }).isUnusual);
  };
  expect([
    odd('nulls', 0, 1, 5),
    odd('nulls', 0, 0.05, 1000),
    odd('nulls', 0.3, 0, 1000),
    odd('mean', -5, -10, 1000),
  ]).toEqual([true, true, true, true]);
  expect([
    odd('nulls', 0, 0.2, 5),
    odd('nulls', 0, 0.01, 1000),
    odd('rejects', 0.3, 0, 1000),
    odd('mean', 0, 0.001, 1000),
  ]).toEqual([false, false, false, false]);
});

test('a figure is told in words, or as not judged', () => {
  const report = { findings: [], notEnforced: [] };
  const figures = [
    { metric: 'rows', value: 500, rows: 500 },
    { metric: 'nulls', column: 'a', value: 1, rows: 500 },
  ];
  const after = (n) =>
    withFigures(
      report,
      dayAt(n),
      judgeFigures(
        { at: dayAt(n), figures },
        days(n, () => 1000),
        { sensitivity: 'medium' },
      ),
    );
  expect(after(6)).toMatchObject({
    findings: [],
    notEnforced: [
      { rule: 'unusual_rows', reason: 'too little history to judge: 6 of 7 loads' },
      { rule: 'unusual_nulls' },
    ],
  });
  expect(after(7)).toMatchObject({
    findings: [
      {
        rule: 'unusual_rows',
        message: expect.stringMatching(/^The load has 500 rows, where 80[01] to 1,(199|200) were expected\.$/),
      },
    ],
    notEnforced: [{ rule: 'unusual_nulls', reason: 'too little history to judge "a": 0 of 7 loads' }],
  });
});

const TABLES = process.env.WEIR_TEST_SOAK ? 200 : 8;

test.for([0.02, 0.05, 0.1])(
  'seeded tables of 20 columns with a noise of %d meet the targets',
  { timeout: 900_000 },
  (noise) => {
    const tally = { loads: 0, alarms: 0, caught: 0 };
    for (let seed = 0; seed < TABLES; seed++) replay(seededTable(seed, { noise, days: 42 }), tally);
    if (process.env.WEIR_TEST_SOAK) console.log(noise, tally);
    expect(tally.alarms / tally.loads).toBeLessThanOrEqual(0.01);
    expect(tally.caught / tally.loads).toBeGreaterThanOrEqual(0.95);
  },
);

test('a level that wanders, and real flights by the day, are followed', () => {
  const { normal } = seeded(1);
  const steps = Array.from({ length: 500 }, () => 0.03 * normal());
  const walk = days(500, (day) => 1e4 * Math.exp(steps.slice(0, day).reduce((sum, step) => sum + step, 0)));
  const flights = JSON.parse(readFileSync(join(PROJECT, 'node_modules/vega-datasets/data/flights-20k.json'), 'utf8'));
  const dates = [...new Set(flights.map(({ date }) => date.slice(0, 10)))];
  const daily = ofRows(dates.map((day) => flights.filter(({ date }) => date.startsWith(day)).length));
  for (const { loads, alarms, caught } of [replay(walk), replay(daily)])
    expect([loads > 50, alarms <= loads / 100, caught >= 0.95 * loads]).toEqual([true, true, true]);
});

test.for([
  ['load', { metrics: ['row'] }, 'metrics'],
  ['load', { at: '2026-02-30' }, 'at'],
  ['load', { expectEvery: 'daily' }, 'expectEvery'],
  ['load', { acton: 'block' }, 'acton'],
  ['stream', { at: '2026-02-01' }, 'at'],
])('a %s with the watch %j is refused by its key', ([kind, watch, key]) => {
  const { problems } = parseRequestKeys(kind, { source: { path: 'a' }, target: { path: 'b' }, watch });
  expect(problems[0].path.slice(0, 2)).toEqual(['watch', key]);
});

test('a contract names its owner and its pace', () => {
  const terms = (document, object) => readTerms(document, { object }, () => undefined);
  const members = [
    { username: 'former', role: 'Owner', dateOut: '2020-01-01' },
    { username: 'lead', role: 'Data owner' },
  ];
  expect(
    [members, { name: 'Sales', members }, { name: 'Sales' }, 'odd', undefined].map((team) => terms({ team }).owner),
  ).toEqual(['lead', 'lead', 'Sales', undefined, undefined]);
  const slaProperties = [
    { property: 'latency', value: 4, unit: 'h' },
    { property: 'frequency', value: 1, unit: 'd', element: 'orders.at' },
  ];
  expect([undefined, 'orders', 'lines'].map((object) => terms({ slaProperties }, object).everyMs / 3600_000)).toEqual([
    24, 24, 4,
  ]);
});
