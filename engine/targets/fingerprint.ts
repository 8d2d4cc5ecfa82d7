import { createHash } from 'node:crypto';
import type { Condition } from '../../model/contract/conditions.js';
import type { Check, Rule } from '../../model/contract/rules.js';

/**
 * Users group their reject tables by fingerprints, so a rule keeps its own from release to release. These tables give
 * each field the name under which it is hashed, in the order of hashing: never change a name or the order. A new field
 * goes last and is absent from the rules that did without it, or is `false`, which leaves it out.
 */
type HashedNames<Fields> = Record<keyof Fields, string | false>;

const CONDITION: HashedNames<Condition> = { operator: 'operator', limit: 'limit', upper: 'upper' };

const CHECKS: { [Kind in Check['kind']]: HashedNames<Omit<Extract<Check, { kind: Kind }>, 'kind'>> } = {
  wellFormed: { fault: 'fault' },
  rerouted: {},
  tie: {},
  type: { expected: 'expected' },
  required: { missingValues: 'missingValues' },
  unique: { stored: 'stored' },
  references: { keys: 'keys', contract: 'contract', object: 'object' },
  call: {
    function: 'function',
    args: 'args',
    fault: 'fault',
    tables: 'tables',
    filter: 'filter',
    message: 'message',
    reason: 'reason',
  },
  bound: CONDITION,
  length: { operator: 'operator', limit: 'limit', unit: 'unit' },
  multipleOf: { divisor: 'divisor' },
  valid: { pattern: 'pattern', format: 'format', regex: 'regex', values: 'values' },
  hasKeys: { keys: 'keys' },
  distinctItems: {},
  normalized: {},
  zone: { isNamed: 'isNamed' },
  storable: { limit: 'limit', type: 'type' },
};

const pick = (fields: object, names: Record<string, string | false>): object =>
  Object.fromEntries(Object.entries(names).flatMap(([key, name]) => (name ? [[name, Reflect.get(fields, key)]] : [])));

/** A key `origin` is left out at any depth, even among a user's arguments and metadata. */
const digest = (value: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify(value, (key, part) => (key === 'origin' ? undefined : part)))
    .digest('hex');

export const fingerprintRule = ({ name, severity, members, check, tolerance }: Rule): string =>
  digest({
    name,
    severity,
    members: members.map((path) => path.map((step) => (typeof step === 'string' ? step : { field: step.field }))),
    check: { kind: check.kind, ...pick(check, CHECKS[check.kind]) },
    tolerance: tolerance && {
      conditions: tolerance.conditions.map((condition) => pick(condition, CONDITION)),
      inPercent: tolerance.inPercent,
    },
  });

export const fingerprintRuleSet = (rules: readonly Rule[]): string => digest(rules.map(fingerprintRule));
