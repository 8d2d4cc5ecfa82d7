import type { z } from 'zod';
import type { Checked, Problem } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import type { Path } from '../reading.js';
import { QUERY_PLACEHOLDERS } from './query.js';

export type Variables = (name: string, hasDefault?: boolean) => string | undefined;

const TOKEN = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Nothing is read from these, so their variables need no values. */
const UNREAD =
  /^(description|businessName|examples|tags|authoritativeDefinitions|transform.*|implementation|context|synonyms|roles|label|customProperties)$/;

/** Checks the part of a document at `path`, with `${NAME}` and `${NAME:-default}` filled in. */
export function readPart<Schema extends z.ZodType>(
  schema: Schema,
  part: unknown,
  path: Path,
  variables: Variables,
): Checked<z.output<Schema>> {
  const unset: Problem[] = [];
  const fill = (value: unknown, at: Path): unknown => {
    if (Array.isArray(value)) return value.map((item, index) => fill(item, [...at, index]));
    if (typeof value === 'object' && value)
      return Object.fromEntries(
        Object.entries(value).map(([key, child]) => [key, UNREAD.test(key) ? child : fill(child, [...at, key])]),
      );
    if (typeof value !== 'string') return value;
    return value.replace(TOKEN, (token, name: string, fallback?: string) => {
      if (at.at(-1) === 'query' && QUERY_PLACEHOLDERS.includes(name)) return token;
      const filled = fallback === undefined ? variables(name) : variables(name, true) || fallback;
      if (filled === undefined)
        unset.push({
          path: at,
          message: `the variable ${name} has no value. Set it in the environment, or under variables in the request`,
          lacks: 'variable',
        });
      return filled ?? token;
    });
  };
  const checked = parseInput(schema, fill(part, path));
  if (unset.length) return { problems: unset };
  return checked.problems
    ? { problems: checked.problems.map((problem) => ({ ...problem, path: [...path, ...problem.path] })) }
    : checked;
}

/** For reading a contract without running it: a variable that has no value stays as it is written. */
export const orToken =
  (variables: Variables): Variables =>
  (name, hasDefault) =>
    variables(name) ?? (hasDefault ? undefined : `\${${name}}`);
