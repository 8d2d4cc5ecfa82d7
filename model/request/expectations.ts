import { z } from 'zod';
import { parseType } from '../contract/ddl.js';
import { text } from './options.js';

const expectation = z
  .union(
    [
      text,
      z.strictObject({
        sql: text.describe('A Spark SQL condition that each row should meet. NULL passes.'),
        action: z
          .enum(['warn', 'drop', 'fail'])
          .default('warn')
          .describe(
            '`warn` only counts the rows that fail. `drop` is an error, so `split` sends the row to the rejects, and `fail` blocks the load under any strategy.',
          ),
      }),
    ],
    'must be SQL, or { sql, action }',
  )
  .transform((given) => (typeof given === 'string' ? { sql: given, action: 'warn' as const } : given));

/** By their names. */
export const expectations = z.record(z.string(), expectation);
export type Expectations = z.output<typeof expectations>;

export const ddlType = text
  .refine(parseType, 'must be a type such as bigint, decimal(10, 2) or array<string>')
  .refine(
    (type) => !/"notNull":/.test(JSON.stringify(parseType(type)) ?? ''),
    'NOT NULL is not held within a type. A contract can require a nested field',
  );

/** The columns of a load without a contract, in their order. One without a type keeps that of its source. */
export const declaredColumns = z.array(
  z.strictObject({
    name: text.describe('The name of the column.'),
    type: ddlType
      .optional()
      .describe('A Spark type to cast the column to, such as `decimal(10, 2)`. Default: the type that the source has.'),
  }),
);

/** The same as entries of a check file. */
export const asChecks = (given: Expectations = {}): object[] =>
  Object.entries(given).map(([name, { sql: expression, action }]) => ({
    name,
    criticality: action === 'warn' ? 'warn' : 'error',
    check: { function: 'sql_expression', arguments: { expression } },
  }));
