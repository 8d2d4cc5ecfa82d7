import { z } from 'zod';
import { NUMERAL } from '../contract/conditions.js';
import { parseFields } from '../contract/ddl.js';

/** The kinds of argument that check functions have. A variable's value is text, so text serves for any of them. */

export const words = z.union([z.string().min(1), z.number().transform(String)], {
  error: ({ input }) => (input === undefined ? 'is missing' : 'must be text'),
});

/** Each is a column's name or, failing that, an SQL expression. */
export const terms = z.array(words).min(1);

const TRUTHS: [RegExp, boolean][] = [
  [/^(true|yes|on)$/i, true],
  [/^(false|no|off)$/i, false],
];

/** Check files are YAML 1.1, where `yes` and `off` are booleans. */
export const flag = (fallback: boolean) =>
  z
    .preprocess((given) => TRUTHS.find(([format]) => format.test(String(given)))?.[1] ?? given, z.boolean())
    .default(fallback);

const numeric = (given: unknown): unknown => (typeof given === 'string' && NUMERAL.test(given) ? Number(given) : given);
export const whole = (least = Number.MIN_SAFE_INTEGER) => z.preprocess(numeric, z.int().min(least));
export const amount = z.preprocess(numeric, z.number().min(0));

export const oneOf = <const Name extends string>(...names: [Name, ...Name[]]) =>
  z.preprocess(
    (given) => names.find((name) => name.toLowerCase() === String(given).toLowerCase()) ?? given,
    z.enum(names),
  );

/** Text is a number, a date, a time, quoted text, a column or an expression. */
export type ArgumentValue = string | number | boolean | ArgumentValue[];

export const value: z.ZodType<ArgumentValue> = z.union(
  [
    z.string(),
    z.number(),
    z.boolean(),
    z.strictObject({ __decimal__: words }).transform((exact) => exact.__decimal__),
    z.array(z.lazy(() => value)),
  ],
  { error: ({ input }) => (input === undefined ? 'is missing' : 'must be a number, text, a date or a list') },
);

export const tolerances = { abs_tolerance: amount.optional(), rel_tolerance: amount.optional() };

export const ddl = z.string().refine(parseFields, 'must be a schema such as "id INT NOT NULL, tags ARRAY<STRING>"');

/** A column's text as a part of a default name. */
export const slug = (text: string): string =>
  text
    .slice(0, 255)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '_')
    .replace(/_+$/, '');

export const shown = (given: ArgumentValue | undefined): string =>
  Array.isArray(given) ? `[${given.map(shown).join(', ')}]` : String(given);

/** What a function takes, what a rule of it is called by default, and what is wrong where it is broken. */
export interface Signature<Args = never> {
  schema: z.ZodType;
  name(args: Args): string;
  fault(args: Args): string;
  /** True where it checks the table as a whole. */
  isWhole?(args: Args): boolean;
}

export type ArgumentsOf<Given extends { schema: z.ZodType }> = z.output<Given['schema']>;

/** A variable or, in a query, a table. */
export const PLACEHOLDER = /\{\{\s*([\w.-]+)\s*\}\}/g;
