import { expect, test } from 'vitest';
import { trendsOf } from '../../model/result/trends.js';

test('checks that share a name share a trend', () => {
  const findings = [2, 3].map((failedRows) => ({ rule: 'filled', failedRows }));
  expect(trendsOf([{ findings }, { passed: ['filled', 'filled'] }, {}])).toEqual([
    { rule: 'filled', failedRows: [5, 0, null], broken: [true, false, null] },
  ]);
});
