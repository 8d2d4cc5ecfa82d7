import { z } from 'zod';
import { PLACEHOLDER, type Signature, terms, words } from '../../model/check-functions/arguments.js';
import { DATASET_SIGNATURES } from '../../model/check-functions/datasets.js';
import { ROW_SIGNATURES } from '../../model/check-functions/rows.js';
import type { CheckFunction, FunctionCall } from '../../model/contract/rules.js';
import type { Problem } from '../../model/errors.js';
import { nearest, parseInput, suggest } from '../../model/parse-input.js';
import { userMetadata } from '../../model/request/check-keys.js';
import { messageOf, quote } from '../../model/text.js';
import { replaceCode } from '../../spark/lexer.js';
import { optional, type Path, type Reading, refuse, skip, warn } from '../reading.js';
import { ruleFingerprint, setFingerprint } from './fingerprints.js';

const SIGNATURES = new Map<string, Signature>(Object.entries({ ...ROW_SIGNATURES, ...DATASET_SIGNATURES }));

const GEOMETRIES =
  'geometry|geography|(multi)?(point|linestring|polygon)|geometrycollection|ogc_valid|non_empty_geometry|not_null_island';
const REFUSED: [RegExp, string][] = [
  [
    new RegExp(
      `^(is_(${GEOMETRIES}|area_.+|num_points_.+|geo_.+)|has_(dimension|[xy]_coordinate_between)|are_polygons_mutually_disjoint)$`,
    ),
    "Databricks' spatial SQL",
  ],
  [/^does_not_contain_pii$/, 'Python and a language model'],
  [/^has_no_row_anomalies$/, 'Python and a trained model'],
];

const blankAsAbsent = optional(z.preprocess((given) => (given === '' ? undefined : given), words.optional()));

const call = z.looseObject({
  function: words,
  arguments: optional(z.record(z.string(), z.unknown())),
  for_each_column: optional(z.array(z.union([words, terms], 'must be a column or a list of columns')).min(1)),
});

export const checkEntry = z.looseObject({
  name: blankAsAbsent,
  criticality: optional(z.enum(['error', 'warn'])),
  check: call,
  filter: blankAsAbsent,
  user_metadata: optional(userMetadata),
  message_expr: blankAsAbsent,
});
export type CheckEntry = z.output<typeof checkEntry>;

const STORAGE_KEYS = /^(run_config_name|created_at|rule_(set_)?fingerprint)$/;

interface Surroundings {
  variable?(name: string): string | undefined;
  functions?: ReadonlyMap<string, CheckFunction>;
}

/** A placeholder without a value stays, since `sql_query` has its own. */
function filled(value: unknown, variable: Surroundings['variable']): unknown {
  if (typeof value === 'string') return value.replace(PLACEHOLDER, (token, name) => variable?.(name) ?? token);
  if (Array.isArray(value)) return value.map((item) => filled(item, variable));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, filled(part, variable)]));
}

/** Within SQL's quotes, a pattern or a message, two braces may be meant as they stand. A query's are tables. */
function unsetVariable({
  filter,
  check: { for_each_column: each, arguments: args = {} },
}: CheckEntry): string | undefined {
  const { query: _query, regex: _regex, msg: _msg, name: _name, ...rest } = args;
  const texts = [filter, each, ...Object.values(rest)].flat(2).filter((part) => typeof part === 'string');
  const unquoted = texts.map((text) => replaceCode(text, /'+/g, () => ''));
  return [...unquoted.join().matchAll(PLACEHOLDER)][0]?.[1];
}

/** DQX passes over these without a word. */
function strayKeys(given: CheckEntry, name: string, path: Path): Reading[] {
  const outer = Object.keys(checkEntry.shape);
  const inner = Object.keys(call.shape);
  const stray = (part: object, own: string[], other: string[], at: Path, where: string): Reading[] =>
    Object.keys(part).flatMap((key) => {
      if (own.includes(key) || STORAGE_KEYS.test(key)) return [];
      const reason = other.includes(key)
        ? `has no effect here: it belongs ${where} "check"`
        : `is an unknown key, and has no effect${suggest(key, own)}`;
      return [skip(`${name}.${key}`, `it ${reason}`), warn([...at, key], reason)];
    });
  return [
    ...stray(given, outer, inner, path, 'under'),
    ...stray(given.check, inner, outer, [...path, 'check'], 'beside'),
  ];
}

/** The arguments of the `sql_expression` that a user's function comes to. */
function customArguments(
  name: string,
  args: Record<string, unknown>,
  { functions }: Surroundings,
): { args: Record<string, unknown> } | Omit<Problem, 'path'> {
  const own = functions?.get(name);
  const need = REFUSED.find(([names]) => names.test(name))?.[1];
  if (!own && need) return { message: `${name} needs ${need}, so Weir does not have it` };
  const known = [...SIGNATURES.keys(), ...(functions?.keys() ?? [])];
  const unknown = `there is no function ${quote(name)}`;
  if (!own)
    return nearest(name, known)
      ? { message: unknown + suggest(name, known) }
      : { message: `${unknown}. A worker can have more under checkFunctions`, lacks: 'function' };
  try {
    const given = own(args);
    const { expression, message } = typeof given === 'string' ? { expression: given, message: undefined } : given;
    const columns = typeof args.column === 'string' ? [args.column] : undefined;
    const msg = message ?? `${columns ? quote(String(columns[0])) : 'the record'} fails ${name}`;
    return { args: { expression, columns, name: [...(columns ?? []), name].join('_'), msg } };
  } catch (error) {
    return { message: `${name} failed: ${messageOf(error)}` };
  }
}

function tablesOf({ ref_table, ref_df_name, query = '', input_placeholder }: Record<string, unknown>): string[] {
  const named = [...String(query).matchAll(PLACEHOLDER)]
    .map(([, name]) => name)
    .filter((name) => name !== input_placeholder);
  return [...new Set([ref_table, ref_df_name, ...named].filter((name) => typeof name === 'string'))];
}

function readCall(given: CheckEntry, written: Record<string, unknown>, context: Surroundings, path: Path): Reading[] {
  const { criticality = 'error', filter, message_expr: message, user_metadata } = given;
  const called = given.check.function;
  const isBuiltIn = SIGNATURES.has(called);
  const supplied = isBuiltIn ? { args: written } : customArguments(called, written, context);
  if ('message' in supplied) return [refuse([...path, 'check', 'function'], supplied.message, supplied.lacks)];
  const [implementation, signature] = isBuiltIn
    ? [called, SIGNATURES.get(called) as Signature]
    : ['sql_expression', ROW_SIGNATURES.sql_expression as Signature];
  const checked = parseInput(signature.schema, supplied.args);
  if (checked.problems)
    return checked.problems.map((problem) => refuse([...path, 'check', 'arguments', ...problem.path], problem.message));

  const args = checked.value as FunctionCall['args'];
  const name = given.name ?? signature.name(args as never);
  const identity = { arguments: written, criticality, filter, for_each_column: undefined, function: called, name };
  const rule_fingerprint = ruleFingerprint(identity);
  const columns = written.column === undefined ? (written.columns ?? null) : [String(written.column)];
  const reason = { function: called, columns, filter, user_metadata, rule_fingerprint };
  const call: FunctionCall = {
    kind: 'call',
    function: implementation,
    args,
    fault: signature.fault(args as never),
    tables: tablesOf(args),
    filter,
    message,
    reason,
  };
  const about = { name, severity: criticality === 'warn' ? ('warning' as const) : ('error' as const), members: [] };
  const onTable = (quantity: FunctionCall): Reading => ({ measure: { ...about, quantity, conditions: [] } });
  if (signature.isWhole?.(args as never)) return [onTable(call)];
  const lacking = args.check_missing_records
    ? [
        onTable({
          ...call,
          function: 'lacks_no_records',
          fault: `records of ${quote(call.tables[0] ?? '')} are missing`,
        }),
      ]
    : [];
  return [{ rule: { ...about, check: call } }, ...lacking];
}

/** `column` is for an entry that names none, and whose function needs one. */
export function readEntry(value: unknown, surroundings: Surroundings, path: Path, column?: string): Reading[] {
  const checked = parseInput(checkEntry, filled(value, surroundings.variable));
  if (checked.problems) return checked.problems.map((problem) => refuse([...path, ...problem.path], problem.message));
  const given = checked.value;
  const unset = unsetVariable(given);
  if (unset)
    return [
      refuse(
        path,
        `the variable ${unset} has no value. Set it with --var, or under variables in the request`,
        'variable',
      ),
    ];
  const { for_each_column: each, arguments: written = {} } = given.check;
  // Files before DQX 0.5 have these two.
  const { col_name, col_names, ...args } = Object.fromEntries(
    Object.entries(written).filter(([, part]) => part !== null),
  );
  const { column: _column, columns: _columns, ...rest } = args;
  const needs = (key: string): boolean =>
    column !== undefined &&
    !(key in args) &&
    parseInput(SIGNATURES.get(given.check.function)?.schema ?? z.any(), {}).problems?.some(
      ({ path }) => path[0] === key,
    ) === true;
  const own = {
    ...(needs('column') && { column }),
    ...(needs('columns') && { columns: [column] }),
    ...(col_name !== undefined && { column: col_name }),
    ...args,
  };
  const variants = (each ?? (Array.isArray(col_names) ? col_names : undefined))?.map((item) => ({
    ...rest,
    [Array.isArray(item) ? 'columns' : 'column']: item,
  })) ?? [own];
  const readings = variants.flatMap((variant) => readCall(given, variant, surroundings, path));
  const problems = new Map(
    readings.flatMap((reading) => ('problem' in reading ? [[JSON.stringify(reading), reading] as const] : [])),
  );
  const [first] = readings.flatMap((reading) =>
    'rule' in reading ? reading.rule : 'measure' in reading ? reading.measure : [],
  );
  return [
    ...(problems.size ? problems.values() : readings),
    ...strayKeys(given, first?.name ?? given.check.function, path),
  ];
}

const callIn = (reading: Reading): FunctionCall[] => {
  const what = 'rule' in reading ? reading.rule.check : 'measure' in reading ? reading.measure.quantity : undefined;
  return what?.kind === 'call' && what.function !== 'lacks_no_records' ? [what] : [];
};

/** A list of DQX entries. An empty file is an empty list. */
export function readChecks(document: unknown, surroundings: Surroundings): Reading[] {
  const entries = document ?? [];
  if (!Array.isArray(entries)) return [refuse([], 'must be a list of checks')];
  const each = entries.map((value, at) => readEntry(value, surroundings, [at]));
  const fingerprints = each.map((readings) =>
    readings.flatMap(callIn).map(({ reason }) => String(reason.rule_fingerprint)),
  );
  const ofSet = setFingerprint(fingerprints.flat());
  for (const { reason } of each.flat().flatMap(callIn)) reason.rule_set_fingerprint = ofSet;
  const firsts = new Map(fingerprints.map((own, at) => [own.join(), at] as const).reverse());
  const repeats = fingerprints.flatMap((own, at): Problem[] =>
    own.length && firsts.get(own.join()) !== at
      ? [{ path: [at], message: `is the same as [${firsts.get(own.join())}], and runs twice` }]
      : [],
  );
  return [...each.flat(), ...repeats.map((warning) => ({ warning }))];
}
