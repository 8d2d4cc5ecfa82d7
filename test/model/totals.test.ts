import { expect, test } from 'vitest';
import { emptyResult, inRows } from '../../model/result/result.js';
import { noBatches, withBatch } from '../../model/result/stream.js';

const messageAfter = (...findings) =>
  findings
    .map((finding) => ({ ...emptyResult('id'), batch: {}, findings: [{ rule: 'r', samples: [], ...finding }] }))
    .reduce((totals, result) => withBatch(totals, result, 0), noBatches('id')).findings[0].message;

test("a stream's finding counts the rows of all batches in its message", () => {
  const finding = (failedRows) => ({ failedRows, message: `${inRows(failedRows)}, "id" is missing.` });
  expect(messageAfter(finding(1), finding(1200), finding(1))).toBe('In 1,202 rows, "id" is missing.');
});

test('a finding on a whole batch keeps its latest message', () => {
  const finding = (n) => ({ failedRows: 0, message: `In ${n} of 9 rows, "id" is missing.` });
  expect(messageAfter(finding(2), finding(3))).toBe('In 3 of 9 rows, "id" is missing.');
});
