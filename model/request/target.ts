import { z } from 'zod';
import { DEFAULT_FORMAT, has, TARGET_FORMATS } from '../formats.js';
import { changeKeys } from './changes.js';
import { BROKERS, given, isDescribed, located, locatingKeys, locatingRules, namedRule, rule } from './endpoints.js';
import { outputPort } from './governance-keys.js';
import { options, text } from './options.js';

const placeKeys = {
  path: text.optional().describe('The folder to write to, which Spark has to reach. Give this or `table`.'),
  table: text
    .optional()
    .describe(
      "The table to write to, in Spark's catalog or, with `jdbc`, in the database. With `kafka` it is the topic, and with `memory` the view.",
    ),
  format: z
    .enum(TARGET_FORMATS)
    .optional()
    .describe('The format to write. Delta and Iceberg get each load exactly once. Default: `delta`.'),
  options: options.describe(
    "Spark's writer options, such as `replaceWhere`, which limits an overwrite to the rows that meet a condition. A value can be `{ secret: NAME }`.",
  ),
};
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
    output: outputPort
      .optional()
      .describe('Writes through an output port of a data product, which gives the contract.'),
    mode: z
      .enum(['append', 'overwrite', 'merge'])
      .default('append')
      .describe(
        "`append` adds the rows, and `overwrite` replaces those that are there. `merge` upserts into Delta or Iceberg by the contract's primary key.",
      ),
    uniqueAcrossLoads: z
      .boolean()
      .optional()
      .describe(
        'Checks unique keys against the rows that the target has already, so that a duplicate of a stored row is faulty. It needs a contract, `append`, and Delta, Iceberg, Parquet or JDBC.',
      ),
    provenance: z
      .boolean()
      .optional()
      .describe(
        'Adds the lineage columns `_load_id`, `_source_file` and `_loaded_at` to each row. After a `transform` the file is NULL.',
      ),
    changes: changeKeys
      .optional()
      .describe('Makes a merge apply its rows as change events (CDC), with deletes, late events and history.'),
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
