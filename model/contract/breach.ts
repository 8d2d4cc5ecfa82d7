import { type Comparison, type Condition, compareLimits, comparisons, meets, NUMERAL } from './conditions.js';
import type { Measure, Rule } from './rules.js';

/** What the data has of the thing that a rule limits: its values, their lengths or a figure. */
export interface Observed {
  low?: string;
  high?: string;
  /** Those of the faulty rows, unless there are too many. */
  values?: string[];
}

/** A rule that the data breaks. */
export interface Breach extends Observed {
  statement: Rule | Measure;
  failedRows: number;
}

const isOrdered = (limit?: string): limit is string =>
  limit !== undefined && (NUMERAL.test(limit) || /^\d\d+[-:]\d\d/.test(limit));

/** The tightest comparisons that allow all that a condition does, and what was observed. None where there are none. */
export function widened(condition: Condition, { low, high }: Observed): [Comparison, string][] {
  const { operator, limit } = condition;
  if (!isOrdered(low) || !isOrdered(high) || !isOrdered(limit) || operator === '!=' || operator === 'outside')
    return [];
  return comparisons(operator === '=' ? { operator: 'within', limit } : condition).map(([operator, limit]) => {
    const [extreme, inclusive] = operator.startsWith('>') ? ([low, '>='] as const) : ([high, '<='] as const);
    return meets({ operator, limit }, () => compareLimits(extreme, limit)) ? [operator, limit] : [inclusive, extreme];
  });
}
