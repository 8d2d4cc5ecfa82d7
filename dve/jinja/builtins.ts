import { DateTime } from 'luxon';
import {
  bounded,
  compare,
  is,
  isNumberLike,
  isTrue,
  iterate,
  missing,
  numberOf,
  repr,
  str,
  TemplateError,
  type Value,
} from './values.js';

/** All that a template can call. `arg` gives an argument by its place or name. */
export type Builtin = (self: Value, arg: (at: number, name?: string) => Value | undefined) => Value;

const table = (builtins: Record<string, Builtin>): ReadonlyMap<string, Builtin> => new Map(Object.entries(builtins));

export function dayOf(value: Value = null): DateTime {
  const day = DateTime.fromISO(str(value).replace(' ', 'T'), { zone: 'UTC' });
  if (!day.isValid) throw new TemplateError(`${repr(value)} is not a date`);
  return day;
}

const later =
  (unit: 'months' | 'years'): Builtin =>
  (self, arg) => ({
    kind: 'date',
    text: String(
      dayOf(self)
        .plus({ [unit]: numberOf(arg(0) ?? null) })
        .toISODate(),
    ),
  });

const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();

function stripped(text: string, chars: Value | undefined, start: boolean, end: boolean): string {
  const stays = (char: string): boolean => (chars ? !str(chars).includes(char) : /\S/.test(char));
  const all = [...text];
  return all.some(stays)
    ? all.slice(start ? all.findIndex(stays) : 0, end ? all.findLastIndex(stays) + 1 : undefined).join('')
    : '';
}

const ofText: Record<string, Builtin> = {
  upper: (self) => str(self).toUpperCase(),
  lower: (self) => str(self).toLowerCase(),
  capitalize: (self) => capital(str(self)),
  title: (self) => str(self).replace(/\p{L}+/gu, capital),
  replace(self, arg) {
    const parts = str(self).split(str(arg(0) ?? ''));
    const next = str(arg(1) ?? '');
    bounded(parts.length * next.length);
    return parts.join(next);
  },
};

function joined(items: Value, separator: Value = ''): string {
  const texts = iterate(items).map(str);
  bounded(texts.reduce((size, text) => size + text.length + str(separator).length, 0));
  return texts.join(str(separator));
}

const asNumber = (value: Value): number =>
  isNumberLike(value) ? numberOf(value) : typeof value === 'string' && value.trim() ? Number(value) : Number.NaN;

const sorted = (self: Value): Value[] => iterate(self).sort(compare);
const orElse: Builtin = (self, arg) =>
  is(self, 'undefined') || (isTrue(arg(1, 'boolean') ?? false) && !isTrue(self))
    ? (arg(0, 'default_value') ?? '')
    : self;
const length: Builtin = (self) => BigInt(iterate(self).length);

const printf: Builtin = (self, arg) => {
  let at = 0;
  return str(self).replace(/%(?:%|(0?)(\d{0,3})(?:\.(\d\d?))?([sdfr]))/g, (_, zero, width, places, kind) => {
    if (!kind) return '%';
    const value = arg(at++) ?? null;
    const number = (): string =>
      kind === 'f' ? numberOf(value).toFixed(places ?? 6) : String(Math.trunc(numberOf(value)));
    return (kind === 's' ? str(value) : kind === 'r' ? repr(value) : number()).padStart(width, zero || ' ');
  });
};

export const FILTERS = table({
  ...ofText,
  default: orElse,
  d: orElse,
  length,
  count: length,
  format: printf,
  string: str,
  safe: (self) => self,
  trim: (self, arg) => stripped(str(self), arg(0), true, true),
  list: iterate,
  join: (self, arg) => joined(self, arg(0, 'd')),
  first: (self) => iterate(self)[0] ?? missing('first'),
  last: (self) => iterate(self).at(-1) ?? missing('last'),
  sort: (self, arg) => (isTrue(arg(0, 'reverse') ?? false) ? sorted(self).reverse() : sorted(self)),
  reverse: (self) => (typeof self === 'string' ? joined(iterate(self).reverse()) : iterate(self).reverse()),
  unique: (self) => [...new Map(iterate(self).map((item) => [repr(item), item])).values()],
  min: (self) => sorted(self)[0] ?? missing('min'),
  max: (self) => sorted(self).at(-1) ?? missing('max'),
  sum(self) {
    const sum = iterate(self).reduce((all: number, item) => all + numberOf(item), 0);
    return iterate(self).every((item) => typeof item === 'bigint') ? BigInt(sum) : sum;
  },
  map(self, arg) {
    const attribute = arg(-1, 'attribute');
    const filter = FILTERS.get(str(arg(0) ?? ''));
    if (attribute)
      return iterate(self).map((item) => (item instanceof Map ? (item.get(str(attribute)) ?? null) : null));
    if (!filter) throw new TemplateError('map needs an attribute or the name of a filter');
    return iterate(self).map((item) => filter(item, (at, name) => arg(at + 1, name)));
  },
  abs: (self) => (typeof self === 'bigint' ? (self < 0n ? -self : self) : Math.abs(numberOf(self))),
  int: (self, arg) =>
    Number.isFinite(asNumber(self)) ? BigInt(Math.trunc(asNumber(self))) : (arg(0, 'default') ?? 0n),
  float: (self, arg) => (Number.isNaN(asNumber(self)) ? (arg(0, 'default') ?? 0) : asNumber(self)),
  round: (self, arg) =>
    typeof self === 'bigint' ? self : Number(numberOf(self).toFixed(numberOf(arg(0, 'precision') ?? 0))),
  tojson: (self) =>
    Array.isArray(self) ? `[${self.map((item) => JSON.stringify(str(item))).join(', ')}]` : JSON.stringify(str(self)),
  add_months: later('months'),
  add_years: later('years'),
  days_until(self, arg) {
    const { days } = dayOf(arg(0, 'end_date')).startOf('day').diff(dayOf(self).startOf('day'), 'days');
    return BigInt(days + Number(isTrue(arg(1, 'include_end') ?? true)));
  },
});

const DIRECTIVES = new Map(
  'Yyyyy yyy mMM ddd HHH Ihh Mmm Sss bMMM BMMMM aEEE AEEEE pa jooo'.split(' ').map((pair) => [pair[0], pair.slice(1)]),
);

const entries = (self: Value): [string, Value][] => (self instanceof Map ? [...self] : []);

/** The part of Python's format language that messages use for numbers, such as `,.2f` or `05d`. */
function formatted(value: Value, spec: string): string {
  const match = /^(0?)(\d{0,3})(,?)(?:\.(\d\d?)([f%])|d)?$/.exec(spec);
  if (!match) throw new TemplateError(`there is no format "${spec}"`);
  const [, zero, width, comma, places, kind] = match;
  const plain = places ? (numberOf(value) * (kind === '%' ? 100 : 1)).toFixed(Number(places)) : str(value);
  const grouped = comma ? plain.replace(/\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ',')) : plain;
  const text = grouped + (kind === '%' ? kind : '');
  if (!isNumberLike(value)) return text.padEnd(Number(width));
  return text.padStart(Number(width), zero || ' ').replace(/^(0+)-/, '-$1');
}

export const METHODS = table({
  ...ofText,
  strip: (self, arg) => stripped(str(self), arg(0), true, true),
  lstrip: (self, arg) => stripped(str(self), arg(0), true, false),
  rstrip: (self, arg) => stripped(str(self), arg(0), false, true),
  startswith: (self, arg) => str(self).startsWith(str(arg(0) ?? '')),
  endswith: (self, arg) => str(self).endsWith(str(arg(0) ?? '')),
  split: (self, arg) => (arg(0) ? str(self).split(str(arg(0) ?? '')) : str(self).split(/\s+/).filter(Boolean)),
  join: (self, arg) => joined(arg(0) ?? [], self),
  zfill: (self, arg) => str(self).padStart(bounded(numberOf(arg(0) ?? 0)), '0'),
  format(self, arg) {
    let next = 0;
    return str(self).replace(/\{\{|\}\}|\{(\w*)(?::([^{}]*))?\}/g, (whole, name?: string, spec = '') =>
      name === undefined ? whole.slice(1) : formatted(arg(name ? Number(name) : next++, name) ?? null, spec),
    );
  },
  items: entries,
  keys: iterate,
  values: (self) => entries(self).map(([, value]) => value),
  get: (self, arg) => new Map(entries(self)).get(str(arg(0) ?? null)) ?? arg(1) ?? null,
  isoformat: (self) => str(self).replace(' ', 'T'),
  date: (self) => ({ kind: 'date', text: String(dayOf(self).toISODate()) }),
  strftime: (self, arg) =>
    str(arg(0) ?? '').replace(/%(.)/g, (_, letter) =>
      DIRECTIVES.has(letter) ? dayOf(self).toFormat(DIRECTIVES.get(letter) ?? '', { locale: 'en-US' }) : letter,
    ),
});

export const FUNCTIONS = table({
  repr: (_, arg) => repr(arg(0) ?? null),
  str: (_, arg) => str(arg(0) ?? null),
  raise(_, arg) {
    throw new TemplateError(str(arg(0) ?? ''));
  },
  range(_, arg) {
    const [start, end] = (arg(1) === undefined ? [0, arg(0)] : [arg(0), arg(1)]).map((each) => numberOf(each ?? null));
    const first = start ?? 0;
    const step = numberOf(arg(2) ?? 1) || 1;
    return Array.from({ length: bounded(Math.ceil(((end ?? 0) - first) / step)) }, (_, at) =>
      BigInt(first + at * step),
    );
  },
});

export const TESTS = table({
  defined: (self) => !is(self, 'undefined'),
  undefined: (self) => is(self, 'undefined'),
  none: (self) => self === null,
  true: (self) => self === true,
  false: (self) => self === false,
  boolean: (self) => typeof self === 'boolean',
  string: (self) => typeof self === 'string',
  number: isNumberLike,
  integer: (self) => typeof self === 'bigint',
  float: (self) => typeof self === 'number',
  mapping: (self) => self instanceof Map,
  iterable: (self) => typeof self === 'string' || Array.isArray(self) || self instanceof Map,
  sequence: (self) => typeof self === 'string' || Array.isArray(self),
  odd: (self) => numberOf(self) % 2 !== 0,
  even: (self) => numberOf(self) % 2 === 0,
});
