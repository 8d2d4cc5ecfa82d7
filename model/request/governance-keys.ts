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
  maximumAttempts: z
    .int32()
    .min(1)
    .optional()
    .describe('How often a step is tried when it meets a transient error. Default: 20, and no limit in a stream.'),
  timeout: timeout
    .optional()
    .describe(
      'The time limit of each attempt, and of its wait for a worker, such as `30m`. Default: 7 days for an attempt, and no limit for the wait.',
    ),
  taskQueue: text
    .optional()
    .describe("The task queue whose workers run the steps. They need Weir's plugin. Default: that of the workflow."),
});
export type StepKeys = z.input<typeof steps>;

/** The keys that any request can have, a reprocess too. */
export const runKeys = {
  allowedStatuses: z
    .array(text)
    .optional()
    .describe(
      'Statuses that a contract or data product may have beside `active` or none, such as `draft`. `*` allows any.',
    ),
  downgrade: z
    .array(text)
    .optional()
    .describe(
      'The names of rules whose errors count as warnings, such as `amount.minimum`. An unknown name is an error.',
    ),
  pipelineContext: pipelineContext
    .optional()
    .describe(
      "A name, or keys of your own, to record with the run, such as the job that started it. They win over the worker's.",
    ),
  publicationMode: publicationMode
    .optional()
    .describe(
      "Where the run is published: the governance store, OpenLineage, OpenTelemetry, or a list of them. `[]` is nowhere. Default: the worker's, else `store`.",
    ),
  dryRun: z
    .boolean()
    .optional()
    .describe('Validates and gives the full result, but writes, records and publishes nothing.'),
  steps: steps
    .optional()
    .describe("The retries, time-out and task queue of the run's steps, which are Temporal activities."),
  variables: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
    .optional()
    .describe(`The values of \`\${NAME}\` in contracts and of \`{{ name }}\` in checks.`),
};

export const stewardKeys = {
  draftOnViolation: z
    .boolean()
    .optional()
    .describe('When the data breaks its contract, saves a draft version that accepts the data in the catalogue.'),
  bump: z
    .enum(BUMPS)
    .optional()
    .describe('Which part of the version number goes up in such a draft. Default: `minor`.'),
  review: z
    .union(
      [
        z.boolean(),
        z.strictObject({
          timeout: timeout.describe('How long the run waits for approval before it is denied, such as `3d`.'),
        }),
      ],
      'must be true, or like { timeout: 3d }',
    )
    .optional()
    .describe(
      'A run that would be blocked waits for `weir approve` or `weir deny`. It is denied after the `timeout`, which is 7 days for `true`.',
    ),
};

export const reviewMs = (review: z.output<typeof stewardKeys.review>): number =>
  review ? millisecondsOf(review === true ? '7d' : review.timeout) : 0;

const portOf = {
  product: text.describe('The id of a data product in the catalogue. It can end in `@selector` to pick a version.'),
  port: text.describe('The name of a port of that product. It can end in `@selector` to pick a version.'),
};

/** `product` and `port` can each end in `@selector`. */
export const outputPort = z.strictObject(portOf);
export const inputPort = z.strictObject({
  ...portOf,
  from: outputPort
    .optional()
    .describe(
      'The output port that feeds this input. Its contract is used where neither the request nor the input port has one.',
    ),
});
export type PortReference = z.output<typeof inputPort>;
