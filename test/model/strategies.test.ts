import { expect, test } from 'vitest';
import { parseRequestKeys } from '../../model/request/request.js';
import { truncateResult } from '../../model/result/truncate.js';
import { verdictForLoad } from '../../model/run/strategies.js';

const finding = (severity, failedRows) => ({
  rule: 'r',
  severity,
  failedRows,
  message: 'Something is off.',
  samples: [],
});
const report = (rejected, ...findings) => ({
  rows: { read: 100, valid: 100 - rejected, rejected, warned: 0 },
  findings,
  notEnforced: [],
});
const REPORTS = {
  clean: report(0),
  warned: report(0, finding('warning', 3)),
  faulty: report(7, finding('error', 7)),
  broken: report(0, finding('error', 0)),
};

function verdict(onViolation, name, target = { path: 'lake/t/' }) {
  const { value } = parseRequestKeys('load', { source: { path: 'in' }, target, onViolation });
  const { status, outputs } = verdictForLoad(REPORTS[name], value.target, value.onViolation);
  return [status, ...outputs.map(({ role, rows, path, table, mode }) => `${role} ${rows} ${mode} ${path ?? table}`)];
}

const SPLIT = ['reject 7 append lake/t_reject', 'valid 93 append lake/t'];

test.for([
  ['block', 'clean', ['ok', 'valid 100 append lake/t']],
  ['block', 'warned', ['warn', 'valid 100 append lake/t']],
  ['block', 'faulty', ['block']],
  ['block', 'broken', ['block']],
  ['split', 'clean', ['ok', 'valid 100 append lake/t']],
  ['split', 'faulty', ['warn', ...SPLIT]],
  ['split', 'broken', ['block']],
  [{ strategy: 'split', maxRejected: 7 }, 'faulty', ['warn', ...SPLIT]],
  [{ strategy: 'split', maxRejected: 6 }, 'faulty', ['block']],
  [{ strategy: 'split', maxRejected: '7%' }, 'faulty', ['warn', ...SPLIT]],
  [{ strategy: 'split', maxRejected: '6.9%' }, 'faulty', ['block']],
  [
    { strategy: 'split', validSuffix: 'ok', rejectSuffix: 'bad', separator: '/' },
    'faulty',
    ['warn', 'reject 7 append lake/t/bad', 'valid 93 append lake/t/ok'],
  ],
  [{ strategy: 'split', rejects: { table: 'q' } }, 'faulty', ['warn', 'reject 7 append q', SPLIT[1]]],
  ['noop', 'broken', ['warn', 'all 100 append lake/t']],
  ['annotate', 'faulty', ['warn', 'all 100 append lake/t']],
  ['strict', 'faulty', ['block', 'all 100 append lake/t']],
  ['strict', 'warned', ['warn', 'all 100 append lake/t']],
  [{ strategy: 'strict', failOnWarnings: true }, 'warned', ['block', 'all 100 append lake/t']],
  [{ strategy: 'strict', base: { strategy: 'split' } }, 'faulty', ['block', ...SPLIT]],
])('%j on %s data', ([strategy, name, expected]) => {
  expect(verdict(strategy, name)).toEqual(expected);
});

test('rejects are appended whatever the mode, and a quoted table keeps its quotes', () => {
  expect(verdict('split', 'faulty', { table: 'db.`a b`', mode: 'overwrite' })).toEqual([
    'warn',
    'reject 7 append db.`a b_reject`',
    'valid 93 overwrite db.`a b`',
  ]);
});

test('a result sheds samples, then findings, and says how many', () => {
  const findings = Array(10_000).fill({ ...finding('error', 7), samples: [{ text: '€'.repeat(200) }] });
  const result = truncateResult({ ...report(7), findings, source: { ...report(7), findings } });
  expect(Buffer.byteLength(JSON.stringify(result))).toBeLessThan(512 * 1024);
  expect(result.findings.length + result.omittedFindings).toBe(10_000);
  expect([result.findings[0].samples.length, result.findings.at(-1).samples.length]).toEqual([1, 0]);
});
