import { z } from 'zod';
import type { Checked, Problem } from '../../model/errors.js';
import { excess, LIMITS } from '../../model/limits.js';
import { parseInput } from '../../model/parse-input.js';
import { isUri, isWithin } from '../../model/paths.js';
import { rule } from '../../model/request/endpoints.js';
import { runKeys } from '../../model/request/governance-keys.js';
import { text, writtenAs } from '../../model/request/options.js';
import { parseRequest } from '../../model/request/places.js';
import { shared, sourcelessLoad } from '../../model/request/request.js';
import type { Result, Status } from '../../model/result/result.js';
import { STAGES, type Stage } from './feedback.js';

const words = z.union([z.string(), z.number().transform(String)], 'must be text').nullish();

/** DVE's `.metadata.json`. Other keys are left out, as DVE leaves them. */
export const metadata = z.object({
  dataset_id: words,
  file_name: words,
  file_extension: words,
  submission_method: words,
  submitting_org: words,
  reporting_period_start: words,
  reporting_period_end: words,
  file_size: z.coerce.number('must be a number').int().min(0).nullish(),
  datetime_received: z
    .string()
    .refine((given) => /^\d{4}-\d\d-\d\d/.test(given) && !Number.isNaN(Date.parse(given)), 'must be a time in ISO 8601')
    .nullish(),
});
export type Metadata = z.output<typeof metadata>;

export const METADATA = '.metadata.json';

/** The file that has the details of a submitted one. */
export const metadataName = (file: string): string => `${file.replace(/(?<=[^/])\.[^./]*$/, '')}${METADATA}`;

const localPath = text.refine((path) => !isUri(path), 'must be a path that both the worker and Spark can reach');

type Publication = z.input<typeof sourcelessLoad>;
/** It is checked once it has its source. */
const publication = writtenAs(z.looseObject({}) as z.ZodType as z.ZodType<Publication, Publication>, sourcelessLoad);

const keys = {
  dischema: localPath,
  out: localPath,
  /** By entity: a load request without its source. */
  publish: z.record(z.string(), publication).optional(),
  pipelineContext: runKeys.pipelineContext,
  steps: runKeys.steps,
};

const stage = z.enum(STAGES);

export const submissionRequest = z
  .strictObject({
    ...keys,
    file: localPath,
    /** The details, or the path of a file that has them. */
    metadata: z.union([localPath, metadata], 'must be a path, or a set of keys').optional(),
    loadId: shared.loadId,
    from: stage.default('file_transformation'),
    until: stage.default('error_report'),
  })
  .check(rule((r) => STAGES.indexOf(r.from) <= STAGES.indexOf(r.until), 'comes before the stage in from', 'until'));

export const sweepRequest = z.strictObject({
  ...keys,
  landing: localPath,
  /** How many submissions run side by side. */
  concurrency: z.int().min(1).default(2),
});

/** The argument of `validateSubmission`. */
export type SubmissionRequest = z.input<typeof submissionRequest>;
/** The argument of `sweepSubmissions`. */
export type SweepRequest = z.input<typeof sweepRequest>;
export type Submission = z.output<typeof submissionRequest>;
export type Sweep = z.output<typeof sweepRequest>;

/** Checks a request of either kind, fills in its defaults and makes its paths absolute. */
export function resolveSubmission<Schema extends typeof submissionRequest | typeof sweepRequest>(
  schema: Schema,
  input: unknown,
  resolve: (path: string) => string,
): Checked<z.output<Schema>> {
  const tooLarge = excess(input, LIMITS.request);
  const checked = tooLarge ? { problems: [tooLarge] } : parseInput(schema, input);
  if (checked.problems) return checked;
  const request: Partial<Submission & Sweep> = { ...(checked.value as Submission | Sweep) };
  for (const key of ['dischema', 'out', 'file', 'landing', 'metadata'] as const)
    if (typeof request[key] === 'string') request[key] = resolve(request[key]);
  const problems: Problem[] = [];
  const loads = Object.entries(request.publish ?? {}).map(([entity, given]) => {
    const load = parseRequest('load', { ...given, source: { sql: entity } }, resolve);
    for (const key of ['source', 'loadId'])
      if (key in given) problems.push({ path: ['publish', entity, key], message: 'comes from the submission' });
    for (const { path, message } of load.problems ?? []) problems.push({ path: ['publish', entity, ...path], message });
    const { source: _source, ...rest } = load.problems ? { source: 0 } : load.value;
    return [entity, rest];
  });
  if (request.landing && isWithin(request.landing, request.out ?? '') && isWithin(request.out ?? '', request.landing))
    problems.push({ path: ['out'], message: 'must not be the landing folder' });
  const value = { ...request, publish: request.publish && Object.fromEntries(loads) } as z.output<Schema>;
  return problems.length ? { problems } : { value };
}

export interface SubmissionResult extends Result {
  /** Absent while stages are left to run. */
  submissionResult?: 'success' | 'validation_failed' | 'processing_failed';
  /** The rows that are left, by the entity's name. */
  entities: Record<string, number>;
  /** `records` counts the rows of the main entity, and the others count messages. */
  statistics: { records: number; submissionRejections: number; recordRejections: number; warnings: number };
  metadata: Metadata;
  stages: { stage: Stage; status: 'done' | 'rejected' | 'failed' | 'skipped'; finishedAt: string }[];
  /** The path of the workbook. */
  report?: string;
}

export interface SweepResult {
  /** `warn` where any submission is not `ok`. A sweep never blocks. */
  status: Status;
  submissions: {
    file: string;
    loadId: string;
    /** After `failed` the pair stays where it is, for the next sweep. */
    status: Status | 'failed' | 'deadletter';
    reason?: string;
    /** Where the files are now. */
    folder?: string;
  }[];
  /** Files that lack their other half. */
  waiting: string[];
  /** Of the dischema. Absent where no file was validated. */
  notEnforced?: Result['notEnforced'];
}
