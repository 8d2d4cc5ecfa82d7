const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|seconds?)$/, 1000],
  [/^(m|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** Reads `500ms`, `1s` or `5 minutes`. 0 for anything else. */
export function millisecondsOf(duration: string): number {
  const [, amount = 0, unit = ''] = /^(\d{1,6}(?:\.\d+)?) ?([a-z]+)$/.exec(duration) ?? [];
  return Math.ceil(Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? 0));
}

export function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

export const timeOf = (iso: string): string => `${iso.slice(0, 16).replace('T', ' ')} UTC`;
