import { z } from 'zod';
import type { Checked } from '../errors.js';
import { excess, LIMITS } from '../limits.js';
import { parseInput } from '../parse-input.js';
import { DLT_ACTIONS, EMITS } from '../result/profile.js';
import { millisecondsOf } from '../time.js';
import { changesOf } from './changes.js';
import { contract, isDescribed, isStreaming, rule } from './endpoints.js';
import { declaredColumns, expectations } from './expectations.js';
import { runKeys } from './governance-keys.js';
import { text } from './options.js';
import { loadId, shared } from './shared-keys.js';
import type { RejectSource, Source } from './source.js';
import { type Place, target } from './target.js';
import { watch } from './watch.js';
import { writeStrategy } from './write-strategy.js';

const readRequest = z.strictObject(shared).check(
  rule((r) => isDescribed(r.source) || r.checks, 'is missing', 'source', 'contract'),
  rule((r) => !r.source.incremental, 'only a load can be incremental', 'source', 'incremental'),
);

const loadKeys = {
  ...shared,
  transform: text
    .optional()
    .describe('A Spark SQL query over the view `source`. Its rows are what is counted, validated and written.'),
  target: target.describe('Where to write, and the contract that the rows have to meet.'),
  onViolation: writeStrategy
    .prefault('block')
    .describe(
      'What faulty rows lead to. `block` writes nothing, `split` quarantines them, `annotate` marks them, `noop` writes them, and `strict` writes and then fails.',
    ),
  expectations: expectations
    .optional()
    .describe('Rules in Spark SQL, by name: each a condition, which only warns, or `{ sql, action }`.'),
  columns: declaredColumns
    .optional()
    .describe('For a target without a contract: its columns in their order, and the types to cast them to.'),
  watch: watch
    .optional()
    .describe(
      "Anomaly detection: compares the row count, NULLs, rejects and means with the dataset's other loads before anything is written.",
    ),
};
export type Load = z.output<z.ZodObject<typeof loadKeys>>;

const loadRules = [
  rule<Load>(
    (r) => !r.target.changes || r.target.changes.snapshot || r.target.changes.at || changesOf(r)?.sequence,
    'is needed, unless the source is a snapshot',
    'target',
    'changes',
    'sequence',
  ),
  rule<Load>(
    (r) => !r.target.changes?.snapshot || !r.source.incremental,
    'an incremental source is not whole',
    'target',
    'changes',
    'snapshot',
  ),
  rule<Load>(
    ({ target: { changes: c } }) =>
      !c?.at ||
      (!c.sequence &&
        (c.at.includes('{scheduledTime') ||
          (/^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(c.at) && Date.parse(c.at)))),
    'must be like 2026-01-31 or 2026-01-31T06:00Z, and cannot go with a sequence',
    'target',
    'changes',
    'at',
  ),
  rule<Load>(
    (r) =>
      !changesOf(r) ||
      !/^(annotate|noop)$/.test(
        r.onViolation.strategy === 'strict' ? r.onViolation.base.strategy : r.onViolation.strategy,
      ),
    'a change feed cannot publish faulty rows; use block or split',
    'onViolation',
  ),
  rule<Load>(
    ({ source: s }) => !s.incremental || (s.format !== 'jdbc' && !s.sql && !s.snapshot),
    'only files, Delta, Iceberg, kafka and rate can be read a piece at a time',
    'source',
  ),
  rule<Load>(
    (r) => !r.source.incremental || r.target.mode !== 'overwrite',
    'each piece of an incremental load or a stream would overwrite the ones before; use append or merge',
    'target',
    'mode',
  ),
  rule<Load>(
    (r) => r.source.format !== 'kafka' || isDescribed(r.source) || (isDescribed(r.target) && !r.transform),
    'messages are read by a contract: give one here or, without a transform, in the target',
    'source',
    'contract',
  ),
];

/** A load of a source that something else supplies. */
export const sourcelessLoad = z.strictObject(loadKeys).omit({ source: true, loadId: true });

const loadRequest = z.strictObject(loadKeys).check(
  rule(
    (r) => r.source.incremental || !isStreaming(r.source),
    'needs a stream, or source.incremental: true',
    'source',
    'format',
  ),
  ...loadRules,
);

const intervention = z.union(
  [
    z.strictObject({
      afterFailedBatches: z
        .int()
        .min(1)
        .default(1)
        .describe('After how many batches with an error the `action` is taken.'),
      counted: z
        .enum(['inARow', 'inTotal'])
        .default('inARow')
        .describe(
          'Whether those batches have to come in a row, or are counted since the start or the last `weir resume`.',
        ),
      action: z
        .enum(['halt', 'warn', 'reroute'])
        .describe(
          '`halt` fails the stream after that batch, and `warn` adds a finding. `reroute` sends all later batches to the rejects until `weir resume`.',
        ),
    }),
    z.strictObject({
      use: text.describe(
        "In place of the keys above: the name of one of the worker's own `interventions`, which sees each batch before it is written.",
      ),
      options: z.record(z.string(), z.json()).default({}).describe('With `use`: values to pass to your intervention.'),
    }),
  ],
  'must be like { afterFailedBatches: 3, action: halt } or { use: NAME }',
);

const streamRequest = z
  .strictObject({
    ...loadKeys,
    loadId: shared.loadId.describe(
      'The id of the stream, under which its position in the source is kept: the same id resumes. Default: the id of the workflow, which `weir stream` derives from the source and the target.',
    ),
    trigger: z
      .string()
      .refine(
        (given) => given === 'availableNow' || millisecondsOf(given),
        'must be like 500ms, 1s, 5m or availableNow',
      )
      .default('1s')
      .describe(
        'How often the stream looks for new input, such as `500ms` or `5m`. `availableNow` loads what is there, and ends.',
      ),
    intervention: intervention
      .optional()
      .describe('A circuit breaker: halts, warns or reroutes once several batches have had errors.'),
  })
  .overwrite((request) => ({ ...request, source: { ...request.source, incremental: true } }))
  .check(
    rule((r) => !r.watch?.at, 'each batch of a stream stands at its own time', 'watch', 'at'),
    ...loadRules,
  );

export const reprocessRequest = z.strictObject({
  loadId: loadId.describe('The id of the load, stream or batch whose rejects are validated again.'),
  contract: contract
    .optional()
    .describe(
      "The contract to validate the rejects against: `id@selector` or a file. Default: the load's own reference, looked up again.",
    ),
  transform: text
    .optional()
    .describe(
      'A Spark SQL query that corrects the rejects, which it sees as the view `source`. It gives at most one row for each.',
    ),
  ...runKeys,
});

const profileRequest = z
  .strictObject({
    source: shared.source,
    root: shared.root,
    loadId: shared.loadId,
    ...runKeys,
    emit: z
      .enum(EMITS)
      .optional()
      .describe(
        'Generates a contract, DQX checks or expectations for Delta Live Tables (DLT) that accept the data. Default: only statistics.',
      ),
    action: z
      .enum(DLT_ACTIONS)
      .optional()
      .describe('What the generated DLT expectations do with a row that fails. Default: they only count it.'),
    name: text.optional().describe('The id of the generated contract. Default: the name of the source.'),
    sample: z
      .number()
      .gt(0)
      .max(1)
      .optional()
      .describe('The share of the rows to profile, such as `0.1`. Default: all rows.'),
  })
  .check(
    rule((r) => !r.source.incremental && !isStreaming(r.source), 'a stream cannot be profiled', 'source'),
    rule((r) => !r.action || r.emit?.startsWith('dlt'), 'needs an emit that starts with dlt', 'action'),
  );

export const REQUESTS = { load: loadRequest, read: readRequest, stream: streamRequest, profile: profileRequest };

/** The argument of `governedLoad`. */
export type LoadRequest = z.input<typeof loadRequest>;
/** The argument of `governedRead`. */
export type ReadRequest = z.input<typeof readRequest>;
/** The argument of `governedStream`. */
export type StreamRequest = z.input<typeof streamRequest>;
/** The argument of `reprocessRejects`. */
export type ReprocessRequest = z.input<typeof reprocessRequest>;
/** The argument of `profileDataset`. */
export type ProfileRequest = z.input<typeof profileRequest>;
export type Profiling = z.output<typeof profileRequest>;
export type AnyRequest = LoadRequest | ReadRequest | StreamRequest | ReprocessRequest | ProfileRequest;

export type Stream = z.output<typeof streamRequest>;
type Read = z.output<typeof readRequest> &
  Partial<Record<'transform' | 'target' | 'expectations' | 'columns' | 'watch', undefined>>;

/** Checked requests with their defaults filled in, by the kind that a workflow gives. A read is a load without a target. */
export interface Requests {
  load: Load;
  reprocess: Load & { source: Place & { rejects: RejectSource } };
  stream: Stream;
  read: Read;
  profile: Profiling & Read;
}
export type Kind = keyof Requests;
export type Request = Load | Read;

/** A request as the steps work by it. A stream's own run only tries the schema, and each `batch` loads rows. */
export type RunRequest =
  | { [Each in Kind]: Requests[Each] & { kind: Each } }[Kind]
  | (Stream & { kind: 'batch'; batch: { stream: string; number: number } });

export type StrategyChoice = Load['onViolation'] | NonNullable<Source['onViolation']>;
/** A built-in one. */
export type Strategy = Exclude<Load['onViolation'], { strategy: 'custom' }>;
export type { Place, Source };
export type Options = Place['options'];
export type ContractReference = z.output<typeof contract>;

/** A reprocess is checked as the load that it comes to. */
export function parseRequestKeys<Given extends Kind>(kind: Given, input: unknown): Checked<Requests[Given]> {
  const problem = excess(input, LIMITS.request);
  const schema = REQUESTS[kind === 'reprocess' ? 'load' : (kind as keyof typeof REQUESTS)];
  return problem ? { problems: [problem] } : (parseInput(schema, input) as Checked<Requests[Given]>);
}
