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
  /** Default: all, and in a stream all but `rows`. */
  metrics: z.array(z.enum(METRICS)).optional(),
  /** Default: all that are published. */
  columns: z.array(text).optional(),
  action: z.enum(['warn', 'block', 'review']).default('warn'),
  sensitivity: z.enum(['low', 'medium', 'high']).default('medium'),
  /** Where the load stands among the others, in ISO 8601. Default: its slot, else its start. */
  at: text
    .refine((given) => hasTemplate(given) || isMoment(given), 'must be like 2026-01-31 or 2026-01-31T06:00Z')
    .optional(),
  /** Default: the contract's frequency, else its latency. */
  expectEvery: z.string().refine(millisecondsOf, 'must be like 30m, 12h or 1d').optional(),
});
export type Watch = z.output<typeof keys>;

export const watch = z
  .union([z.boolean(), keys], 'must be true, or like { action: block }')
  .transform((given) => (given === true ? keys.parse({}) : given || undefined));

/** A scheduled load stands at its slot. */
export const atSlot = (given: Watch, { scheduledTime }: Start): Watch =>
  scheduledTime ? { ...given, at: given.at ?? new Date(scheduledTime).toISOString() } : given;
