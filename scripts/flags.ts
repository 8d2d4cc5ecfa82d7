import { statSync } from 'node:fs';
import { BadRequest } from '../model/errors.js';
import type { ContractReference } from '../model/request/request.js';

export function pair(flag: string, option: string): [string, string] {
  const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(option) ?? [];
  if (!key) throw new BadRequest(`${flag} ${option}: write it as key=value`);
  return [key, value];
}

/** A key that is given more than once is a list. */
function readerOptions(given: string[]): object {
  const pairs = given.map((option) => pair('--option', option));
  return Object.fromEntries(
    pairs.map(([key, value]) => {
      const values = pairs.flatMap(([other, each]) => (other === key ? each : []));
      return [key, values.length > 1 ? values : value];
    }),
  );
}

export const parseVariables = (given: string[] = []): Record<string, string> =>
  Object.fromEntries(given.map((each) => pair('--var', each)));

/** The flags of the commands that take data in place of a request. */
export interface DataFlags {
  table?: boolean;
  format?: string;
  option?: string[];
  datasetVersion?: string;
}

export const sourceFromFlags = (
  data: string | undefined,
  { table, format, option = [], datasetVersion: version }: DataFlags,
): { options: object; format?: string; version?: string } => ({
  ...(data !== undefined && { [table ? 'table' : 'path']: data }),
  format,
  options: readerOptions(option),
  version,
});

/** A command's argument is a file if it looks like one, and otherwise names a contract of the catalogue. */
export const contractReference = (given: string): ContractReference =>
  /\.(ya?ml|json)$/i.test(given) || statSync(given, { throwIfNoEntry: false })?.isFile() ? { file: given } : given;

/** A name with a slash in it is a path. */
export const deltaPlace = (name: string): { path: string } | { table: string } =>
  name.includes('/') ? { path: name } : { table: name };
