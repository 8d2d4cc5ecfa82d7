import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import type { Checked, Problem } from './errors.js';
import { quote, shorten, some } from './text.js';

/** The allowed word of which this one may be a misspelling. */
export function nearest(word: string, allowed: readonly string[]): string | undefined {
  if (allowed.length === 0) return undefined;
  const folded = allowed.map((candidate) => candidate.toLowerCase());
  const typed = word.slice(0, 100).toLowerCase();
  const best = closest(typed, folded);
  return distance(typed, best) <= Math.max(2, typed.length / 3) ? allowed[folded.indexOf(best)] : undefined;
}

/** Names the nearest of the words that are allowed, or all of them when none is near. */
export function suggest(word: string, allowed: readonly string[]): string {
  const meant = nearest(word, allowed);
  if (meant !== undefined) return `; did you mean "${meant}"?`;
  return allowed.length ? `; choose from ${some(allowed, 14)}` : '';
}

export const NOUNS: Record<string, string> = {
  string: 'text',
  object: 'a set of keys',
  record: 'a set of keys',
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  integer: 'a whole number',
  null: 'empty',
  number: 'a number',
};

const KEYS = '\u0000';

function phrase(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing';
  switch (issue.code) {
    case 'invalid_type': {
      const [key] = typeof issue.input === 'string' ? Object.keys((issue.inst as z.ZodObject)?.shape ?? {}) : [];
      return `must be ${NOUNS[issue.expected] ?? issue.expected}${key ? `, such as { ${key}: … }` : ''}`;
    }
    case 'invalid_value':
      return `${quote(String(issue.input))} is not allowed${suggest(String(issue.input), issue.values.map(String))}`;
    case 'too_small':
      return issue.origin === 'number' ? `must be at least ${issue.minimum}` : 'must not be empty';
    case 'unrecognized_keys':
      // Only here is the schema at hand, so the keys that it knows travel in the message.
      return Object.keys((issue.inst as z.ZodObject).shape).join(KEYS);
    default:
      return undefined;
  }
}

function problemsOf(issue: z.core.$ZodIssue): Problem[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({
      path: [...issue.path, shorten(key, 100)],
      message: `unknown key${suggest(key, issue.message.split(KEYS))}`,
      meant: nearest(key, issue.message.split(KEYS)),
    }));
  }
  // Of a union's forms, the one that the value has the shape of knows best what is wrong.
  const wrongShape = (inner: z.core.$ZodIssue): boolean =>
    inner.path.length === 0 && /^invalid_(type|union)/.test(inner.code);
  const meant = issue.code === 'invalid_union' ? issue.errors.filter((form) => !form.some(wrongShape)) : [];
  if (meant.length !== 1) return [{ path: issue.path, message: issue.message }];
  return meant.flat().flatMap((inner) => problemsOf({ ...inner, path: [...issue.path, ...inner.path] }));
}

/** Parses with a schema, and words each problem for whoever wrote the value. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): Checked<z.output<Schema>> {
  const parsed = schema.safeParse(input, { error: phrase });
  return parsed.success ? { value: parsed.data } : { problems: parsed.error.issues.flatMap(problemsOf) };
}
