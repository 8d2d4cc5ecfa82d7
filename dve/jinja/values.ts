/** Values as Python has them: an int is a `bigint`, a float a `number`, and a dict a `Map`. */
export type Value = null | boolean | bigint | number | string | Value[] | Map<string, Value> | Special;

/** A date, time or decimal by the text that Python prints, or the name of a variable that nobody set. */
export interface Special {
  kind: 'date' | 'datetime' | 'decimal' | 'undefined';
  text: string;
}

export class TemplateError extends Error {}

export const is = (value: Value | undefined, ...kinds: Special['kind'][]): value is Special =>
  typeof value === 'object' && value !== null && 'kind' in value && kinds.includes(value.kind);

export const missing = (name: string): Special => ({ kind: 'undefined', text: name });

/** The key of an object that stands for a number which JSON would change, such as `2.0`. It holds the number's text. */
export const NUMBER = '__number__';

export function fromJson(json: unknown): Value {
  if (Array.isArray(json)) return json.map(fromJson);
  if (typeof json === 'number') return Number.isInteger(json) ? BigInt(json) : json;
  if (typeof json !== 'object' || json === null) return (json ?? null) as Value;
  if (NUMBER in json) return (/^-?\d+$/.test(String(json[NUMBER])) ? BigInt : Number)(String(json[NUMBER]));
  return new Map(Object.entries(json).map(([key, value]) => [key, fromJson(value)]));
}

function floatText(value: number): string {
  if (!Number.isFinite(value)) return String(value).toLowerCase().replace('infinity', 'inf');
  const size = Math.abs(value);
  if (size >= 1e16 || (size && size < 1e-4)) return value.toExponential().replace(/e([+-])(\d)$/, 'e$10$2');
  return Number.isInteger(value) ? `${Object.is(value, -0) ? '-0' : value}.0` : String(value);
}

export function str(value: Value): string {
  if (typeof value === 'string') return value;
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return floatText(value);
  if (Array.isArray(value)) return `[${value.map(repr).join(', ')}]`;
  if (value instanceof Map) return `{${[...value].map(([key, item]) => `${repr(key)}: ${repr(item)}`).join(', ')}}`;
  return value.kind === 'undefined' ? `{{${value.text}}}` : value.text;
}

const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\' };

export function repr(value: Value): string {
  if (is(value, 'decimal')) return `Decimal('${value.text}')`;
  if (is(value, 'date', 'datetime')) {
    const parts = value.text.split(/\D/).map(Number);
    return `datetime.${value.kind}(${(parts.length === 6 && !parts[5] ? parts.slice(0, 5) : parts).join(', ')})`;
  }
  if (typeof value !== 'string') return str(value);
  const body = value.replace(/[\n\r\t\\]/g, (char) => ESCAPES[char] ?? char);
  return body.includes("'") && !body.includes('"') ? `"${body}"` : `'${body.replaceAll("'", "\\'")}'`;
}

export const isNumberLike = (value: Value): boolean =>
  ['boolean', 'bigint', 'number'].includes(typeof value) || is(value, 'decimal');

export function numberOf(value: Value): number {
  if (!isNumberLike(value)) throw new TemplateError(`${repr(value)} is not a number`);
  return Number(is(value, 'decimal') ? value.text : value);
}

export function iterate(value: Value): Value[] {
  if (typeof value === 'string' || Array.isArray(value)) return [...value];
  if (value instanceof Map) return [...value.keys()];
  if (is(value, 'undefined')) return [];
  throw new TemplateError(`${repr(value)} has no items`);
}

export function isTrue(value: Value): boolean {
  if (isNumberLike(value)) return numberOf(value) !== 0;
  return value !== null && (is(value, 'date', 'datetime') || iterate(value).length > 0);
}

export const equal = (a: Value, b: Value): boolean =>
  isNumberLike(a) && isNumberLike(b) ? compare(a, b) === 0 : repr(a) === repr(b);

export function compare(a: Value, b: Value): number {
  const key = (value: Value): bigint | number | string =>
    typeof value === 'bigint' ? value : isNumberLike(a) && isNumberLike(b) ? numberOf(value) : str(value);
  const left = key(a);
  const right = key(b);
  return left < right ? -1 : left > right ? 1 : 0;
}

/** No template can make a text or list longer than this. */
export const MOST = 1_000_000;

export function bounded(size: number): number {
  if (size > MOST) throw new TemplateError('it makes too long a text or list');
  return Math.max(size, 0);
}
