import { DateTime } from 'luxon';

export type Comparison = '>=' | '>' | '<=' | '<' | '=' | '!=';

/** What a value has to be. Limits are text, so that they keep every digit. */
export interface Condition {
  /** `within` includes its ends, `between` excludes them, and `outside` is the opposite of `between`. */
  operator: Comparison | 'within' | 'between' | 'outside';
  limit: string;
  upper?: string;
}

export const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The comparisons that make up a condition. All of them have to hold or, for `outside`, one. */
export function comparisons({ operator, limit, upper = limit }: Condition): [Comparison, string][] {
  const ends = { within: ['>=', '<='], between: ['>', '<'], outside: ['<=', '>='] } as const;
  if (!(operator in ends)) return [[operator as Comparison, limit]];
  const [low, high] = ends[operator as keyof typeof ends];
  return [
    [low, limit],
    [high, upper],
  ];
}

/** `order` is negative, zero or positive as the value is below, at or above a limit, and NaN if it has no order. */
export function meets(condition: Condition, order: (limit: string) => number): boolean {
  const results = comparisons(condition).map(([operator, limit]) => {
    const sign = order(limit);
    return { '>=': sign >= 0, '>': sign > 0, '<=': sign <= 0, '<': sign < 0, '=': sign === 0, '!=': sign !== 0 }[
      operator
    ];
  });
  return condition.operator === 'outside' ? results.some(Boolean) : results.every(Boolean);
}

/** Negative, zero or positive as the first of two limits of one kind is below, at or above the second. */
export function compareLimits(a: string, b: string): number {
  const rank = (limit: string): number =>
    NUMERAL.test(limit)
      ? Number(limit)
      : DateTime.fromISO(limit.replace(' ', 'T').replace(' ', ''), { zone: 'UTC' }).toMillis();
  return a === b ? 0 : rank(a) - rank(b) || a.localeCompare(b) * Number(Number.isNaN(rank(a) - rank(b)));
}

/** True when every value that meets all of the first conditions meets all of the second. */
export function implies(these: Condition[], those: Condition[]): boolean {
  const limits = [...these, ...those].flatMap(({ limit, upper = limit }) => [limit, upper]);
  // Only their order matters, so it is enough to try each limit and the gaps on its two sides.
  const rank = (limit: string): number => 2 * limits.filter((other) => compareLimits(other, limit) < 0).length;
  const holds = (all: Condition[], point: number): boolean =>
    all.every((each) => meets(each, (limit) => point - rank(limit)));
  const points = [0, ...limits.flatMap((limit) => [rank(limit) - 1, rank(limit), rank(limit) + 1])];
  return points.every((point) => !holds(these, point) || holds(those, point));
}

const WORDS: Record<Condition['operator'], [met: string, broken: string]> = {
  '>=': ['at least', 'below'],
  '>': ['above', 'at or below'],
  '<=': ['at most', 'above'],
  '<': ['below', 'at or above'],
  '=': ['exactly', 'not'],
  '!=': ['other than', 'the forbidden value'],
  within: ['from', 'not from'],
  between: ['strictly between', 'not strictly between'],
  outside: ['not strictly between', 'between'],
};

export const describeCondition = ({ operator, limit, upper }: Condition, isMet = true): string =>
  `${WORDS[operator][isMet ? 0 : 1]} ${limit}${upper === undefined ? '' : ` ${operator === 'within' ? 'to' : 'and'} ${upper}`}`;
