import { z } from 'zod';
import { DEFAULT_FORMAT, has, SOURCE_FORMATS, TARGET_FORMATS } from '../formats.js';
import type { ColumnType, Detected, RejectColumn } from '../result/result.js';
import { changeKeys } from './changes.js';
import { inputPort, outputPort, type PortReference } from './governance-keys.js';
import { locator, type Versioning, version } from './locators.js';
import { options, text } from './options.js';
import { readStrategy } from './strategy-keys.js';

export const isStreaming = ({ format }: { format?: string }): boolean => has(format, 'streaming');

export const BROKERS = 'kafka.bootstrap.servers';

export const contract = z.union([text, z.strictObject({ file: text })], 'must be id@selector or { file: PATH }');

/** A refinement of objects that have no other problem, since a misspelt key would set off most of them too. */
export const rule = <Value>(holds: (value: Value) => unknown, message: string, ...path: string[]) =>
  z.refine<Value>(holds, { message, path, when: ({ issues }) => issues.length === 0 });

const given = (...values: unknown[]): number => values.filter((value) => value !== undefined).length;

/** What finds a dataset by its contract. */
const locatingKeys = {
  contract: contract.optional(),
  /** Of a contract that describes several. */
  object: text.optional(),
  /** The name or environment of one of the contract's servers. Default: the first. */
  server: text.optional(),
  /** Short for the locator `version`. */
  version: version.optional(),
  locator: locator.optional(),
};

type Locating = z.output<z.ZodObject<typeof locatingKeys>> &
  Partial<Record<'path' | 'table' | 'sql' | 'snapshot' | 'format', string>> &
  Partial<Record<'input' | 'output', PortReference>>;

/** Whether it has a contract, of its own or by way of a port. */
export const isDescribed = (p: Locating): boolean => given(p.contract, p.input, p.output) > 0;

export const hasPlace = (p: Locating): boolean =>
  given(p.path, p.table, p.sql, p.snapshot) > 0 || isStreaming(p) || p.format === 'memory';

/** A refinement that waits until the contract's server and the locators have had their say. */
const located = <Value extends Locating>(holds: (value: Value) => unknown, message: string, ...path: string[]) =>
  rule<Value>((p) => p.locator || (isDescribed(p) && !hasPlace(p)) || holds(p), message, ...path);

const locatingRules = [
  rule<Locating>((p) => isDescribed(p) || !given(p.object, p.server), 'object and server need a contract'),
  rule<Locating>((p) => !p.server || !hasPlace(p), 'cannot go with a place of its own', 'server'),
];

const namedRule = located(
  (p) => !p.path || !has(p.format, 'named'),
  'this format needs table, and takes no path',
  'format',
);

export const source = z
  .strictObject({
    path: text.optional(),
    table: text.optional(),
    sql: text.optional(),
    /** The id of what an earlier `governedRead` pinned. */
    snapshot: text.optional(),
    format: z.enum(SOURCE_FORMATS).optional(),
    options,
    ...locatingKeys,
    input: inputPort.optional(),
    /** What a breach of the source's contract leads to. Default: `block`. */
    onViolation: readStrategy.optional(),
    /** Takes only what no earlier run loaded into the target. */
    incremental: z.boolean().optional(),
    /** What each JSON record is wrapped in. */
    envelope: z.enum(['debezium']).optional(),
    /** Reads what has changed in a Delta table, deletes too. It is incremental. */
    changeFeed: z.boolean().optional(),
    /** Files to leave out, by their paths or the ends of them. */
    exclude: z.array(text).optional(),
  })
  .overwrite((given) => (given.changeFeed ? { ...given, incremental: true } : given))
  .check(
    rule(
      (s) => !s.changeFeed || !(s.envelope || (s.format && !has(s.format, 'versioned'))),
      'only a Delta table has one',
      'changeFeed',
    ),
    ...locatingRules,
    namedRule,
    rule((s) => !s.onViolation || isDescribed(s), 'needs a contract', 'onViolation'),
    rule((s) => !given(s.version, s.locator) || !(s.sql ?? s.snapshot), 'sql and snapshot take no version or locator'),
    located(
      (s) => isStreaming(s) || given(s.path, s.table, s.sql, s.snapshot) === 1,
      'needs exactly one of path, table, sql and snapshot, or a contract whose server says where',
    ),
    rule((s) => !isStreaming(s) || !given(s.path, s.table, s.sql, s.snapshot), 'kafka and rate take only options'),
    located(
      (s) => s.format !== 'jdbc' || (s.options.url && (s.table ?? s.sql)),
      'jdbc needs options.url, and table or sql',
    ),
    rule(
      ({ format, options: o }) =>
        format !== 'kafka' || (o[BROKERS] && given(o.subscribe, o.subscribePattern, o.assign) === 1),
      `kafka needs "${BROKERS}", and one of subscribe, subscribePattern and assign`,
      'options',
    ),
    rule(
      (s) => s.format !== 'rate' || /^[1-9]\d{0,8}$/.test(String(s.options.rowsPerSecond ?? 1)),
      'must be a whole number above 0',
      'options',
      'rowsPerSecond',
    ),
  );

/** A source, with what its locators added. */
export type Source = z.output<typeof source> & {
  versioning?: Versioning;
  /** The format of the contract's server, for files whose names do not tell. */
  likelyFormat?: string;
  /** Present where the source is a table of rejects that are reprocessed. */
  rejects?: RejectSource;
};

export interface RejectSource {
  /** Of a load or batch. That of a stream stands for all its batches. */
  loadId: string;
  isStream: boolean;
  transform?: string;
  /** Lists the rejects that have landed since. */
  released: Place;
  /** As the load had found them. */
  spellings: Detected['spellings'];
  /** Those that the columns had, where the source was typed. */
  types?: ColumnType[];
  /** Absent for a load of 0.1.0, which is given all the columns of the table. */
  columns?: RejectColumn[];
}

const placeKeys = { path: text.optional(), table: text.optional(), format: z.enum(TARGET_FORMATS).optional(), options };
type GivenPlace = z.output<z.ZodObject<typeof placeKeys>>;

export type Place = GivenPlace & {
  format: (typeof TARGET_FORMATS)[number];
  /** The folder of the version that is written, below the `path` of each output. */
  folder?: string;
};

/**
 * A place that is left to its contract gets its format once it is located. Spark's users name a topic or a view in an
 * option. It becomes the `table`, to which a split adds its suffixes.
 */
function completed<Given extends GivenPlace>(place: Given): Given & Place {
  const { [place.format === 'kafka' ? 'topic' : 'queryName']: name, ...options } = place.options;
  const named =
    name && (place.format === 'kafka' || place.format === 'memory')
      ? { table: String(name), ...place, options }
      : place;
  return { ...(given(place.path, place.table) && { format: DEFAULT_FORMAT }), ...named } as Given & Place;
}

const placeRules = [
  located<Place>((p) => p.format !== 'jdbc' || (p.table && p.options.url), 'jdbc needs table and options.url'),
  located<Place>(
    (p) => p.format !== 'kafka' || (p.table && p.options[BROKERS]),
    `kafka needs the options topic and "${BROKERS}"`,
  ),
  located<Place>((p) => p.format !== 'memory' || p.table, 'memory needs the name of its view in table'),
  located<Place>((p) => given(p.path, p.table) === 1, 'needs exactly one of path and table'),
  located<Place>((p) => !p.table || !has(p.format, 'files'), 'a table is delta, iceberg or jdbc', 'format'),
  namedRule,
];

export const place = z
  .strictObject(placeKeys)
  .transform(completed)
  .check(...placeRules);

export const PROVENANCE = ['_load_id', '_source_file', '_loaded_at'] as const;

export const target = z
  .strictObject({
    ...placeKeys,
    ...locatingKeys,
    output: outputPort.optional(),
    mode: z.enum(['append', 'overwrite', 'merge']).default('append'),
    /** Rules of uniqueness count the rows that the target holds already. */
    uniqueAcrossLoads: z.boolean().optional(),
    /** Adds the columns of `PROVENANCE` to the rows. */
    provenance: z.boolean().optional(),
    /** Makes a merge take its rows as events. */
    changes: changeKeys.optional(),
  })
  .transform(completed)
  .check(
    ...locatingRules,
    ...placeRules,
    rule((t) => !t.changes || t.mode === 'merge', 'needs mode merge', 'changes'),
    rule((t) => t.format !== 'kafka' || t.mode === 'append', 'a topic can only be appended to', 'mode'),
    located(
      (t) => t.mode !== 'merge' || (has(t.format, 'versioned') && isDescribed(t)),
      'merge needs a Delta or Iceberg target and a contract with a primary key',
      'mode',
    ),
    located(
      (t) => !t.options.replaceWhere || (t.mode === 'overwrite' && has(t.format, 'versioned')),
      'needs a Delta or Iceberg target and mode overwrite',
      'options',
      'replaceWhere',
    ),
    located(
      (t) => !t.uniqueAcrossLoads || (t.mode === 'append' && isDescribed(t) && has(t.format, 'queryable')),
      'needs a contract, mode append, and the format delta, iceberg, parquet or jdbc',
      'uniqueAcrossLoads',
    ),
  );
