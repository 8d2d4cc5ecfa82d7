import { z } from 'zod';
import { toJavaRegex } from '../../formats/regex.js';
import { NUMERAL } from '../../model/contract/conditions.js';
import { messageOf } from '../../model/text.js';
import type { DateFormat, Scalar } from '../model/dischema.js';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const DAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
const short = (names: string[]): string => names.map((name) => name.slice(0, 3)).join('|');

/** Each directive as Python writes it, and what else Python reads for it. */
const DIRECTIVES: Record<string, [written: string, read?: string]> = {
  Y: ['(?!0000)\\d{4}'],
  y: ['\\d\\d'],
  m: ['1[0-2]|0[1-9]', '[1-9]'],
  d: ['3[01]|[12]\\d|0[1-9]', ' ?[1-9]'],
  j: ['36[0-6]|3[0-5]\\d|[12]\\d\\d|0[1-9]\\d|00[1-9]', '[1-9]\\d|0?[1-9]'],
  H: ['2[0-3]|[01]\\d', '\\d'],
  I: ['1[0-2]|0[1-9]', '[1-9]'],
  M: ['[0-5]\\d', '\\d'],
  S: ['[0-5]\\d', '\\d'],
  f: ['\\d{6}', '\\d{1,5}'],
  z: ['[+-]\\d\\d[0-5]\\d', '[+-]\\d\\d:[0-5]\\d|Z'],
  Z: ['UTC', 'GMT'],
  p: ['AM|PM'],
  b: [short(MONTHS)],
  B: [MONTHS.join('|')],
  a: [short(DAYS)],
  A: [DAYS.join('|')],
};

/** `source` is a regular expression with directives in it. */
function dateFormat(source: string, isStrict = false): DateFormat {
  const groups: string[] = [];
  const pattern = source.replace(/\\.|\(\?<\w|%(.?)/g, (token, letter?: string) => {
    if (token.startsWith('(')) groups.push('');
    if (letter === undefined) return token;
    if (letter === '%') return '%';
    const forms = DIRECTIVES[letter];
    if (!forms) throw new SyntaxError(`the directive ${token} is not supported`);
    groups.push(letter);
    return `(${isStrict ? forms[0] : forms.join('|')})`;
  });
  return { pattern: `${isStrict ? '' : '(?i)'}^${pattern}\\z`, groups };
}

/** Accepts what Python's `strptime` does. Strictly, only what its `strftime` would give back. */
const strptime = (format: string, isStrict = false): DateFormat =>
  dateFormat(format.replace(/[\\^$.|?*+()[\]{}]/g, '\\$&').replace(/\s+/g, isStrict ? '$&' : '\\s+'), isStrict);

const CLOCK = String.raw`%H(?<colon>:?)%M\k<colon>%S(?:\.%f)?`;

const ANY_TIME = dateFormat(`${CLOCK}(?: ?%p)?%z?`);

const general = dateFormat(String.raw`%Y(?<dash>-?)%m\k<dash>%d[T ]?${CLOCK}%z?`);

/** In the NHS's form of 16 digits, the last two are the hours of an offset. */
const ANY_DATETIME: DateFormat = {
  ...general,
  pattern: general.pattern.replace('|Z)', String.raw`|Z|(?<=^\d{8}T?\d{6})\d\d)`),
};

/** The error type of DVE's own checks. */
const own = { errorType: 'value_error' } as const;

const signs = Object.entries({ Positive: 'gt', NonNegative: 'ge', Negative: 'lt', NonPositive: 'le' });

/** The types that a name alone gives. */
export const NAMED_TYPES = new Map<string, Scalar>([
  ...Object.entries<Scalar>({
    str: { kind: 'text' },
    StrictStr: { kind: 'text' },
    int: { kind: 'integer' },
    float: { kind: 'float' },
    FiniteFloat: { kind: 'float', isFinite: true },
    bool: { kind: 'boolean' },
    date: { kind: 'date' },
    datetime: { kind: 'datetime' },
    time: { kind: 'time' },
    nhsnumber: { ...own, kind: 'nhsNumber', warns: true },
    permissivenhsno: { ...own, kind: 'nhsNumber' },
    orgid: { ...own, kind: 'text', pattern: '^[A-Z0-9]{3,5}\\z' },
    reportingperiodstart: { ...own, kind: 'date', dayOfMonth: 'first' },
    reportingperiodend: { ...own, kind: 'date', dayOfMonth: 'last' },
  }),
  ...signs.flatMap(([sign, limit]): [string, Scalar][] => [
    [`${sign}Int`, { kind: 'integer', limits: { [limit]: '0' } }],
    [`${sign}Float`, { kind: 'float', limits: { [limit]: '0' } }],
  ]),
]);

const flag = z.boolean().optional();
const size = z.int().min(0).optional();
const number = z.coerce.string().regex(NUMERAL, 'must be a number').optional();
const day = z.iso.date('must be a date such as 2026-01-31').optional();
const numbers = { gt: number, ge: number, lt: number, le: number, multiple_of: number, strict: flag };
const days = { gt: day, ge: day, lt: day, le: day };
const zone = z.enum(['permit', 'forbid', 'require']).default('permit');

/** Text that `convert` takes without throwing. */
const convertible = (convert: (text: string) => unknown) =>
  z
    .string()
    .check(({ value, issues }) => {
      try {
        convert(value);
      } catch (error) {
        issues.push({ code: 'custom', input: value, message: messageOf(error) });
      }
    })
    .optional();

/** Rust's syntax is ECMA-262's, but for these forms and for classes that know Unicode. */
function fromRust(pattern: string): string {
  const posix = (_: string, name: string): string => `\\p{${name.charAt(0).toUpperCase()}${name.slice(1)}}`;
  return `(?U)${toJavaRegex(pattern.replaceAll('(?P<', '(?<').replace(/\[:(\w+):\]/g, posix))}`;
}

const format = convertible(strptime);

const typed = <Keys extends z.ZodRawShape>(
  keys: Keys,
  make: (given: z.output<z.ZodObject<Keys, z.core.$strict>>) => Scalar,
) => z.strictObject(keys).transform(make);

const characters = (allowed: string) =>
  typed(
    { max_digits: z.int().min(1).default(1), min_digits: size },
    ({ max_digits: most, min_digits: least = most }) => ({
      kind: 'text',
      strips: true,
      pattern: `^[${allowed}]{${least},${most}}\\z`,
    }),
  );

/** The types that take constraints. */
export const CALLABLES = new Map<string, z.ZodType<Scalar>>(
  Object.entries({
    constr: typed(
      {
        min_length: size,
        max_length: size,
        regex: convertible(fromRust),
        strip_whitespace: flag,
        to_lower: flag,
        strict: flag,
      },
      ({ min_length: minLength, max_length: maxLength, regex, strip_whitespace: strips }) => ({
        kind: 'text',
        minLength,
        maxLength,
        strips,
        pattern: regex && fromRust(regex),
      }),
    ),
    conint: typed(numbers, ({ strict, ...limits }) => ({ kind: 'integer', limits, refusesText: strict })),
    confloat: typed({ ...numbers, allow_inf_nan: flag }, ({ strict, allow_inf_nan: isOpen, ...limits }) => ({
      kind: 'float',
      limits,
      refusesText: strict,
      isFinite: isOpen === false,
    })),
    condecimal: typed(
      { ...numbers, max_digits: size, decimal_places: size },
      ({ strict, max_digits: maxDigits, decimal_places: decimalPlaces, ...limits }) => ({
        kind: 'decimal',
        limits,
        maxDigits,
        decimalPlaces,
        refusesText: strict,
      }),
    ),
    condate: typed(days, (limits) => ({ kind: 'date', limits })),
    postcode: z.object({ apply_normalize: z.boolean().default(true), pattern: convertible(fromRust) }).transform(
      ({ apply_normalize: normalises, pattern }): Scalar => ({
        ...own,
        kind: 'postcode',
        normalises,
        strips: true,
        pattern: pattern ? fromRust(pattern) : String.raw`(?i)^[a-z]{1,2}\d[a-z\d]?\s\d[a-z]{2}\z`,
      }),
    ),
    alphanumeric: characters('A-Za-z0-9'),
    identifier: characters("A-Za-z0-9 `|_\\-=/\\\\#:;().*!,+'^\\[\\]"),
    conformatteddate: typed(
      { ...days, date_format: format, strict: flag },
      ({ date_format: given, strict, ...limits }) => ({
        ...own,
        kind: 'date',
        limits,
        spelling: strptime(given ?? '%Y-%m-%d', strict),
      }),
    ),
    formatteddatetime: typed({ date_format: format, timezone_treatment: zone }, (given) => ({
      ...own,
      kind: 'datetime',
      spelling: given.date_format ? strptime(given.date_format) : ANY_DATETIME,
      zone: given.timezone_treatment,
    })),
    formattedtime: typed({ time_format: format, timezone_treatment: zone }, (given) => ({
      ...own,
      kind: 'time',
      spelling: given.time_format ? strptime(given.time_format) : ANY_TIME,
      pattern: given.time_format && String.raw`^\d\d:\d\d:\d\d(\.\d{6})?([+-]\d\d:\d\d)?\z`,
      zone: given.timezone_treatment,
    })),
  }),
);
