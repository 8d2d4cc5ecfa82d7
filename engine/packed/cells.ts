import type { Element } from './elements.js';

/** What a workbook's cells mean, as text. */

const DAY_MS = 86_400_000;
/** 10000-01-01. */
const END_OF_DAYS = 2_958_466;
const DAYS_TO_1904 = 1462;

/** How a number is shown, where that changes what it means. `digits` is a code's pattern, such as `00000`. */
export type Style = 'date' | 'moment' | 'time' | 'duration' | { digits: string } | undefined;

/** The formats that a workbook names by number alone. Those from 27 to 36 and from 50 are East Asian or Thai. */
const BUILT_IN: [ids: RegExp, style: Style][] = [
  [/^(1[4-7]|2[7-9]|3[016]|5[0-8]|7[1-4]|81)$/, 'date'],
  [/^(22|77)$/, 'moment'],
  [/^(1[89]|2[01]|3[2-5]|4[57]|7[568]|80)$/, 'time'],
  [/^(46|79)$/, 'duration'],
];

export function styleOf(id: string, code?: string): Style {
  if (code === undefined) return BUILT_IN.find(([ids]) => ids.test(id))?.[1];
  const digits = code.replace(/;.*|[\\"]/g, '');
  if (/^0[0 -]*0$/.test(digits)) return { digits };
  const marks = code.replace(/standard|"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]/gi, '');
  if (marks.includes('[')) return 'duration';
  if (/[#?]|(?<![s.,0])0/i.test(marks)) return undefined;
  const hasClock = /[hs]/i.test(marks);
  if (/[dy]/i.test(marks)) return hasClock ? 'moment' : 'date';
  return hasClock ? 'time' : /m/i.test(marks) ? 'date' : undefined;
}

function dateText(serial: number, style: Style, is1904: boolean): string {
  const ms = Math.round(serial * DAY_MS);
  const days = Math.floor(ms / DAY_MS);
  const clock = new Date(ms).toISOString().slice(11, 23).replace('.000', '');
  if (style === 'duration') return String(Math.floor(ms / 3_600_000)).padStart(2, '0') + clock.slice(2);
  if (days === 0 && (style === 'time' || !is1904)) return clock;
  // The 1900 system counts a 29 February that never was.
  const since = is1904 ? days + DAYS_TO_1904 : days + Number(days < 60);
  const day =
    !is1904 && days === 60 ? '1900-02-29' : new Date(Date.UTC(1899, 11, 30 + since)).toISOString().slice(0, 10);
  return style === 'date' && ms % DAY_MS === 0 ? day : `${day} ${clock}`;
}

function plainNumber(stored: string, value: number): string {
  if (/^-?\d+$/.test(stored)) return stored;
  if (Number.isSafeInteger(value)) return String(value);
  // A spreadsheet shows 15 digits. The rest is the noise of binary fractions.
  if (!Number.isInteger(value)) return String(Number(value.toPrecision(15)));
  // Zeros in the place of digits that the workbook lacks would make another id.
  const [, first = '', rest = '', power] = /^(-?\d)\.(\d+)e\+?(\d+)$/i.exec(stored) ?? [];
  return rest.length === Number(power) ? first + rest : stored.replace(/\.0+$/, '');
}

/** A number cell as ISO 8601 if it is shown as a date or time, else in plain digits. */
export function numberText(stored: string, style: Style, is1904: boolean): string {
  const value = Number(stored);
  if (!Number.isFinite(value)) return stored;
  if (typeof style === 'string' && value >= 0 && value < END_OF_DAYS) return dateText(value, style, is1904);
  const plain = plainNumber(stored, value);
  if (typeof style !== 'object' || !/^\d+$/.test(plain)) return plain;
  const places = style.digits.replace(/[ -]/g, '').length;
  const digits = [...plain.padStart(places, '0')];
  return digits.length > places ? plain : style.digits.replace(/0/g, () => digits.shift() ?? '');
}

/** A spreadsheet keeps 15 digits of what is typed, and puts zeros for the rest. */
export const looksRounded = (number: string): boolean => /^\d{15}0+$|^\d\.\d{14,}e\+?(1[5-9]|2\d)$/i.test(number);

export const unescaped = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));

/** Plain or in runs of several fonts. The reading aids of Japanese text are left out. */
export const stringText = ({ children }: Element): string =>
  children
    .map((child) => (child.name === 't' ? unescaped(child.text) : child.name === 'r' ? stringText(child) : ''))
    .join('');
