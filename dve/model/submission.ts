import { z } from 'zod';
import type { Checked, Problem } from '../../model/errors.js';
import { excess, LIMITS } from '../../model/limits.js';
import { parseInput } from '../../model/parse-input.js';
import { isUri, isWithin } from '../../model/paths.js';
import { rule } from '../../model/request/endpoints.js';
import { runKeys } from '../../model/request/governance-keys.js';
import { text, writtenAs } from '../../model/request/options.js';
import { parseRequest } from '../../model/request/places.js';
import { sourcelessLoad } from '../../model/request/request.js';
import { shared } from '../../model/request/shared-keys.js';
import type { Result, Status } from '../../model/result/result.js';
import { STAGES, type Stage } from './feedback.js';

const words = z.union([z.string(), z.number().transform(String)], 'must be text').nullish();

/** DVE's `.metadata.json`. Other keys are left out, as DVE leaves them. */
export const metadata = z.object({
  dataset_id: words.describe(
    'The id under which the submission is recorded. It also picks the main dataset, if the dischema names none. Default: the name of the main dataset.',
  ),
  file_name: words.describe(
    'The name of the file without its extension, which also names the error report. Default: that of `file`.',
  ),
  file_extension: words.describe('The extension of the file, such as `csv`. Default: that of `file`.'),
  submission_method: words.describe('How the file was sent.'),
  submitting_org: words.describe('The organisation that sent the file.'),
  reporting_period_start: words.describe('The start of the period that the data covers.'),
  reporting_period_end: words.describe('The end of the period that the data covers.'),
  file_size: z.coerce
    .number('must be a number')
    .int()
    .min(0)
    .nullish()
    .describe('The size of the file in bytes. Default: that of `file`.'),
  datetime_received: z
    .string()
    .refine((given) => /^\d{4}-\d\d-\d\d/.test(given) && !Number.isNaN(Date.parse(given)), 'must be a time in ISO 8601')
    .nullish()
    .describe('When the file was received, in ISO 8601.'),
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
  dischema: localPath.describe(
    'The path of the dischema: the JSON file of types and rules in the format of the NHS Data Validation Engine (DVE).',
  ),
  out: localPath.describe(
    'The folder for the error report, the feedback and the rows. A run replaces what an earlier one left there.',
  ),
  publish: z
    .record(z.string(), publication)
    .optional()
    .describe('Loads the valid rows into tables: for each entity, a load request without `source` and `loadId`.'),
  pipelineContext: runKeys.pipelineContext,
  steps: runKeys.steps,
};

const stage = z.enum(STAGES);

export const submissionRequest = z
  .strictObject({
    ...keys,
    file: localPath.describe('The submitted file, at a path that both the worker and Spark can reach.'),
    metadata: z
      .union([localPath, metadata], 'must be a path, or a set of keys')
      .optional()
      .describe(
        "Details of the submission, such as its sender: the keys of DVE's `.metadata.json`, or the path of such a file.",
      ),
    loadId: shared.loadId.describe(
      'The id of the submission. The same id never publishes twice. Default: a new id, or with `from` that of the run in `out`.',
    ),
    from: stage
      .default('file_transformation')
      .describe('The stage to start at. It goes on from what the earlier stages left in `out`.'),
    until: stage.default('error_report').describe('The last stage to run.'),
  })
  .check(rule((r) => STAGES.indexOf(r.from) <= STAGES.indexOf(r.until), 'comes before the stage in from', 'until'));

export const sweepRequest = z.strictObject({
  ...keys,
  landing: localPath.describe(
    'The folder in which submissions arrive, each as a pair of `NAME.EXT` and `NAME.metadata.json`.',
  ),
  concurrency: z.int().min(1).default(2).describe('How many submissions run in parallel.'),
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
