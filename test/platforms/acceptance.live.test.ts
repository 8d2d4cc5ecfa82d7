import { describe, expect, test } from 'vitest';
import { onPlatform } from '../support/platforms.js';
import { afterBatches, arrivals, halted } from '../support/streams.js';
import { brief, fromFile, JOBS, linesOf } from './jobs.js';

const [LOADS, AT_ONCE] = [16, 6];

/** The lines `id,qty` of the nth file. No two files share an id or a size, and every seventh order is for nothing. */
const linesOfFile = (n) => Array.from({ length: 100 + n }, (_, at) => `${n * 1000 + at},${at % 7}`);

async function expectSplit(result, { out, rejects }, lines) {
  const barred = lines.map((line) => line.replace(',', '|')).sort();
  const [valid, faulty] = [false, true].map((isFaulty) => barred.filter((line) => line.endsWith('|0') === isFaulty));
  expect(brief(result)).toEqual({
    status: 'warn',
    rows: [lines.length, valid.length, faulty.length],
    findings: { 'qty.minimum': faulty.length },
    outputs: { reject: faulty.length, valid: valid.length },
  });
  expect([await linesOf(out, 'id', 'qty'), await linesOf(rejects, 'id', 'qty')]).toEqual([valid, faulty]);
}

describe.for(['plain', 'metrics dropped', 'classic', 'serverless'])(
  'on a busy driver, %s',
  { skip: !process.env.WEIR_TEST_PLATFORMS },
  (platform) => {
    const weir = onPlatform(platform);

    test(`${LOADS} split loads, ${AT_ONCE} at a time`, async () => {
      const waiting = [...Array(LOADS).keys()];
      async function loadInTurn() {
        while (waiting.length) {
          const lines = linesOfFile(waiting.pop());
          const load = fromFile('a.csv', ['id,qty', ...lines].join('\n'));
          await expectSplit(await weir.load(load.request), load, lines);
        }
      }
      await Promise.all(Array.from({ length: AT_ONCE }, loadInTurn));
    });

    test('a stream from a folder', async () => {
      const load = arrivals();
      const stream = await weir.start(load.request, 'governedStream');
      for (const n of [1, 2, 3]) {
        load.arrive(`${n}.csv`, ...linesOfFile(n));
        await afterBatches(stream, n);
      }
      await expectSplit(await halted(stream), load, [1, 2, 3].flatMap(linesOfFile));
    });

    test('a split of XML', () => JOBS['a split of XML'](weir, expect));
  },
);
