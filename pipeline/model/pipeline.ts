import { z } from 'zod';
import type { ContractName, NotEnforced } from '../../model/contract/contract.js';
import type { SchemaProblem } from '../../model/contract/schemas.js';
import type { Checked } from '../../model/errors.js';
import { TARGET_FORMATS } from '../../model/formats.js';
import { excess, LIMITS } from '../../model/limits.js';
import { parseInput } from '../../model/parse-input.js';
import { contract, rule, source } from '../../model/request/endpoints.js';
import { ddlType, type Expectations, expectations } from '../../model/request/expectations.js';
import { runKeys } from '../../model/request/governance-keys.js';
import { options, text } from '../../model/request/options.js';
import { withPaths } from '../../model/request/places.js';
import { reference, shared, writeStrategy } from '../../model/request/request.js';
import { watch } from '../../model/request/watch.js';
import type { Result, Status } from '../../model/result/result.js';
import type { Subject } from '../../model/run/labels.js';

const name = z
  .string()
  .max(100)
  .regex(/^[\p{L}_][\p{L}\d_-]*$/u, 'must be letters, digits, _ and -, and start with a letter');

const field = z.strictObject({ name: text, type: ddlType, nullable: z.boolean().optional() });
const declaration = z.union(
  [z.array(field).min(1), contract],
  'must be a list of fields, id@selector or { file: PATH }',
);
export type Declaration = z.output<typeof declaration>;

const inputs = z
  .union([z.array(text), z.record(z.string(), declaration.nullable())], 'must be a list of names, or a set of keys')
  .transform((given) => (Array.isArray(given) ? Object.fromEntries(given.map((each) => [each, null])) : given));

const asset = z
  .strictObject({
    name,
    kind: z.enum(['table', 'view']).default('table'),
    source: source.optional(),
    /** Other assets or their rejects, each with what this one needs of it. */
    inputs: inputs.default({}),
    /** A query over the inputs, and over `source`. */
    sql: text.optional(),
    output: declaration.optional(),
    contract: contract.optional(),
    object: text.optional(),
    checks: shared.checks,
    expectations: expectations.default({}),
    /** Default: `split` where an expectation drops rows, else `block`. */
    onViolation: writeStrategy.optional(),
    /** Takes only what is new in the source or, without one, in the first input. */
    incremental: z.boolean().optional(),
    target: z
      .strictObject({
        path: text.optional(),
        table: text.optional(),
        server: text.optional(),
        format: z.enum(TARGET_FORMATS).optional(),
        mode: z.enum(['append', 'overwrite', 'merge']).optional(),
        provenance: z.boolean().optional(),
        options,
      })
      .optional(),
    /** As in a load, or the asset that foreign keys point to. */
    references: z
      .record(
        z.string(),
        z.union([...reference.options, z.strictObject({ asset: text })], 'must be a source, { asset: NAME }, or false'),
      )
      .optional(),
    extraColumns: shared.extraColumns,
    watch: watch.optional(),
  })
  .check(
    rule((a) => a.source ?? a.sql, 'needs a source, or sql'),
    rule((a) => a.sql ?? Object.keys(a.inputs).length === 0, 'need sql that reads them', 'inputs'),
    rule(
      (a) => !a.source || !Object.keys(a.inputs).some((each) => /^source$/i.test(each)),
      'cannot have one named source beside a source',
      'inputs',
    ),
    rule((a) => a.kind === 'table' || !a.watch, 'only a table can be watched', 'watch'),
    rule((a) => a.kind === 'table' || !a.target, 'a view stores nothing', 'target'),
    rule((a) => a.kind === 'table' || !(a.incremental || a.source?.incremental), 'only a table can be', 'incremental'),
  );
export type Asset = z.output<typeof asset>;

/** Each adds about 12 events to the workflow's history, which Temporal ends at 51,200, and an entry to its result. */
const MOST_ASSETS = 2000;

const flag = (): z.ZodDefault<z.ZodBoolean> => z.boolean().default(false);
const { downgrade: _downgrade, ...passedOn } = runKeys;

export const pipelineRequest = z
  .strictObject({
    name,
    /** Where tables land that have no other place. */
    root: text.default('.'),
    schemaValidation: z.strictObject({ enabled: flag(), strict: flag(), failOnWarning: flag() }).prefault({}),
    assets: z.array(asset).min(1).max(MOST_ASSETS, `are more than the limit of ${MOST_ASSETS}. Split the pipeline`),
    /** Runs only these assets, and what they need. */
    select: z
      .union([text.transform((one) => [one]), z.array(text).min(1)], 'must be a name, or a list of them')
      .optional(),
    /** How many assets run side by side. */
    concurrency: z.int().min(1).max(100).default(4),
    /** In a dry run: rows that stand in for an asset's source or, without one, for its query. */
    rows: z.record(z.string(), z.array(z.record(z.string(), z.json()))).optional(),
    loadId: shared.loadId,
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
