import { z } from 'zod';
import { isTimeZone } from '../time.js';
import { checkKeys } from './check-keys.js';
import { runKeys, stewardKeys } from './governance-keys.js';
import { text } from './options.js';
import { type Source, source } from './source.js';

export const loadId = z.union([text.max(200), z.number().transform(String)], 'must be text');

/** `self` is the load's own rows. `false` leaves the keys unchecked, and `off` also says why. */
export const reference = z.union(
  [
    z.literal(false),
    z.literal('self'),
    z.strictObject({
      off: text.describe('Leaves these foreign keys unchecked. The text is the reason that `notEnforced` gives.'),
    }),
    source,
  ],
  'must be a source, or false',
);

/** The keys that loads, streams and reads have in common. */
export const shared = {
  source: source.transform((given): Source => given).describe('What to read: files, a table, a query or a topic.'),
  references: z
    .record(z.string(), reference)
    .optional()
    .describe(
      "Where the tables are that foreign keys and checks refer to, by name. `self` is the load's own rows, and `false` or `{ off: REASON }` leaves a foreign key unchecked.",
    ),
  ...runKeys,
  ...stewardKeys,
  ...checkKeys,
  root: text
    .optional()
    .describe("The folder at which the relative paths in a contract's `servers` start. Default: the worker's root."),
  loadId: loadId
    .optional()
    .describe(
      'The idempotency key of the run, of up to 200 characters: the same id never writes twice. Default: a new id for each workflow, or for each time of a schedule.',
    ),
  timeZone: text
    .refine(isTimeZone, 'must be a time zone such as Europe/Berlin')
    .optional()
    .describe(
      'The time zone of `{scheduledTime:…}`, and of the days and hours that `watch` compares, such as `Europe/Berlin`. Default: `UTC`.',
    ),
  extraColumns: z
    .enum(['drop', 'keep', 'fail'])
    .default('drop')
    .describe(
      'What happens to source columns that the contract lacks (schema drift). `drop` leaves them out with a warning, `keep` writes them, and `fail` makes them an error.',
    ),
  samples: z
    .union([z.int().min(0).max(10), z.boolean().transform((on) => (on ? 3 : 0))], 'must be false or a number up to 10')
    .default(3)
    .describe(
      "How many faulty rows each finding shows as samples. `false` keeps samples out of results and Temporal's history. Default: `3`.",
    ),
};
