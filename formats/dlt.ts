import type { Severity } from '../model/contract/rules.js';
import type { DLT_ACTIONS, DLT_FORMS } from '../model/result/profile.js';

/** A rule as SQL that is true of the rows which meet it, and never NULL. */
interface Expectation {
  name: string;
  severity: Severity;
  predicate: string;
}

export interface DltOptions {
  emit: (typeof DLT_FORMS)[number];
  /** For errors. A warning only ever counts. */
  action?: (typeof DLT_ACTIONS)[number];
}

/** DLT takes each name once. */
function renamed(expectations: Expectation[]): Expectation[] {
  const taken = new Set<string>();
  return expectations.map((expectation) => {
    const plain = expectation.name
      .replace(/[^\p{L}\p{M}\d]+/gu, '_')
      .replace(/^_|_$/g, '')
      .replace(/^(?!\p{L})/u, 'rule_');
    let name = plain;
    for (let use = 2; taken.has(name.toLowerCase()); use++) name = `${plain}_${use}`;
    taken.add(name.toLowerCase());
    return { ...expectation, name };
  });
}

/** JSON of text is Python too. */
const dictionary = (expectations: Expectation[]): string =>
  JSON.stringify(Object.fromEntries(expectations.map(({ name, predicate }) => [name, predicate])), null, 2);

export function asDlt(given: Expectation[], { emit, action }: DltOptions): string {
  const expectations = renamed(given);
  const actionOf = ({ severity }: Expectation): DltOptions['action'] => (severity === 'error' ? action : undefined);
  if (emit === 'dlt-dict') return dictionary(expectations);
  if (emit === 'dlt-sql') {
    const clause = (each: Expectation): string =>
      ({ drop: ' ON VIOLATION DROP ROW', fail: ' ON VIOLATION FAIL UPDATE' })[String(actionOf(each))] ?? '';
    const nameOf = ({ name }: Expectation): string => (/^\w+$/.test(name) ? name : `\`${name}\``);
    return expectations
      .map((each) => `CONSTRAINT ${nameOf(each)} EXPECT (${each.predicate})${clause(each)}`)
      .join('\n');
  }
  return [...new Set(expectations.map(actionOf))]
    .map(
      (own) =>
        `@dlt.expect_all${own ? `_or_${own}` : ''}(${dictionary(expectations.filter((each) => actionOf(each) === own))})`,
    )
    .join('\n');
}
