import { parseDocument } from 'yaml';
import type { Condition } from '../../model/contract/conditions.js';
import { findFieldPath, type Shape } from '../../model/contract/contract.js';
import { type Check, type FieldPath, labelOf, type Measure, type Rule, repeats } from '../../model/contract/rules.js';
import { suggest } from '../../model/parse-input.js';
import { skeleton } from '../../spark/lexer.js';
import { readEntry as readDqxEntry } from '../dqx/checks.js';
import { type Path, type Reading, refuse, skip, statedAt, when } from '../reading.js';
import { operatorsOf, readCondition } from './limits.js';
import { readQuery } from './query.js';
import { KEYS, type Quality } from './schema.js';
import { type ContractScope, type Site, unknownKeys, withPattern } from './site.js';

const METRICS = ['nullValues', 'missingValues', 'invalidValues', 'duplicateValues', 'rowCount'];
const LESSER_SEVERITY = /^(info|warn|warning|low|minor|trivial)$/i;

/** What ODCS 3.0 and dc43 write under `rule`. */
const RULES: [RegExp, string][] = [
  [/^(null(Check|Count|Values)|not_?null)$/i, 'nullValues'],
  [/^missing(Count|Values)$/i, 'missingValues'],
  [/^(validValues|invalid(Count|Values))$/i, 'invalidValues'],
  [/^(duplicate(Count|Values)|unique)$/i, 'duplicateValues'],
  [/^(rowCount|countCheck)$/i, 'rowCount'],
];
/** Under these names, or none, the operators are about each value. That is dc43's dialect. */
const VALUE_RULES = /^(enum|regex|[gl][te]|range|between|min|max)?$/i;

/** One entry of `quality`. */
interface Entry {
  quality: Quality;
  name: string;
  severity: Rule['severity'];
  scope: ContractScope;
  /** Absent for a rule on the object. */
  site?: Site;
  path: Path;
}

/** Passes the operators to `use`, or returns what is wrong with them. */
function withConditions(entry: Entry, shape: Shape, use: (conditions: Condition[]) => Reading[]): Reading[] {
  const { quality, name, path } = entry;
  const read = operatorsOf(quality).map((key) => readCondition(quality, key, shape, path));
  if (read.length === 0) return [refuse(path, `the rule "${name}" needs an operator, such as mustBe: 0`)];
  const problems = read.filter((each): each is Reading => !('operator' in each));
  return problems.length ? problems : use(read as Condition[]);
}

const measure = (entry: Entry, quantity: Measure['quantity'], shape: Shape): Reading[] =>
  withConditions(entry, shape, (conditions) => {
    const { name, severity, site } = entry;
    return [{ measure: { name, severity, members: site ? [site.fieldPath] : [], quantity, conditions } }];
  });

function readSql(entry: Entry): Reading[] {
  const { quality, name, scope, site, path } = entry;
  if (!quality.query?.trim()) return [refuse(path, `the rule "${name}" needs a query`)];
  if (!/^(spark(_sql)?|native|builtin)?$/i.test(quality.engine ?? ''))
    return [skip(name, `it is written for ${quality.engine}`)];
  if (!quality.type && operatorsOf(quality).length === 0) return [skip(name, 'its query has no operator to meet')];
  if (!/^[\s(]*(select|with|from|values)\b/i.test(skeleton(quality.query)))
    return [refuse([...path, 'query'], `the rule "${name}" must be one query that only reads`)];
  const query = readQuery(quality.query, scope, site?.fieldPath);
  if (typeof query === 'string') return [skip(name, query)];
  return measure(entry, { kind: 'query', query, tables: [...scope.names, '_dc43_dq_tmp'] }, {});
}

function readValueRule(entry: Entry, site: Site): Reading[] {
  const { quality, name, severity, path } = entry;
  const use = (check: Check): Reading[] => [{ rule: { name, severity, members: [site.fieldPath], check } }];
  const { mustBe, mustNotBe } = quality;
  if (/^regex$/i.test(quality.rule ?? '')) {
    return typeof mustBe === 'string'
      ? withPattern(mustBe, site.name, [...path, 'mustBe'], use)
      : [refuse(path, `the rule "${name}" needs its pattern under mustBe`)];
  }
  const listed = [
    ...(Array.isArray(mustBe) ? use({ kind: 'valid', values: mustBe }) : []),
    ...(Array.isArray(mustNotBe) ? mustNotBe.flatMap((limit) => use({ kind: 'bound', operator: '!=', limit })) : []),
  ];
  const single = (operand: Quality['mustBe']): Quality['mustBe'] => (Array.isArray(operand) ? undefined : operand);
  const rest = { ...quality, mustBe: single(mustBe), mustNotBe: single(mustNotBe) };
  if (listed.length && operatorsOf(rest).length === 0) return listed;
  const bounds = withConditions({ ...entry, quality: rest }, site.shape, (conditions) =>
    conditions.flatMap((condition) => use({ kind: 'bound', ...condition })),
  );
  return [...listed, ...bounds];
}

/** Passes what a metric counts to `use`. */
function withFaults(entry: Entry, metric: string, use: (check: Check, fields: FieldPath[]) => Reading[]): Reading[] {
  const { quality, name, scope, site, path } = entry;
  const { validValues = quality.validValues, missingValues, pattern, properties } = quality.arguments ?? {};
  if (!site) {
    if (metric !== 'duplicateValues')
      return [refuse([...path, quality.metric ? 'metric' : 'rule'], `${metric} belongs on a property`)];
    const names = scope.columns.map(({ name, alias = name }) => alias);
    const key = (properties ?? names).map((property) => findFieldPath(scope.columns, property.split('.')) ?? property);
    const unknown = key.find((field) => typeof field === 'string');
    if (unknown === undefined) return use({ kind: 'unique' }, key as FieldPath[]);
    return [
      refuse(
        [...path, 'arguments', 'properties'],
        `the rule "${name}" names no property "${unknown}"${suggest(unknown, names)}`,
      ),
    ];
  }
  const fields = [site.fieldPath];
  if (metric === 'nullValues') return use({ kind: 'required' }, fields);
  if (metric === 'missingValues') return use({ kind: 'required', missingValues }, fields);
  if (metric === 'duplicateValues') return use({ kind: 'unique' }, fields);
  if (pattern !== undefined)
    return withPattern(pattern, site.name, [...path, 'arguments', 'pattern'], (check) =>
      use({ ...check, values: validValues }, fields),
    );
  return validValues
    ? use({ kind: 'valid', values: validValues }, fields)
    : [refuse([...path, 'arguments'], `the rule "${name}" needs validValues or a pattern`)];
}

function readMetric(entry: Entry, metric: string): Reading[] {
  const { quality, name, severity, path } = entry;
  if (!METRICS.includes(metric))
    return [refuse([...path, 'metric'], `"${metric}" is not a metric${suggest(metric, METRICS)}`)];
  const inPercent = /^(percent(age)?|%)$/i.test(quality.unit ?? '');
  if (!(inPercent ? metric !== 'rowCount' : /^(rows?|count)?$/i.test(quality.unit ?? '')))
    return [refuse([...path, 'unit'], `must be rows${metric === 'rowCount' ? '' : ' or percent'}`)];
  // A rule of ODCS 3.0 may have no operator.
  const isBare = !quality.metric && operatorsOf(quality).length === 0;
  if (metric === 'rowCount')
    return isBare ? [skip(name, 'it has no operator to meet')] : measure(entry, { kind: 'rows' }, { family: 'number' });
  return withConditions(
    isBare ? { ...entry, quality: { ...quality, mustBe: '0' } } : entry,
    { family: 'number' },
    (conditions) => {
      const allowsNone = conditions.some(({ operator, limit }) => /^<?=$/.test(operator) && Number(limit) === 0);
      const tolerance = allowsNone ? undefined : { tolerance: { conditions, inPercent } };
      return withFaults(entry, metric, (check, members) => [
        { rule: { name, severity, members, check, ...tolerance } },
      ]);
    },
  );
}

/** The contract's own name and severity for it serve where the entry has none. */
function readEmbedded({ quality, severity, site, path }: Entry): Reading[] {
  const at = [...path, 'implementation'];
  const { implementation: text } = quality;
  const parsed = typeof text === 'string' ? parseDocument(text) : undefined;
  if (parsed?.errors[0]) return [refuse(at, parsed.errors[0].message.split('\n')[0] ?? '')];
  const defaults = { name: quality.id ?? quality.name, criticality: severity === 'warning' ? 'warn' : 'error' };
  const column = site && !repeats(site.fieldPath) ? labelOf(site.fieldPath) : undefined;
  return [parsed ? parsed.toJS() : text]
    .flat()
    .flatMap((each) => readDqxEntry({ ...defaults, ...each }, {}, at, column));
}

function readEntry(entry: Entry): Reading[] {
  const { quality, name, site, path } = entry;
  const { type, rule = '' } = quality;
  if (type === 'text') return [skip(name, 'it is prose')];
  if (type === 'custom' && quality.engine?.toLowerCase() === 'dqx') return readEmbedded(entry);
  if (type === 'custom') return [skip(name, `it is written for ${quality.engine ?? 'another engine'}`)];
  if (type === 'sql' || quality.query) return readSql(entry);
  const metric = quality.metric ?? RULES.find(([names]) => names.test(rule))?.[1];
  if (metric) return readMetric(entry, metric);
  const isOfValues = site && VALUE_RULES.test(rule) && (rule || operatorsOf(quality).length);
  // dc43's bare bounds have none of the keys that go with a metric.
  const lacksMetric = type || quality.unit || quality.arguments || typeof quality.mustBe === 'string';
  const message = `the rule "${name}" names nothing to measure. Give it a metric or a query, or the type text`;
  return [
    ...(isOfValues
      ? readValueRule(entry, site)
      : [skip(name, rule ? `Weir knows no rule "${rule}" here` : 'it names no metric')]),
    ...when(!rule.trim() && (!isOfValues || lacksMetric), { mistake: { path, message } }),
  ];
}

/** An entry of `quality` in ODCS 3.0, 3.1 or dc43's dialect, which are told apart by their keys. */
export function readQuality(quality: Quality, scope: ContractScope, site: Site | undefined, path: Path): Reading[] {
  const kind =
    quality.metric ?? quality.rule ?? quality.type ?? (quality.query ? 'sql' : operatorsOf(quality)[0]) ?? 'quality';
  const name = quality.id ?? quality.name ?? `${(site ?? scope).name}.${kind}`;
  const unknown = [
    ...unknownKeys(quality, KEYS.quality, path, name),
    ...unknownKeys(quality.arguments ?? {}, KEYS.arguments, [...path, 'arguments'], name),
  ];
  if (unknown.some((reading) => 'problem' in reading)) return unknown;
  const severity = LESSER_SEVERITY.test(quality.severity ?? '') ? 'warning' : 'error';
  return [...unknown, ...statedAt(path, readEntry({ quality, name, severity, scope, site, path }))];
}
