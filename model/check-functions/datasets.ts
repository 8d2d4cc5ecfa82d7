import { z } from 'zod';
import { count, quote, some } from '../text.js';
import {
  amount,
  ddl,
  flag,
  oneOf,
  type Signature,
  shown,
  slug,
  terms,
  tolerances,
  value,
  whole,
  words,
} from './arguments.js';

const define = <Schema extends z.ZodType>(schema: Schema, about: Omit<Signature<z.output<Schema>>, 'schema'>) => ({
  schema,
  ...about,
});

const filtering = { row_filter: words.optional() };
const reference = { ref_table: words.optional(), ref_df_name: words.optional() };
const grouping = { group_by: z.array(words).optional() };

const aggregating = (fallback: string) => ({
  column: words,
  aggr_type: z
    .string()
    .regex(/^[a-z]\w*$/i, 'must be the name of an aggregate, such as avg')
    .toLowerCase()
    .default(fallback),
  aggr_params: z.record(z.string(), value).optional(),
  ...grouping,
  ...filtering,
});
export type Aggregating = z.output<z.ZodObject<ReturnType<typeof aggregating>>>;

const holds = <Args>(test: (args: Args) => boolean, message: string) =>
  z.refine<Args>(test, { message, when: ({ issues }) => issues.length === 0 });
const oneOfKeys = (...keys: string[]) =>
  holds<Record<string, unknown>>(
    (args) => keys.filter((key) => args[key] !== undefined).length === 1,
    `needs exactly one of ${keys.join(', ')}`,
  );
const oneReference = oneOfKeys('ref_table', 'ref_df_name');
const sameLength = holds<{ columns: string[]; ref_columns: string[] }>(
  (a) => a.columns.length === a.ref_columns.length,
  'needs as many ref_columns as columns',
);
const hasPercentile = holds<Aggregating>(
  (a) => !a.aggr_type.includes('percentile') || a.aggr_params?.percentile !== undefined,
  'needs aggr_params.percentile',
);

const joined = (names: string[]): string => names.map(slug).join('_');
const keyName = (names: string[]): string => `${names.length > 1 ? 'struct_' : ''}${joined(names)}`;
const groupName = ({ group_by }: { group_by?: string[] }): string =>
  group_by?.length ? `_group_by_${joined(group_by)}` : '';
const aggregateName = ({ column, aggr_type }: Aggregating): string =>
  `${column === '*' ? '' : `${slug(column)}_`}${aggr_type}`;

const key = (names: string[]): string => `${names.length > 1 ? 'the combination of ' : ''}${some(names.map(quote))}`;
const figure = ({ column, aggr_type, group_by }: Aggregating): string =>
  `the ${aggr_type} of ${column === '*' ? 'rows' : quote(column)}${group_by?.length ? ` in the group by ${some(group_by.map(quote))}` : ''}`;
const other = (a: { ref_table?: string; ref_df_name?: string }): string => quote(a.ref_table ?? a.ref_df_name ?? '');
const isUngrouped = ({ group_by }: { group_by?: string[] }): boolean => !group_by?.length;

const limiting = (suffix: string, fault: string) =>
  define(z.strictObject({ ...aggregating('count'), limit: value, ...tolerances }).check(hasPercentile), {
    name: (a) => `${aggregateName(a)}${groupName(a)}_${suffix}_limit`,
    fault: (a) => `${figure(a)} ${fault} ${shown(a.limit)}`,
    isWhole: isUngrouped,
  });

/** DQX's functions that compare rows with each other, or with another table. */
export const DATASET_SIGNATURES = {
  is_unique: define(z.strictObject({ columns: terms, nulls_distinct: flag(true), ...filtering }), {
    name: (a) => `${keyName(a.columns)}_is_not_unique`,
    fault: (a) => `${key(a.columns)} is the same as in another row`,
  }),
  foreign_key: define(
    z
      .strictObject({
        columns: terms,
        ref_columns: terms,
        ...reference,
        negate: flag(false),
        null_safe: flag(false),
        ...filtering,
      })
      .check(oneReference, sameLength),
    {
      name: (a) => `${keyName(a.columns)}_${a.negate ? '' : 'not_'}exists_in_ref_${keyName(a.ref_columns)}`,
      fault: (a) => `${key(a.columns)} has ${a.negate ? 'a' : 'no'} match in ${other(a)}`,
    },
  ),
  is_aggr_not_greater_than: limiting('greater_than', 'is above'),
  is_aggr_not_less_than: limiting('less_than', 'is below'),
  is_aggr_equal: limiting('not_equal_to', 'is not'),
  is_aggr_not_equal: limiting('equal_to', 'is'),
  aggr_matches_dataset: define(
    z
      .strictObject({
        ...aggregating('count'),
        ...reference,
        ref_column: words.optional(),
        ref_group_by: terms.optional(),
        ref_row_filter: words.optional(),
        ...tolerances,
      })
      .check(
        oneReference,
        hasPercentile,
        holds<{ group_by?: string[]; ref_group_by?: string[] }>(
          (a) => !a.ref_group_by || a.ref_group_by.length === a.group_by?.length,
          'needs as many ref_group_by as group_by',
        ),
      ),
    {
      name: (a) => `${aggregateName(a)}${groupName(a)}_not_equal_to_upstream_limit`,
      fault: (a) => `${figure(a)} differs from that in ${other(a)}`,
      isWhole: isUngrouped,
    },
  ),
  sql_query: define(
    z.strictObject({
      query: words,
      merge_columns: z.array(words).optional(),
      msg: words.optional(),
      name: words.optional(),
      negate: flag(false),
      condition_column: words.default('condition'),
      input_placeholder: words.default('input_view'),
      ...filtering,
    }),
    {
      name: (a) => a.name ?? [...(a.merge_columns ?? []), 'query', a.condition_column, 'violation'].join('_'),
      fault: (a) => a.msg ?? `the query's ${quote(a.condition_column)} is ${!a.negate}`,
      isWhole: (a) => !a.merge_columns?.length,
    },
  ),
  compare_datasets: define(
    z
      .strictObject({
        columns: terms,
        ref_columns: terms,
        ...reference,
        check_missing_records: flag(false),
        exclude_columns: z.array(words).default([]),
        null_safe_row_matching: flag(true),
        null_safe_column_value_matching: flag(true),
        ...tolerances,
        ...filtering,
      })
      .check(oneReference, sameLength),
    {
      name: (a) => `datasets_diff_pk_${joined(a.columns)}_ref_${joined(a.ref_columns)}`,
      fault: (a) => `the record is not in ${other(a)}, or differs there`,
    },
  ),
  has_valid_schema: define(
    z
      .strictObject({
        expected_schema: ddl.optional(),
        ...reference,
        columns: terms.optional(),
        exclude_columns: z.array(words).default([]),
        strict: flag(false),
      })
      .check(oneOfKeys('expected_schema', 'ref_table', 'ref_df_name')),
    { name: () => 'has_invalid_schema', fault: () => 'the schema is not as expected', isWhole: () => true },
  ),
  has_no_outliers: define(z.strictObject({ column: words, ...filtering }), {
    name: (a) => `${slug(a.column)}_has_outliers`,
    fault: (a) => `${quote(a.column)} is not within 3.5 median deviations of the median`,
  }),
  has_no_aggr_outliers: define(
    z
      .strictObject({
        ...aggregating('avg'),
        time_column: words,
        sigma: amount.default(3),
        lookback_num_intervals: whole(2).default(14),
        warmup_num_intervals: whole(1).default(7),
        time_interval: oneOf('minute', 'hour', 'day', 'week', 'month').default('day'),
      })
      .check(
        hasPercentile,
        holds<{ warmup_num_intervals: number; lookback_num_intervals: number }>(
          (a) => a.warmup_num_intervals <= a.lookback_num_intervals,
          'warmup_num_intervals must not exceed lookback_num_intervals',
        ),
      ),
    {
      name: (a) => `${aggregateName(a)}_outlier${groupName(a)}`,
      fault: (a) =>
        `${figure(a)} is, for the latest ${a.time_interval}, more than ${count(a.sigma, 'standard deviation')} from the earlier mean`,
      isWhole: isUngrouped,
    },
  ),
  is_data_fresh_per_time_window: define(
    z.strictObject({
      column: words,
      window_minutes: whole(1),
      min_records_per_window: whole(1),
      lookback_windows: whole(1).optional(),
      ...filtering,
    }),
    {
      name: (a) => `${slug(a.column)}_is_data_fresh_per_time_window`,
      fault: (a) =>
        `${quote(a.column)} is in a window of ${count(a.window_minutes, 'minute')} that has fewer than ${count(a.min_records_per_window, 'row')}`,
    },
  ),
  has_no_gaps_per_time_window: define(
    z.strictObject({ column: words, window_minutes: whole(1), ...grouping, trailing_gap: flag(false) }),
    {
      name: (a) => `${slug(a.column)}_has_no_gaps_per_time_window`,
      fault: (a) =>
        `${quote(a.column)} is in a window of ${count(a.window_minutes, 'minute')} that an empty one follows`,
    },
  ),
};
