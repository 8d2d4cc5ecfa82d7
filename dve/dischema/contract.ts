import { z } from 'zod';
import type { NotEnforced } from '../../model/contract/contract.js';
import { suggest } from '../../model/parse-input.js';
import { quote, valuesOf } from '../../model/text.js';
import {
  type Dataset,
  type DeclaredField,
  type DeclaredType,
  RECORD_INDEX,
  REFERENCE,
  type Reader,
} from '../model/dischema.js';
import type { Part } from './part.js';
import { READERS } from './readers.js';
import { CALLABLES, NAMED_TYPES } from './types.js';

export const entries = z.record(z.string(), z.unknown());
const names = z.array(z.string()).default([]);

/** It names a folder too. */
export const entityName = z
  .string()
  .regex(/^[^./\\\0][^/\\\0]{0,199}$/, 'must be a name without slashes or a leading dot');

export const contractKeys = z.object({
  datasets: entries.refine((all) => Object.keys(all).length, 'must not be empty'),
  types: entries.default({}),
  schemas: entries.default({}),
  error_details: z.string().optional(),
});
type Contract = z.output<typeof contractKeys>;

const longForm = z
  .object({
    type: z.string().optional(),
    model: z.string().optional(),
    callable: z.string().optional(),
    constraints: entries.default({}),
    is_array: z.boolean().default(false),
  })
  .refine(
    ({ type, model, callable }) => [type, model, callable].filter(Boolean).length === 1,
    'needs exactly one of type, model and callable',
  );

const struct = z.object({
  fields: entries.refine((all) => Object.keys(all).length, 'must not be empty'),
  mandatory_fields: names,
});
const dataset = z.object({ reader_config: entries, reporting_fields: names, key_field: z.string().optional() });
const reader = z.object({ reader: z.enum(Object.keys(READERS)), kwargs: entries.default({}) });

/** `within` has the named types and schemas that are being read, none of which may hold itself. */
interface Context {
  contract: Contract;
  root: Part;
  within: string[];
}

function named(context: Context, kind: 'types' | 'schemas', name: string, at: Part): DeclaredType | undefined {
  const key = `${kind}.${name}`;
  const value = valuesOf(context.contract[kind])(name);
  if (context.within.includes(key)) return at.refuse(`${quote(name)} refers to itself`);
  const inner = { ...context, within: [...context.within, key] };
  const part = context.root.at(kind, name);
  return kind === 'types' ? shapeOf(inner, value, part) : { kind: 'struct', members: membersOf(inner, value, part) };
}

function shapeOf(context: Context, given: unknown, at: Part): DeclaredType | undefined {
  const field = at.read(longForm, typeof given === 'string' ? { type: given } : given);
  if (!field) return undefined;
  const { types, schemas } = context.contract;
  const { type, model, callable, constraints } = field;
  const refuse = (noun: string, name: string, known: string[]): undefined =>
    at.refuse(`there is no ${noun} ${quote(name)}${suggest(name, known)}`);
  const item = (): DeclaredType | undefined => {
    if (callable) {
      const schema = CALLABLES.get(callable);
      return schema
        ? at.at('constraints').read(schema, constraints)
        : refuse('callable', callable, [...CALLABLES.keys()]);
    }
    if (model)
      return Object.hasOwn(schemas, model)
        ? named(context, 'schemas', model, at)
        : refuse('schema', model, Object.keys(schemas));
    const name = type ?? '';
    if (Object.hasOwn(types, name) && context.within.at(-1) !== `types.${name}`)
      return named(context, 'types', name, at);
    if (Object.hasOwn(schemas, name) && !NAMED_TYPES.has(name)) return named(context, 'schemas', name, at);
    if (CALLABLES.has(name)) return at.refuse(`${quote(name)} takes constraints: write { "callable": "${name}" }`);
    return NAMED_TYPES.get(name) ?? refuse('type', name, [...Object.keys(types), ...NAMED_TYPES.keys()]);
  };
  const shape = item();
  return shape && field.is_array ? { kind: 'array', items: shape } : shape;
}

function membersOf(context: Context, given: unknown, at: Part): DeclaredField[] {
  const { fields = {}, mandatory_fields: mandatory = [] } = at.read(struct, given) ?? {};
  const declared = at.at('fields').keys(fields);
  const seen = new Set<string>();
  for (const [index, name] of mandatory.entries())
    if (!declared.includes(name))
      at.at('mandatory_fields', index).refuse(`there is no field ${quote(name)}${suggest(name, declared)}`);
  return declared.flatMap((name) => {
    const part = at.at('fields', name);
    if (seen.has(name.toLowerCase())) part.refuse('differs from another field only in letter case');
    if (/^__\w+__$/.test(name)) part.refuse(`names like ${RECORD_INDEX} are taken`);
    seen.add(name.toLowerCase());
    const shape = shapeOf(context, fields[name], part);
    return shape ? { name, shape, isMandatory: mandatory.includes(name) } : [];
  });
}

function readerOf(given: unknown, members: DeclaredField[], at: Part): Reader | undefined {
  const config = at.read(reader, given);
  const found = config && at.at('kwargs').read(READERS[config.reader] as z.ZodType<Reader>, config.kwargs);
  const nested = members.find(({ shape }) => shape.kind === 'array' || shape.kind === 'struct');
  if (found?.format === 'csv' && nested)
    return at.refuse(`a CSV file cannot hold the nested field ${quote(nested.name)}`);
  return found?.format === 'xml' && found.xsd
    ? { ...found, xsd: { ...found.xsd, path: at.resolve(found.xsd.path) } }
    : found;
}

export function readDatasets(contract: Contract, root: Part, notEnforced: NotEnforced[]): Dataset[] {
  return Object.entries(contract.datasets).flatMap(([name, given]) => {
    const at = root.at('datasets', name);
    const members = membersOf({ contract, root, within: [] }, given, at);
    const keys = at.read(dataset, given);
    if (at.read(entityName, name)?.startsWith(REFERENCE)) at.refuse(`must not start with ${REFERENCE}`);
    if (!keys) return [];
    if (keys.key_field) notEnforced.push({ rule: `${name}.key_field`, reason: 'DVE does not check it either' });
    const readers = Object.entries(keys.reader_config).flatMap(([extension, config]) => {
      const found = readerOf(config, members, at.at('reader_config', extension));
      return found ? [[`.${extension.replace(/^\./, '').toLowerCase()}`, found]] : [];
    });
    return { name, members, reportingFields: keys.reporting_fields, readers: Object.fromEntries(readers) };
  });
}
