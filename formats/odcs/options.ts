import { fastFormats, fullFormats } from 'ajv-formats/dist/formats.js';
import { type Comparison, compareLimits, NUMERAL } from '../../model/contract/conditions.js';
import type { Family } from '../../model/contract/contract.js';
import type { Check } from '../../model/contract/rules.js';
import { isTimeZone } from '../../model/time.js';
import { enforce, type Path, type Reading, refuse, skip, statedAt, warn, when } from '../reading.js';
import { toJavaRegex } from '../regex.js';
import { readLimit } from './limits.js';
import { type Item, KEYS } from './schema.js';
import { type Site, unknownKeys, withPattern } from './site.js';
import { withMonth } from './types.js';

type Options = NonNullable<Item['logicalTypeOptions']>;

/** The types that an option can be on, where it is not any. A property without a type may have the first group. */
const HOMES: [RegExp, (Family | undefined)[]][] = [
  [/^(exclusiveM|m)(in|ax)imum$/, ['integer', 'number', 'date', 'timestamp', 'time', undefined]],
  [/^(multipleOf|precision|scale)$/, ['integer', 'number']],
  [/^(timezone|defaultTimezone)$/, ['timestamp', 'time', 'date']],
  [/^(m..Items|uniqueItems|dimensions|elementType|normalized)$/, ['array']],
  [/^(m..Properties|required)$/, ['object', 'map']],
];

/** Java recurses for each part of an address, so its length is bounded first. */
function inJava(format: unknown, longest = 320): string {
  const { source, flags } = format instanceof RegExp ? format : (format as { validate: RegExp }).validate;
  return `${flags.includes('i') ? '(?i)' : ''}\\A(?=[\\s\\S]{0,${longest}}\\z)${toJavaRegex(source)}`;
}

const URI = inJava(fastFormats.uri, 65_536);
const BASE64 = '[A-Za-z0-9+/]';

/** Those of JSON Schema and OpenAPI, as Java's regular expressions. */
const STRING_FORMATS = new Map<string, string>([
  ...(['email', 'uuid', 'hostname', 'ipv4', 'ipv6', 'duration'] as const).map(
    (name) => [name, inJava(fullFormats[name])] as const,
  ),
  ...(['date', 'time', 'date-time'] as const).map((name) => [name, inJava(fastFormats[name])] as const),
  ['uri', URI],
  ['url', URI],
  ['byte', `\\A(?:${BASE64}{4})*+(?:${BASE64}{2}==|${BASE64}{3}=)?\\z`],
]);

/** Any text has these. */
const FREE_FORMATS = ['password', 'binary'];

const LARGEST_FLOAT = '3.4028235e38';

function numberRange(format: string): [string, string] | undefined {
  if (format === 'f32') return [`-${LARGEST_FLOAT}`, LARGEST_FLOAT];
  const [, sign, bits] = /^([iu])(8|16|32|64|128)$/.exec(format) ?? [];
  const span = 2n ** BigInt(bits ?? 0);
  return sign ? (sign === 'u' ? ['0', `${span - 1n}`] : [`${-span / 2n}`, `${span / 2n - 1n}`]) : undefined;
}

function readFormat(format: string, { name, fieldPath, shape }: Site): Reading[] {
  const rule = `${name}.format`;
  const isNumber = shape.family === 'integer' || shape.family === 'number';
  if (shape.format || FREE_FORMATS.includes(format) || (isNumber && format === 'f64')) return [];
  const [limit, upper] = (isNumber && numberRange(format)) || [];
  if (limit) return [enforce(rule, [fieldPath], { kind: 'bound', operator: 'within', limit, upper })];
  const regex = (shape.family ?? 'string') === 'string' && STRING_FORMATS.get(format.toLowerCase());
  return [
    regex
      ? enforce(rule, [fieldPath], { kind: 'valid', format, regex })
      : skip(rule, `Weir knows no format "${format}" for this type`),
  ];
}

function readOption(key: string, options: Options, site: Site, at: Path): Reading[] {
  const { name, fieldPath, shape } = site;
  const value = options[key];
  const use = (check: Check): Reading[] => [enforce(`${name}.${key}`, [fieldPath], check)];
  const bound = (operator: Comparison): Reading[] => {
    // In ODCS 3.0 an exclusive bound is a flag on the plain one.
    if (typeof value === 'boolean') return [];
    const read = readLimit(String(value), shape);
    return 'limit' in read
      ? use({ kind: 'bound', operator, ...read })
      : [refuse(at, `the bound of "${name}" must be ${read.wanted}`)];
  };
  const length = (unit?: 'item' | 'key'): Reading[] =>
    use({
      kind: 'length',
      operator: key.startsWith('min') ? '>=' : key.startsWith('max') ? '<=' : '=',
      limit: Number(value),
      ...(unit && { unit }),
    });
  switch (key) {
    case 'minimum':
      return bound(options.exclusiveMinimum === true ? '>' : '>=');
    case 'maximum':
      return bound(options.exclusiveMaximum === true ? '<' : '<=');
    case 'exclusiveMinimum':
      return bound('>');
    case 'exclusiveMaximum':
      return bound('<');
    case 'minLength':
    case 'maxLength':
      return length();
    case 'minItems':
    case 'maxItems':
    case 'dimensions':
      return length('item');
    case 'minProperties':
    case 'maxProperties':
      return length('key');
    case 'pattern':
      return withPattern(String(value), name, at, use);
    case 'format':
      return shape.format && withMonth(String(value)) !== value
        ? [warn(at, `has minutes in place of the month, so Weir reads it as ${shape.format}`)]
        : readFormat(String(value), site);
    case 'enum':
      return use({ kind: 'valid', values: options.enum });
    case 'required':
      return options.required?.length ? use({ kind: 'hasKeys', keys: options.required }) : [];
    case 'uniqueItems':
      return value ? use({ kind: 'distinctItems' }) : [];
    case 'normalized':
      return value ? use({ kind: 'normalized' }) : [];
    case 'timezone':
      // A default zone is for the values that name none.
      return value && options.defaultTimezone ? [] : use({ kind: 'zone', isNamed: Boolean(value) });
    case 'defaultTimezone':
      return when(!isTimeZone(String(value)), refuse(at, 'must be a time zone such as Europe/Berlin'));
    case 'multipleOf':
      return NUMERAL.test(String(value)) && Number(value) > 0
        ? use({ kind: 'multipleOf', divisor: String(value) })
        : [refuse(at, 'needs a number above 0')];
    default:
      return unknownKeys({ [key]: value }, KEYS.options, at.slice(0, -1), name);
  }
}

/** Limits that no value can meet. */
function contradictions(options: Options, path: Path): Reading[] {
  const pairs = [
    ...['minimum', 'exclusiveMinimum'].flatMap((low) => ['maximum', 'exclusiveMaximum'].map((high) => [low, high])),
    ...['Length', 'Items', 'Properties'].map((unit) => [`min${unit}`, `max${unit}`]),
  ];
  const isLimit = (key: string): boolean => ['string', 'number'].includes(typeof options[key]);
  return pairs.flatMap(([low = '', high = '']) =>
    when(
      isLimit(low) && isLimit(high) && compareLimits(String(options[low]), String(options[high])) > 0,
      refuse([...path, low], `is above the ${high} of ${options[high]}, so no value can pass`),
    ),
  );
}

/** The rules in a property's `logicalTypeOptions`. */
export function readOptions({ logicalTypeOptions: options }: Item, site: Site): Reading[] {
  if (!options) return [];
  const path = [...site.path, 'logicalTypeOptions'];
  const readings = Object.keys(options).flatMap((key) => {
    if (options[key] === undefined) return [];
    const [, homes] = HOMES.find(([keys]) => keys.test(key)) ?? [];
    return homes && !homes.includes(site.shape.family)
      ? refuse(
          [...path, key],
          `needs "${site.name}" to be of the type ${homes
            .filter(Boolean)
            .join(', ')
            .replace(/, (?=\w+$)/, ' or ')}`,
        )
      : statedAt([...path, key], readOption(key, options, site, [...path, key]));
  });
  return readings.some((reading) => 'problem' in reading) ? readings : [...readings, ...contradictions(options, path)];
}
