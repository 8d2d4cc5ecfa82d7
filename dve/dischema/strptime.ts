import type { DateFormat } from '../model/dischema.js';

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
export const strptime = (format: string, isStrict = false): DateFormat =>
  dateFormat(format.replace(/[\\^$.|?*+()[\]{}]/g, '\\$&').replace(/\s+/g, isStrict ? '$&' : '\\s+'), isStrict);

const CLOCK = String.raw`%H(?<colon>:?)%M\k<colon>%S(?:\.%f)?`;

export const ANY_TIME = dateFormat(`${CLOCK}(?: ?%p)?%z?`);

const general = dateFormat(String.raw`%Y(?<dash>-?)%m\k<dash>%d[T ]?${CLOCK}%z?`);

/** In the NHS's form of 16 digits, the last two are the hours of an offset. */
export const ANY_DATETIME: DateFormat = {
  ...general,
  pattern: general.pattern.replace('|Z)', String.raw`|Z|(?<=^\d{8}T?\d{6})\d\d)`),
};
