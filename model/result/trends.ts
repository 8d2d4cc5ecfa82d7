import type { Report } from './result.js';

/** How one rule fared over some runs. */
export interface Trend {
  rule: string;
  /** For each run, the oldest first: the rows that broke it, or null where it was not validated. */
  failedRows: (number | null)[];
  /** Whether it was broken, which a dataset rule is without any rows. */
  broken: (boolean | null)[];
}

/** `runs` has the oldest first. */
export function trendsOf(runs: Partial<Report>[]): Trend[] {
  const validated = runs.map(({ findings = [], passed = [] }) =>
    // Checks can share a name, as those of one `for_each_column` do.
    findings.reduce(
      (rules, { rule, failedRows }) => rules.set(rule, (rules.get(rule) ?? 0) + failedRows),
      new Map<string, number | undefined>(passed.map((rule) => [rule, undefined])),
    ),
  );
  return [...new Set(validated.flatMap((rules) => [...rules.keys()]))].map((rule) => ({
    rule,
    failedRows: validated.map((rules) => (rules.has(rule) ? (rules.get(rule) ?? 0) : null)),
    broken: validated.map((rules) => (rules.has(rule) ? rules.get(rule) !== undefined : null)),
  }));
}
