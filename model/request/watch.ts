import { DateTime } from 'luxon';
import { z } from 'zod';
import type { Start } from '../run/run.js';
import { millisecondsOf } from '../time.js';
import { text } from './options.js';
import { hasTemplate } from './schedule.js';

const METRICS = ['rows', 'nulls', 'rejects', 'mean'] as const;
export type Metric = (typeof METRICS)[number];

const isMoment = (given: string): boolean => DateTime.fromISO(given).isValid && /^\d{4}-\d\d-\d\d(T|$)/.test(given);

const keys = z.strictObject({
  metrics: z
    .array(z.enum(METRICS))
    .optional()
    .describe(
      "What to compare: the row count, each column's share of NULLs, the share of rejects, and each numeric column's mean. Default: all, and in a stream all but `rows`.",
    ),
  columns: z
    .array(text)
    .optional()
    .describe('The columns whose `nulls` and `mean` are compared. Default: all that are written.'),
  action: z
    .enum(['warn', 'block', 'review'])
    .default('warn')
    .describe(
      'What an unusual load leads to. `warn` writes it, `block` writes nothing, and `review` waits for approval.',
    ),
  sensitivity: z
    .enum(['low', 'medium', 'high'])
    .default('medium')
    .describe('How narrow the expected range is. `high` catches more anomalies, and raises more false alarms.'),
  at: text
    .refine((given) => hasTemplate(given) || isMoment(given), 'must be like 2026-01-31 or 2026-01-31T06:00Z')
    .optional()
    .describe(
      'The time that the load stands for among the others, in ISO 8601, as for a backfill. Default: its scheduled time, else its start.',
    ),
  expectEvery: z
    .string()
    .refine(millisecondsOf, 'must be like 30m, 12h or 1d')
    .optional()
    .describe(
      "After how long without a load the dataset is late, such as `1d`. Default: the contract's `frequency`, else its `latency`.",
    ),
});
export type Watch = z.output<typeof keys>;

export const watch = z
  .union([z.boolean(), keys], 'must be true, or like { action: block }')
  .transform((given) => (given === true ? keys.parse({}) : given || undefined));

/** A scheduled load stands at its slot. */
export const atSlot = (given: Watch, { scheduledTime }: Start): Watch =>
  scheduledTime ? { ...given, at: given.at ?? new Date(scheduledTime).toISOString() } : given;
