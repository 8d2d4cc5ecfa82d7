import { count, quote, some } from '../text.js';
import { type Condition, describeCondition } from './conditions.js';

export type Severity = 'error' | 'warning';

/** A way into an object, into every item of an array, or into every key or value of a map. */
export type PathStep = { field: string } | 'items' | 'keys' | 'values';

/** A column, or something nested in it. */
export type FieldPath = [column: string, ...path: PathStep[]];

/** What must hold of a row. Numbers, dates and listed values are text, so that they keep every digit. */
export type Check =
  | { kind: 'wellFormed'; fault: string }
  /** Every row of a rerouted batch breaks it. */
  | { kind: 'rerouted' }
  | { kind: 'type'; expected: string }
  | { kind: 'required'; missingValues?: string[] }
  /** Among all rows or, for a field within an array, within its row. `stored` counts the target's rows too. */
  | { kind: 'unique'; stored?: true }
  /** Another event has the same key and sequence, and other values. */
  | { kind: 'tie' }
  | Reference
  | FunctionCall
  | ({ kind: 'bound' } & Condition)
  /** In characters, unless it has a unit. */
  | { kind: 'length'; operator: '>=' | '<=' | '='; limit: number; unit?: 'item' | 'key' }
  | { kind: 'multipleOf'; divisor: string }
  /** `pattern` is as the user wrote it, `format` is the name of a known one, and `regex` is either in Java's dialect. */
  | { kind: 'valid'; values?: string[]; pattern?: string; format?: string; regex?: string }
  | { kind: 'hasKeys'; keys: string[] }
  | { kind: 'distinctItems' }
  | { kind: 'normalized' }
  | { kind: 'zone'; isNamed: boolean }
  /** A limit of the target, and not of the contract. `type` is that of the target's column. */
  | { kind: 'storable'; limit: 'partition' | 'nul' | 'type' | 'length'; type?: string };

/** A foreign key. */
export interface Reference {
  kind: 'references';
  /** A file or `id@selector`. Absent for the contract that has the rule. */
  contract?: string;
  /** Absent for the rule's own object. */
  object?: string;
  /** Each key as the names or ids that lead to it. */
  keys: string[][];
}

/** A check function with its arguments. The columns that it uses are known only once it meets a schema. */
export interface FunctionCall {
  kind: 'call';
  function: string;
  args: Record<string, unknown>;
  /** What is wrong where it is broken. */
  fault: string;
  /** The names of the other datasets that it reads. */
  tables: string[];
  /** Only rows for which this SQL is true can break it. */
  filter?: string;
  /** SQL that gives a row's message. */
  message?: string;
  /** Laid over the fields of its entries in `_errors` and `_warnings`. */
  reason: Record<string, unknown> & { user_metadata?: Record<string, string> };
}

/** A user's check function. `{column}` in its SQL stands for the argument `column`. */
export type CheckFunction = (args: Record<string, unknown>) => string | { expression: string; message?: string };

interface Statement {
  name: string;
  severity: Severity;
  members: FieldPath[];
  /** The keys that lead to it in its document. */
  origin?: readonly PropertyKey[];
}

export interface Rule extends Statement {
  check: Check;
  /** With one, no row is at fault: the dataset is, if the number or share of such rows misses the conditions. */
  tolerance?: { conditions: Condition[]; inPercent: boolean };
}

/** A query's text, and the names in it. */
export type Query = (string | { name: string })[];

/** A rule on one figure of the whole dataset. */
export interface Measure extends Statement {
  quantity:
    | { kind: 'rows' }
    /** `tables` are the names under which the query sees the data. */
    | { kind: 'query'; query: Query; tables: string[] }
    /** Its figure is NULL, or tells how it is broken. */
    | FunctionCall
    /** In seconds. */
    | { kind: 'age'; of: 'newest' | 'oldest' };
  conditions: Condition[];
}

const STEPS = { items: '[]', keys: '{key}', values: '{}' };

/** Such as `lines[].price`. */
export const labelOf = ([column, ...path]: FieldPath): string =>
  column + path.map((step) => (typeof step === 'string' ? STEPS[step] : `.${step.field}`)).join('');

/** True for a field path of which a row can have many. */
export const repeats = ([, ...path]: FieldPath): boolean => path.some((step) => typeof step === 'string');

export const columnsOf = ({ members }: Statement): string[] => members.map(([column]) => column);

/** The `column` of a finding. */
export const subjectOf = ({ members: [first, second] }: Statement): string | undefined =>
  first && !second ? labelOf(first) : undefined;

/** Such as `customers.id`. */
export const describeReference = ({ object, keys }: Reference): string =>
  some(keys.map((names) => [...(object ? [object] : []), ...names].join('.')));

function predicate({ check, members }: Rule): string {
  switch (check.kind) {
    case 'wellFormed':
    case 'call':
      return check.fault;
    case 'rerouted':
      return 'is in a batch that was rerouted';
    case 'type':
      return `is not ${check.expected}`;
    case 'required':
      return check.missingValues?.length ? `is missing or ${some(check.missingValues.map(quote))}` : 'is missing';
    case 'unique':
      if (members.some(repeats)) return 'has the same value twice';
      return `is the same as in another row${check.stored ? ' of the load or the target' : ''}`;
    case 'tie':
      return 'is the same as in another event, which has other values';
    case 'references':
      return `has no match in ${describeReference(check)}`;
    case 'bound':
      return `is ${describeCondition(check, false)}`;
    case 'length': {
      const size = count(check.limit, check.unit ?? 'character');
      if (!check.unit) return `is ${check.operator === '>=' ? 'shorter' : 'longer'} than ${size}`;
      return `has ${{ '>=': 'fewer', '<=': 'more', '=': 'more or fewer' }[check.operator]} than ${size}`;
    }
    case 'multipleOf':
      return `is not a multiple of ${check.divisor}`;
    case 'valid':
      return [
        check.values && `is none of ${some(check.values.map(quote)) || 'the allowed values'}`,
        check.pattern !== undefined && `does not match the pattern ${quote(check.pattern)}`,
        check.format && `does not have the format ${check.format}`,
      ]
        .filter(Boolean)
        .join(', or ');
    case 'hasKeys':
      return `lacks ${check.keys.length > 1 ? 'one of the keys' : 'the key'} ${some(check.keys.map(quote))}`;
    case 'distinctItems':
      return 'has the same item twice';
    case 'normalized':
      return 'is not a vector of length 1';
    case 'zone':
      return check.isNamed ? 'names no time zone' : 'names a time zone';
    case 'storable':
      if (check.type) return `does not fit the target's column of the type ${check.type}`;
      return check.limit === 'nul'
        ? 'has a NUL character, which the target cannot store'
        : 'is an empty text or __HIVE_DEFAULT_PARTITION__, which a partition column stores as NULL';
  }
}

/** What is wrong with a row that breaks the rule, such as `"speed" is above 350`. */
export function describeFault(rule: Rule): string {
  if (rule.check.kind === 'call') return rule.check.fault;
  const names = some(rule.members.map(labelOf).map(quote));
  const subject = rule.members.length > 1 ? `the combination of ${names}` : names || 'the record';
  return `${subject} ${predicate(rule)}`;
}

export function functionCall(statement: Rule | Measure): FunctionCall | undefined {
  const what = 'check' in statement ? statement.check : statement.quantity;
  return what.kind === 'call' ? what : undefined;
}
