import { z } from 'zod';
import type { Checked } from '../errors.js';
import { excess, LIMITS } from '../limits.js';
import { parseInput } from '../parse-input.js';
import { DLT_ACTIONS, EMITS } from '../result/profile.js';
import { isTimeZone, millisecondsOf } from '../time.js';
import { changesOf, countOrShare } from './changes.js';
import { checkKeys } from './check-keys.js';
import {
  contract,
  isDescribed,
  isStreaming,
  type Place,
  place,
  type RejectSource,
  rule,
  type Source,
  source,
  target,
} from './endpoints.js';
import { declaredColumns, expectations } from './expectations.js';
import { runKeys, stewardKeys } from './governance-keys.js';
import { text } from './options.js';
import { custom, strategySchema, strictKeys } from './strategy-keys.js';
import { watch } from './watch.js';

const suffix = z.string().regex(/^[^/\\.`]*$/, 'must not hold a slash, dot or backtick');

const split = z.strictObject({
  strategy: z.literal('split'),
  validSuffix: suffix.default(''),
  rejectSuffix: suffix.min(1).default('reject'),
  separator: z
    .string()
    .regex(/^[^\\.`]*$/, 'must not hold a backslash, dot or backtick')
    .default('_'),
  rejects: place.optional(),
  maxRejected: countOrShare.optional(),
});

const lenient = [split, z.strictObject({ strategy: z.enum(['block', 'annotate', 'noop']) })] as const;

const LENIENT = ['block', 'split', 'annotate', 'noop'] as const;

const strict = z.strictObject({
  ...strictKeys,
  base: strategySchema(LENIENT, z.discriminatedUnion('strategy', lenient)).prefault('noop'),
});

export const writeStrategy = strategySchema(
  [...LENIENT, 'strict', 'custom'],
  z.discriminatedUnion('strategy', [...lenient, strict, custom]),
);

const loadId = z.union([text.max(200), z.number().transform(String)], 'must be text');

/** `self` is the load's own rows. `false` leaves the keys unchecked, and `off` also says why. */
export const reference = z.union(
  [z.literal(false), z.literal('self'), z.strictObject({ off: text }), source],
  'must be a source, or false',
);

export const shared = {
  source: source.transform((given): Source => given),
  /** Where the objects that foreign keys point to are, by their names. */
  references: z.record(z.string(), reference).optional(),
  ...runKeys,
  ...stewardKeys,
  ...checkKeys,
  /** Where the relative paths of contracts' servers start. Default: the worker's root. */
  root: text.optional(),
  loadId: loadId.optional(),
  /** In which `{scheduledTime:…}` is written. */
  timeZone: text.refine(isTimeZone, 'must be a time zone such as Europe/Berlin').optional(),
  extraColumns: z.enum(['drop', 'keep', 'fail']).default('drop'),
  /** Sample rows for each finding. */
  samples: z
    .union([z.int().min(0).max(10), z.boolean().transform((on) => (on ? 3 : 0))], 'must be false or a number up to 10')
    .default(3),
};

const readRequest = z.strictObject(shared).check(
  rule((r) => isDescribed(r.source) || r.checks, 'is missing', 'source', 'contract'),
  rule((r) => !r.source.incremental, 'only a load can be incremental', 'source', 'incremental'),
);

const loadKeys = {
  ...shared,
  transform: text.optional(),
  target,
  onViolation: writeStrategy.prefault('block'),
  expectations: expectations.optional(),
  columns: declaredColumns.optional(),
  watch: watch.optional(),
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
      afterFailedBatches: z.int().min(1).default(1),
      counted: z.enum(['inARow', 'inTotal']).default('inARow'),
      action: z.enum(['halt', 'warn', 'reroute']),
    }),
    z.strictObject({ use: text, options: z.record(z.string(), z.json()).default({}) }),
  ],
  'must be like { afterFailedBatches: 3, action: halt } or { use: NAME }',
);

const streamRequest = z
  .strictObject({
    ...loadKeys,
    trigger: z
      .string()
      .refine(
        (given) => given === 'availableNow' || millisecondsOf(given),
        'must be like 500ms, 1s, 5m or availableNow',
      )
      .default('1s'),
    intervention: intervention.optional(),
  })
  .overwrite((request) => ({ ...request, source: { ...request.source, incremental: true } }))
  .check(
    rule((r) => !r.watch?.at, 'each batch of a stream stands at its own time', 'watch', 'at'),
    ...loadRules,
  );

export const reprocessRequest = z.strictObject({
  /** Of the load, stream or batch whose rejects are reprocessed. */
  loadId,
  contract: contract.optional(),
  transform: text.optional(),
  ...runKeys,
});

const profileRequest = z
  .strictObject({
    source: shared.source,
    root: shared.root,
    loadId: shared.loadId,
    ...runKeys,
    emit: z.enum(EMITS).optional(),
    /** Of DLT's expectations. Default: they only count. */
    action: z.enum(DLT_ACTIONS).optional(),
    /** The id of an emitted contract. Default: the source's name. */
    name: text.optional(),
    /** The share of the rows to look at. Default: all. */
    sample: z.number().gt(0).max(1).optional(),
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
export type Split = z.output<typeof split>;
export type { Place, Source };
export type Options = Place['options'];
export type ContractReference = z.output<typeof contract>;

/** A reprocess is checked as the load that it comes to. */
export function parseRequestKeys<Given extends Kind>(kind: Given, input: unknown): Checked<Requests[Given]> {
  const problem = excess(input, LIMITS.request);
  const schema = REQUESTS[kind === 'reprocess' ? 'load' : (kind as keyof typeof REQUESTS)];
  return problem ? { problems: [problem] } : (parseInput(schema, input) as Checked<Requests[Given]>);
}
