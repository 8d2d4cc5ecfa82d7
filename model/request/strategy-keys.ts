import { z } from 'zod';
import { text, writtenAs } from './options.js';

/** What the strategies of reads and of writes have in common. */

const options = z.record(z.string(), z.json()).default({});

/** One that the worker has under a name. */
export const custom = z.strictObject({
  strategy: z
    .literal('custom')
    .describe('`custom` calls a strategy of your own. With `use`, this key can be left out.'),
  use: text.describe("With `custom`: the name of the strategy among the worker's `strategies`."),
  options: options.describe('With `custom`: values to pass to your strategy.'),
});

export const strictKeys = {
  strategy: z
    .literal('strict')
    .describe('`strict` fails the run on any error. For a target, it first writes what `base` would.'),
  failOnWarnings: z.boolean().default(false).describe('With `strict`: warnings fail the run too.'),
  failureMessage: text.max(1000).optional().describe('With `strict`: your own text for the reason of the failure.'),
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
    z.strictObject({
      strategy: z
        .enum(['block', 'noop'])
        .describe(
          '`block` stops the run on any error in the source. `noop` lets the source pass, and reports its findings.',
        ),
    }),
    z.strictObject(strictKeys),
    custom,
  ]),
);

export type ReadStrategy = Exclude<z.output<typeof readStrategy>, { strategy: 'custom' }>;
