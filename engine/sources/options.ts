import type { Options } from '../../model/request/request.js';

/** Spark reads option names in any letter case. */
const isAmong = (key: string, names: readonly string[]): boolean =>
  names.some((name) => name.toLowerCase() === key.toLowerCase());

/** All values of an option that can be a list. */
export const optionValues = (options: Options, ...names: string[]): string[] =>
  Object.entries(options).flatMap(([key, value]) => (isAmong(key, names) ? [value].flat().map(String) : []));

export const option = (options: Options, ...names: string[]): string | undefined => optionValues(options, ...names)[0];

export function booleanOption(options: Options, name: string): boolean | undefined {
  const value = option(options, name);
  return value === undefined ? undefined : value.toLowerCase() === 'true';
}

export const without = (options: Options, ...names: string[]): Options =>
  Object.fromEntries(Object.entries(options).filter(([key]) => !isAmong(key, names)));

/** Without it, PostgreSQL's driver holds all of a query's rows in memory. Spark sets one only from 4.2. */
export const JDBC_READ: Options = { fetchsize: 1000 };

/** The user's options, with defaults for those that are absent in every letter case. */
export const overDefaults = (defaults: Options, options: Options): Options => ({
  ...without(defaults, ...Object.keys(options)),
  ...options,
});
