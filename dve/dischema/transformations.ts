import { z } from 'zod';
import { suggest } from '../../model/parse-input.js';
import { text } from '../../model/request/options.js';
import { messageOf, quote } from '../../model/text.js';
import { parseTemplate } from '../jinja/syntax.js';
import { fill } from '../jinja/template.js';
import type { Dischema, Filter } from '../model/dischema.js';
import { CATEGORIES } from '../model/feedback.js';
import { entries } from './contract.js';
import type { Part } from './part.js';
import { booleanKey, readStep, sqlText } from './steps.js';

const items = z.array(z.unknown()).default([]);
const lists = { rules: items, filters: items, post_filter_rules: items };

export const transformationKeys = z.object({
  ...lists,
  parameters: entries.default({}),
  reference_data: entries.default({}),
  rule_stores: z.array(z.object({ filename: text })).default([]),
  complex_rules: items,
});

export const storedRule = z.object({
  type: z.enum(['filter', 'complex_rule']),
  rule_config: entries,
  parameter_defaults: entries.default({}),
  dependencies: z.array(text).default([]),
});
export type RuleStore = Map<string, z.output<typeof storedRule> & { at: Part }>;

const use = z.object({ rule_name: text, parameters: entries.default({}) });

/** The two keys join to one path, such as `a`, `a, b`, `holder.a` or `holder.{a, b}`. */
function reported(location?: string, given?: string | string[]): Pick<Filter, 'fields' | 'location' | 'isList'> {
  // A template gives a list as text, in Python's quotes or JSON's.
  const field =
    typeof given === 'string' && /^\[.*\]$/s.test(given)
      ? [...given.matchAll(/"([^"]*)"|'([^']*)'/g)].map(([, double, single]) => double ?? single ?? '')
      : given;
  if (Array.isArray(field)) return { fields: field, location, isList: field.length > (location ? 1 : 0) };
  const path = [location, field].filter(Boolean).join('.');
  const dot = path.lastIndexOf('.');
  const names = path.slice(dot + 1).split(',');
  const fields = names.map((name) => name.replace(/^\s*\{?\s*|\s*\}?\s*$/g, '')).filter((name) => !/^\*?$/.test(name));
  return { fields, location: dot < 0 ? undefined : path.slice(0, dot), isList: names.length > 1 };
}

const optional = sqlText.optional();
const filter = z.object({
  entity: text,
  expression: sqlText,
  name: optional,
  error_code: optional,
  failure_message: z.string().optional(),
  failure_type: z.enum(['record', 'submission', 'integrity', 'group']).default('record'),
  is_informational: booleanKey.default(false),
  category: z.enum(CATEGORIES).default('Bad value'),
  reporting_field: z.union([z.string(), z.array(text)]).optional(),
  error_location: optional,
  reporting_field_name: optional,
  reporting_entity: optional,
  original_entity_override: optional,
});

type Parameters = Record<string, unknown>;

/** Renders every text but a message, which has to wait for its row. */
function filled(value: unknown, parameters: Parameters, at: Part, key?: string): unknown {
  if (Array.isArray(value)) return value.map((item, index) => filled(item, parameters, at.at(index)));
  if (typeof value === 'object' && value !== null)
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [
        filled(name, parameters, at.at(name)),
        filled(item, parameters, at.at(name), name),
      ]),
    );
  if (typeof value !== 'string' || (key === 'name' && !/\{\{\s*\w+\s*\}\}/.test(value))) return value;
  try {
    return key === 'failure_message' ? parseTemplate(value) && value : fill(value, parameters);
  } catch (error) {
    at.refuse(`the template fails: ${messageOf(error)}`);
    return value;
  }
}

function readFilter(given: unknown, parameters: Parameters, at: Part): Filter[] {
  const keys = at.read(filter, filled(given, parameters, at));
  if (!keys) return [];
  const { entity, expression, category, failure_type: type, is_informational: isInformational } = keys;
  const level = isInformational ? 'record' : type === 'group' ? 'submission' : type;
  return [
    {
      entity,
      expression,
      category,
      level,
      isInformational,
      parameters,
      place: at.place,
      name: keys.name ?? keys.error_code ?? expression,
      code: keys.error_code ?? null,
      message: keys.failure_message ?? null,
      ...reported(keys.error_location, keys.reporting_field),
      shownField: keys.reporting_field_name,
      shownEntity: keys.reporting_entity,
      keyEntity: keys.original_entity_override,
    },
  ];
}

type Rules = Pick<Dischema, 'rules' | 'filters' | 'postFilterRules'>;

export function readRules(root: z.output<typeof transformationKeys>, store: RuleStore, top: Part): Rules {
  const all: Rules = { rules: [], filters: [], postFilterRules: [] };

  function stored(type: string, given: unknown, outer: Parameters, at: Part) {
    const { rule_name: name, parameters } = at.read(use, given) ?? {};
    if (name === undefined) return undefined;
    const rule = store.get(name);
    if (rule?.type !== type)
      return at.refuse(
        rule ? `${quote(name)} is no ${type}` : `no rule store has ${quote(name)}${suggest(name, [...store.keys()])}`,
      );
    // A group may hand its own parameters on to a stored filter.
    const part = at.at('parameters');
    const own = part.numbers(type === 'filter' ? (filled(parameters, outer, part) as Parameters) : parameters);
    const inherited =
      type === 'filter' ? { ...rule.parameter_defaults, ...outer } : { ...outer, ...rule.parameter_defaults };
    return { ...rule, name, parameters: { ...inherited, ...own } };
  }

  function addGroup(group: z.output<z.ZodObject<typeof lists>>, parameters: Parameters, at: Part): void {
    const steps = (key: 'rules' | 'post_filter_rules') =>
      group[key].flatMap((step, index) => readStep(filled(step, parameters, at.at(key, index)), at.at(key, index)));
    all.rules.push(...steps('rules'));
    all.postFilterRules.push(...steps('post_filter_rules'));
    for (const [index, given] of group.filters.entries()) {
      const part = at.at('filters', index);
      const rule = Object.hasOwn(given ?? {}, 'rule_name')
        ? stored('filter', given, parameters, part)
        : { rule_config: given, parameters, at: part };
      if (rule) all.filters.push(...readFilter(rule.rule_config, rule.parameters, rule.at));
    }
  }

  const earlier: string[] = [];
  const parameters = top.at('parameters').numbers(root.parameters);
  for (const [index, given] of root.complex_rules.entries()) {
    const at = top.at('complex_rules', index);
    const rule = stored('complex_rule', given, parameters, at);
    const group = rule?.at.read(z.object({ ...lists, dependencies: storedRule.shape.dependencies }), rule.rule_config);
    if (!rule || !group) continue;
    for (const name of [...rule.dependencies, ...group.dependencies])
      if (!earlier.includes(name))
        at.refuse(`${quote(rule.name)} depends on ${quote(name)}, which has to come before it`);
    earlier.push(rule.name);
    addGroup(group, rule.parameters, rule.at);
  }
  addGroup(root, parameters, top);
  return all;
}
