import type { NamedShape, Shape } from '../../model/contract/contract.js';
import type { Check, FieldPath } from '../../model/contract/rules.js';
import { nearest, suggest } from '../../model/parse-input.js';
import { messageOf } from '../../model/text.js';
import { type Path, type Reading, refuse, skip } from '../reading.js';
import { toJavaRegex } from '../regex.js';
import type { Keys } from './schema.js';

/** The object that is being read. */
export interface ContractScope {
  name: string;
  /** Its name, physical name and id. */
  names: string[];
  columns: NamedShape[];
}

/** A property at any depth. */
export interface Site {
  /** In the contract's own names, such as `lines[].price`. */
  name: string;
  fieldPath: FieldPath;
  shape: Shape;
  path: Path;
}

/** A key that is near one that Weir reads is a misspelt rule. Any other may be a rule of some other tool. */
export function unknownKeys(given: object, { read, notes }: Keys, path: Path, owner?: string): Reading[] {
  return Object.keys(given).flatMap((key) => {
    if (read.includes(key) || notes.includes(key)) return [];
    const known = [...read, ...notes];
    const meant = nearest(key, known);
    return meant && read.includes(meant)
      ? { problem: { path: [...path, key], message: `unknown key${suggest(key, known)}`, meant } }
      : skip(owner ? `${owner}.${key}` : key, 'ODCS has no such key there');
  });
}

/** Passes the check for a pattern to `use`, or refuses a pattern that is not valid. */
export function withPattern(
  pattern: string,
  owner: string,
  path: Path,
  use: (check: Check & { kind: 'valid' }) => Reading[],
): Reading[] {
  let regex: string;
  try {
    regex = toJavaRegex(pattern);
  } catch (error) {
    return [refuse(path, `the pattern of "${owner}" is not valid: ${messageOf(error).split(': ').at(-1)}`)];
  }
  return use({ kind: 'valid', pattern, regex });
}
