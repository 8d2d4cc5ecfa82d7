import { Ajv2019, type ErrorObject, type SchemaObject } from 'ajv/dist/2019.js';
import addFormats from 'ajv-formats';
import type { Problem } from '../model/errors.js';
import { NOUNS, nearest, suggest } from '../model/parse-input.js';
import { quote, some } from '../model/text.js';

/** One place where a document departs from a JSON Schema. */
export interface Departure extends Problem {
  kind: 'missing' | 'unknown' | 'value';
  value: unknown;
}

export const startsWith = (path: Problem['path'], start: Problem['path']): boolean =>
  start.every((part, at) => part === path[at]);

function keysIn(schema: unknown): string[] {
  if (typeof schema !== 'object' || !schema) return [];
  return [...Object.keys((schema as SchemaObject).properties ?? {}), ...Object.values(schema).flatMap(keysIn)];
}

const pathOf = ({ instancePath }: ErrorObject): Problem['path'] =>
  instancePath
    .split('/')
    .slice(1)
    .map((part) => (/^\d+$/.test(part) ? Number(part) : part.replaceAll('~1', '/').replaceAll('~0', '~')));

const isChoice = ({ keyword }: ErrorObject): boolean => keyword === 'oneOf' || keyword === 'anyOf';

/** All complaints about one value, in one sentence. Of a choice of types, the one that the value has knows best. */
function complaint(errors: ErrorObject[]): Omit<Problem, 'path'> {
  const error = errors.find((each) => each.keyword !== 'type' && !isChoice(each)) ?? (errors[0] as ErrorObject);
  const { keyword, params, data, message = '' } = error;
  const all = (name: string): string[] => [...new Set(errors.flatMap(({ params }) => params[name] ?? []))];
  if (keyword === 'type')
    return {
      message: `must be ${all('type')
        .map((type) => NOUNS[type] ?? type)
        .join(' or ')}`,
    };
  if (keyword === 'enum') {
    const [given, allowed] = [String(data), params.allowedValues.map(String)];
    return { message: `${quote(given)} is not allowed${suggest(given, allowed)}`, meant: nearest(given, allowed) };
  }
  if (keyword === 'required') return { message: `needs one of ${some(all('missingProperty'))}` };
  if (keyword === 'pattern')
    return { message: `${quote(String(data))} does not have the form that the standard asks for` };
  return { message: isChoice(error) || keyword === 'not' ? 'has keys that do not go together' : message };
}

/** What is wrong at one place of the document. */
function departuresAt(errors: ErrorObject[], known: string[]): Departure[] {
  const path = pathOf(errors[0] as ErrorObject);
  const value = errors[0]?.data;
  const keyOf = ({ params }: ErrorObject): string | undefined =>
    params.unevaluatedProperty ?? params.additionalProperty;
  const isMissing = ({ keyword, schemaPath }: ErrorObject): boolean =>
    keyword === 'required' && !/(one|any)Of\/\d+\/required$/.test(schemaPath);
  const others = errors.filter((error) => keyOf(error) === undefined && !isMissing(error));
  return [
    ...[...new Set(errors.flatMap((error) => keyOf(error) ?? []))].map((key): Departure => {
      const meant = known.includes(key) ? undefined : nearest(key, known);
      const message = known.includes(key)
        ? 'the standard has no such key here'
        : `unknown key${meant ? suggest(key, known) : ''}`;
      return { kind: 'unknown', path: [...path, key], message, value: key, meant };
    }),
    ...[...new Set(errors.filter(isMissing).map(({ params }): string => params.missingProperty))].map(
      (key): Departure => ({ kind: 'missing', path: [...path, key], message: 'is missing', value: undefined }),
    ),
    ...(others.length ? [{ kind: 'value', path, ...complaint(others), value } as const] : []),
  ];
}

/** Compiles a schema of the 2019-09 draft into a function that names each mistake of a document once. */
export function validator(schema: SchemaObject): (document: unknown) => Departure[] {
  const ajv = addFormats.default(
    new Ajv2019({ allErrors: true, verbose: true, strict: false, logger: false, validateSchema: false }),
  );
  const validate = ajv.compile(schema);
  const known = [...new Set(keysIn(schema))];
  return (document) => {
    validate(document);
    const places = new Map<string, ErrorObject[]>();
    for (const error of validate.errors ?? [])
      if (error.keyword !== 'if') places.set(error.instancePath, [...(places.get(error.instancePath) ?? []), error]);
    const kept: Departure[] = [];
    // The deepest first: a part that fails takes with it the choices above it, and the keys that its schema declares.
    for (const [, errors] of [...places].sort(([a], [b]) => b.length - a.length)) {
      const path = pathOf(errors[0] as ErrorObject);
      const found = departuresAt(errors, known);
      const isKnown = ({ kind, value }: Departure): boolean => kind === 'unknown' && known.includes(String(value));
      const hasCauseBelow = kept.some((other) => startsWith(other.path, path));
      const hasCause = hasCauseBelow || found.some((each) => !isKnown(each) && each.kind !== 'unknown');
      const hasKeyCause = hasCauseBelow || found.some(({ kind }) => kind === 'missing');
      kept.push(
        ...found.filter((each) =>
          each.kind === 'value' ? !(hasKeyCause && errors.some(isChoice)) : !(hasCause && isKnown(each)),
        ),
      );
    }
    return kept;
  };
}
