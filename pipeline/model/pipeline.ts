import { z } from 'zod';
import type { ContractName, NotEnforced } from '../../model/contract/contract.js';
import type { SchemaProblem } from '../../model/contract/schemas.js';
import type { Checked } from '../../model/errors.js';
import { excess, LIMITS } from '../../model/limits.js';
import { parseInput } from '../../model/parse-input.js';
import { rule } from '../../model/request/endpoints.js';
import type { Expectations } from '../../model/request/expectations.js';
import { runKeys } from '../../model/request/governance-keys.js';
import { text } from '../../model/request/options.js';
import { withPaths } from '../../model/request/places.js';
import { shared } from '../../model/request/shared-keys.js';
import type { Result, Status } from '../../model/result/result.js';
import type { Subject } from '../../model/run/labels.js';
import { type Asset, asset, plainName } from './asset.js';

/** Each adds about 12 events to the workflow's history, which Temporal ends at 51,200, and an entry to its result. */
const MOST_ASSETS = 2000;

const flag = (): z.ZodDefault<z.ZodBoolean> => z.boolean().default(false);
const { downgrade: _downgrade, ...passedOn } = runKeys;

export const pipelineRequest = z
  .strictObject({
    name: plainName.describe("The name under which the pipeline's runs are recorded: letters, digits, `_` and `-`."),
    root: text
      .default('.')
      .describe('The folder for tables that have no other place. Each is written to `<root>/<name>`.'),
    schemaValidation: z
      .strictObject({
        enabled: flag().describe(
          'Turns the check on. A missing column, another type, or a nullable column where none may be, is an error.',
        ),
        strict: flag().describe('With `enabled`: it is an error if either side of a dependency declares no schema.'),
        failOnWarning: flag().describe('With `enabled`: warnings, such as those for extra columns, are errors.'),
      })
      .prefault({})
      .describe(
        'Checks the `output` that each asset declares against the `inputs` of those that read it, before any runs.',
      ),
    assets: z
      .array(asset)
      .min(1)
      .max(MOST_ASSETS, `are more than the limit of ${MOST_ASSETS}. Split the pipeline`)
      .describe('The tables and views of the pipeline, up to 2,000. Each runs as a load, after its inputs.'),
    select: z
      .union([text.transform((one) => [one]), z.array(text).min(1)], 'must be a name, or a list of them')
      .optional()
      .describe('Runs only these assets, and those that they depend on. Default: all.'),
    concurrency: z.int().min(1).max(100).default(4).describe('How many assets run in parallel.'),
    rows: z
      .record(z.string(), z.array(z.record(z.string(), z.json())))
      .optional()
      .describe('Test data for a dry run, by asset: rows that replace its source or, without one, its query.'),
    loadId: shared.loadId.describe(
      'The idempotency key of the run. The same id resumes it, and skips the assets that were written. Default: a new id for each workflow, or for each time of a schedule.',
    ),
    timeZone: shared.timeZone,
    ...passedOn,
  })
  .check(rule((p) => !p.rows || p.dryRun, 'stand in only in a dry run', 'rows'));

/** The argument of `governedPipeline`. */
export type PipelineRequest = z.input<typeof pipelineRequest>;
export type Pipeline = z.output<typeof pipelineRequest>;

/** Checks a request, fills in its defaults and makes its paths absolute. */
export function resolvePipeline(input: unknown, resolve: (path: string) => string): Checked<Pipeline> {
  const problem = excess(input, LIMITS.pipeline);
  const checked = problem ? { problems: [problem] } : parseInput(pipelineRequest, input);
  if (checked.problems) return checked;
  const assets = checked.value.assets.map((each) => ({
    ...(withPaths(each, resolve) as Asset),
    inputs: Object.fromEntries(Object.entries(each.inputs).map(([from, needs]) => [from, withPaths(needs, resolve)])),
  }));
  return { value: { ...checked.value, root: resolve(checked.value.root), assets } as Pipeline };
}

/** A problem on the way from one asset to another. Without `consumer`, it is with what the producer declares. */
export interface EdgeProblem extends SchemaProblem {
  producer: string;
  consumer?: string;
}

export interface Binding extends Partial<ContractName> {
  /** By the rule's name: SQL that is true of the rows which meet it. */
  predicates: Record<string, string>;
}

export interface AssetResult extends Omit<Result, 'status'> {
  name: string;
  /** `failed` is for a bad request or a fault of the system, and `skipped` for one whose input did not land. */
  status: Status | 'failed' | 'skipped';
  binding?: Binding;
  /** In a dry run: the first rows that it would publish, and would reject. */
  data?: Record<string, unknown>[];
  rejects?: Record<string, unknown>[];
}

export interface ExpectationReport {
  asset: string;
  rule: string;
  status: 'passed' | 'failed';
  failedRows: number;
  /** Of the asset's own `expectations`. */
  action?: Expectations[string]['action'];
}

export interface PipelineResult {
  status: Status;
  name: string;
  loadId: string;
  reason?: string;
  /** Where an asset has `failed`: the type of the first such failure, such as `BadRequest`. */
  failure?: string;
  /** In dependency order. */
  assets: AssetResult[];
  expectations: ExpectationReport[];
  /** Of all assets that ran. */
  notEnforced: NotEnforced[];
  schemaWarnings: EdgeProblem[];
  /** Details were left out so that the result fits in a payload. Each asset's record has them. */
  abridged?: true;
  dryRun?: true;
}

/** What the workflow needs to know of a checked pipeline. The rest is stored under `plan`. */
export interface Schedule extends Pick<PipelineResult, 'name' | 'loadId' | 'schemaWarnings' | 'dryRun'> {
  plan: string;
  subject: Subject;
  concurrency: number;
  /** `parents` are those under `after` that only its foreign keys need. */
  assets: { name: string; after: string[]; parents?: string[]; actions: Record<string, ExpectationReport['action']> }[];
}
