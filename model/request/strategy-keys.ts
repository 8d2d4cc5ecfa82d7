import { z } from 'zod';
import { text, writtenAs } from './options.js';

/** What the strategies of reads and of writes have in common. */

const options = z.record(z.string(), z.json()).default({});

/** One that the worker has under a name. */
export const custom = z.strictObject({ strategy: z.literal('custom'), use: text, options });

export const strictKeys = {
  strategy: z.literal('strict'),
  failOnWarnings: z.boolean().default(false),
  failureMessage: text.max(1000).optional(),
};

type Short = { use: string; options?: z.input<typeof options> };

function spelledOut(given: unknown): unknown {
  if (typeof given === 'string') return { strategy: given };
  return typeof given === 'object' && given && 'use' in given ? { strategy: 'custom', ...given } : given;
}

/** `split` is short for `{ strategy: split }`, and `{ use: NAME }` for a `custom` one. */
export const strategySchema = <const Name extends string, Schema extends z.ZodType<unknown, { strategy: Name }>>(
  names: readonly Name[],
  schema: Schema,
) =>
  writtenAs(
    z
      .preprocess(
        (given: Name | Short | z.input<Schema>) => spelledOut(given),
        z.looseObject({ strategy: z.enum(names) }),
      )
      .pipe(schema as z.ZodType<z.output<Schema>, { strategy: Name }>),
    z.enum(names.filter((name) => name !== 'custom')),
    custom.omit({ strategy: true }),
    schema,
  );

export const readStrategy = strategySchema(
  ['block', 'noop', 'strict', 'custom'],
  z.discriminatedUnion('strategy', [
    z.strictObject({ strategy: z.enum(['block', 'noop']) }),
    z.strictObject(strictKeys),
    custom,
  ]),
);

export type ReadStrategy = Exclude<z.output<typeof readStrategy>, { strategy: 'custom' }>;
