import { z } from 'zod';
import { BUMPS } from '../contract/versions.js';
import { millisecondsOf } from '../time.js';
import { text, writtenAs } from './options.js';

const MODES = ['store', 'openLineage', 'openTelemetry'] as const;
export type PublicationMode = (typeof MODES)[number];

const DC43_MODES: Record<string, PublicationMode> = { legacy: 'store', opendatalineage: 'openLineage' };

function modeOf(given: unknown): unknown {
  const key = String(given)
    .toLowerCase()
    .replace(/[\s_-]/g, '');
  return MODES.find((mode) => mode.toLowerCase() === key) ?? (Object.hasOwn(DC43_MODES, key) ? DC43_MODES[key] : given);
}

export const publicationMode = writtenAs(
  z.preprocess(
    (given: PublicationMode | PublicationMode[]) =>
      (typeof given === 'string' ? given.split(',') : [given].flat()).map(modeOf),
    z.array(z.enum(MODES)),
  ),
  z.enum(MODES),
  z.array(z.enum(MODES)),
  text,
);

export const pipelineContext = z.union(
  [text.transform((pipeline): PipelineContext => ({ pipeline })), z.record(z.string(), z.json())],
  'must be a name, or a set of keys',
);
export type PipelineContext = Record<string, z.core.util.JSONType>;

const timeout = z.string().refine(millisecondsOf, 'must be like 30m, 12h or 3d');

const steps = z.strictObject({
  /** Of each step. Default: 20, and no limit in a stream. */
  maximumAttempts: z.int32().min(1).optional(),
  /** For one attempt, and for the wait until a worker takes it. Default: 7 days, and no limit. */
  timeout: timeout.optional(),
  /** Default: that of the workflow. */
  taskQueue: text.optional(),
});
export type StepKeys = z.input<typeof steps>;

/** The keys that any request can have, a reprocess too. */
export const runKeys = {
  /** Of contracts and products, beside `active` and none. */
  allowedStatuses: z.array(text).optional(),
  /** The names of rules that only warn. */
  downgrade: z.array(text).optional(),
  pipelineContext: pipelineContext.optional(),
  publicationMode: publicationMode.optional(),
  dryRun: z.boolean().optional(),
  steps: steps.optional(),
  /** The values of `${NAME}` in contracts. */
  variables: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String)).optional(),
};

export const stewardKeys = {
  draftOnViolation: z.boolean().optional(),
  /** Of a draft's version. Default: `minor`. */
  bump: z.enum(BUMPS).optional(),
  /** A run that would block waits for a steward. */
  review: z.union([z.boolean(), z.strictObject({ timeout })], 'must be true, or like { timeout: 3d }').optional(),
};

export const reviewMs = (review: z.output<typeof stewardKeys.review>): number =>
  review ? millisecondsOf(review === true ? '7d' : review.timeout) : 0;

const portOf = { product: text, port: text };

/** `product` and `port` can each end in `@selector`. */
export const outputPort = z.strictObject(portOf);
export const inputPort = z.strictObject({ ...portOf, from: outputPort.optional() });
export type PortReference = z.output<typeof inputPort>;
