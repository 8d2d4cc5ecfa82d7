import { z } from 'zod';
import { countOrShare } from './changes.js';
import { custom, strategySchema, strictKeys } from './strategy-keys.js';
import { place } from './target.js';

const suffix = z.string().regex(/^[^/\\.`]*$/, 'must not hold a slash, dot or backtick');

const split = z.strictObject({
  strategy: z
    .literal('split')
    .describe('`split` writes the valid rows to the target, and quarantines the faulty ones in a table of rejects.'),
  validSuffix: suffix
    .default('')
    .describe("With `split`: a suffix for the target's name, under which the valid rows are written. Default: none."),
  rejectSuffix: suffix
    .min(1)
    .default('reject')
    .describe('With `split`: the suffix that names the rejects after the target, as in `orders_reject`.'),
  separator: z
    .string()
    .regex(/^[^\\.`]*$/, 'must not hold a backslash, dot or backtick')
    .default('_')
    .describe("With `split`: what stands between the target's name and a suffix."),
  rejects: place
    .optional()
    .describe('With `split`: a place of their own for the rejects (a dead letter table). Default: beside the target.'),
  maxRejected: countOrShare
    .optional()
    .describe(
      'With `split`: blocks the load if more rows are faulty than this count or share, such as `100` or `5%`. Default: no limit.',
    ),
});
export type Split = z.output<typeof split>;

const lenient = [
  split,
  z.strictObject({
    strategy: z
      .enum(['block', 'annotate', 'noop'])
      .describe(
        '`block` writes nothing if there is an error. `noop` writes every row, and `annotate` also adds `_errors` and `_warnings`.',
      ),
  }),
] as const;

const LENIENT = ['block', 'split', 'annotate', 'noop'] as const;

const strict = z.strictObject({
  ...strictKeys,
  base: strategySchema(LENIENT, z.discriminatedUnion('strategy', lenient))
    .prefault('noop')
    .describe('With `strict`: the strategy that decides what is written before the run fails, with any of its keys.'),
});

export const writeStrategy = strategySchema(
  [...LENIENT, 'strict', 'custom'],
  z.discriminatedUnion('strategy', [...lenient, strict, custom]),
);
