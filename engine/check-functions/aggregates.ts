import type { ArgumentValue } from '../../model/check-functions/arguments.js';
import type { Aggregating } from '../../model/check-functions/datasets.js';
import { list, literal, numeral, raw, type Sql, sql } from '../../spark/sql.js';
import {
  type Args,
  as,
  equalKeys,
  type Functions,
  type Grouped,
  groupBy,
  keyName,
  names,
  pairsOf,
  referenceOf,
  termsOf,
  termValues,
} from './groups.js';
import { type FunctionScope, isClose, isNumber, type Term, type Tolerances } from './scope.js';

const COUNTING = /^((approx_)?count(_distinct|_if)?|bool_\w+|every|any|some)$/;
const PICKING = /^(min|max|mode|first|last|any_value)$/;

interface Aggregate extends Term {
  /** Counts the values that are no numbers, where it needs numbers. */
  strays: Sql;
}

/** Text is aggregated as numbers, unless it is counted, or picked from and compared with a limit that is no number. */
function aggregate(
  scope: FunctionScope,
  { column, aggr_type: name, aggr_params = {} }: Aggregating,
  limit: ArgumentValue = 0,
): Aggregate {
  scope.takesAll ||= column === '*' && name !== 'count';
  const term = column === '*' ? { value: name === 'count' ? sql`1` : sql`struct(*)` } : scope.term(column);
  const isFigure = term.type === 'string' && !COUNTING.test(name) && (!PICKING.test(name) || isNumber(limit));
  const value = isFigure ? sql`try_cast(${term.value} AS double)` : term.value;
  const { percentile, ...others } = aggr_params;
  const more = [...(percentile === undefined ? [] : [percentile]), ...Object.values(others)].map(
    (given) => scope.value(given).value,
  );
  const call = name === 'count_distinct' ? sql`count(DISTINCT ${value})` : sql`${raw(name)}(${list([value, ...more])})`;
  const mayStray = isFigure || (/^(float|double)$/.test(String(term.type)) && !COUNTING.test(name));
  return {
    value: call,
    type: PICKING.test(name) && !isFigure ? term.type : 'double',
    strays: mayStray ? sql`count_if(${term.value} IS NOT NULL AND nanvl(${value}, NULL) IS NULL)` : sql`0`,
  };
}

const FIGURE = sql`CAST(figure AS string)`;

/** `row_filter` narrows what is aggregated, and not which rows of a group are flagged. */
const limiting =
  (isBroken: (scope: FunctionScope, figure: Term, args: Args<'is_aggr_equal'>) => Sql, needsRows = false) =>
  (scope: FunctionScope, args: Args<'is_aggr_equal'>, rows: Sql): Grouped => {
    const keys = termValues(termsOf(scope, args.group_by));
    const figure = aggregate(scope, args, args.limit);
    const broken = isBroken(scope, { ...figure, value: sql`figure` }, args);
    const faulty = sql`SELECT *, IF(strays > 0, concat(strays, ' of its values are no numbers'), coalesce(concat('it is ', ${FIGURE}), 'there are no rows')) AS detail
      FROM (SELECT ${list([...as(keys), figure.value])} AS figure, count(1) AS n, ${figure.strays} AS strays FROM ${rows} ${groupBy(keys)})
      WHERE strays > 0 OR ${broken} ${needsRows ? sql`OR (n = 0 AND figure IS NULL)` : sql``}`;
    return { keys, faulty, flags: sql`true` };
  };

const isEqual = (scope: FunctionScope, figure: Term, args: { limit: ArgumentValue } & Tolerances): Sql =>
  isClose(scope.aligned(figure, scope.value(args.limit)), args);

const windowOf = (moment: Sql, minutes: number): Sql => sql`floor(unix_seconds(${moment}) / ${literal(minutes * 60)})`;
const partition = (keys: unknown[]): Sql => (keys.length ? sql`PARTITION BY ${list(names(keys))}` : sql``);

/** The functions that check a figure of a group or of a window of time. */
export const AGGREGATE_FUNCTIONS = {
  is_aggr_not_greater_than: limiting((scope, figure, { limit }) => scope.compare(figure, '>', limit)),
  is_aggr_not_less_than: limiting((scope, figure, { limit }) => scope.compare(figure, '<', limit), true),
  is_aggr_equal: limiting((scope, figure, args) => sql`NOT ${isEqual(scope, figure, args)}`, true),
  is_aggr_not_equal: limiting(isEqual),
  aggr_matches_dataset(scope, args, rows) {
    const terms = termsOf(scope, args.group_by);
    const reference = referenceOf(scope, args);
    const keys = termValues(terms);
    const others = termsOf(reference.scope, args.ref_group_by ?? args.group_by);
    const wanted = aggregate(reference.scope, { ...args, column: args.ref_column ?? args.column });
    const filter = args.ref_row_filter ? reference.scope.sql(args.ref_row_filter) : sql`true`;
    const faulty = sql`SELECT *, concat('it is ', coalesce(${FIGURE}, 'NULL'), ', and there ', coalesce(CAST(wanted AS string), 'NULL')) AS detail
      FROM (SELECT ${list([...as(keys), aggregate(scope, args).value])} AS figure FROM ${rows} ${groupBy(keys)})
      LEFT JOIN (SELECT ${list([...as(termValues(others), 'r'), wanted.value])} AS wanted FROM ${reference.rows} WHERE ${filter} ${groupBy(keys)}) ON ${equalKeys(pairsOf(terms, others), true)}
      WHERE NOT coalesce(${isClose([sql`figure`, sql`wanted`], args)}, figure IS NULL AND wanted IS NULL)`;
    return { keys, faulty, flags: sql`true` };
  },
  has_no_outliers(scope, { column }, rows) {
    const { value } = scope.term(column);
    const figures = sql`(SELECT ${value} AS k0, try_cast(${value} AS double) AS figure FROM ${rows} WHERE ${value} IS NOT NULL)`;
    const centred = sql`(SELECT *, abs(figure - (SELECT percentile_approx(nanvl(figure, NULL), 0.5) FROM ${figures})) AS distance FROM ${figures})`;
    return {
      keys: [value],
      faulty: sql`SELECT k0 FROM ${centred} WHERE NOT coalesce(distance <= 3.5 * (SELECT percentile_approx(nanvl(distance, NULL), 0.5) FROM ${centred}), false)`,
    };
  },
  has_no_aggr_outliers(scope, args, rows) {
    const keys = termValues(termsOf(scope, args.group_by));
    const moment = scope.moment(args.time_column);
    const buckets = sql`SELECT ${list([...as(keys), sql`date_trunc(${literal(args.time_interval)}, ${moment}) AS bucket`])}, CAST(${aggregate(scope, args).value} AS double) AS figure
      FROM ${rows} WHERE ${moment} IS NOT NULL ${groupBy([...keys, moment])}`;
    const latest = sql`max(IF(age = 1, figure, NULL))`;
    const earlier = sql`IF(age > 1, figure, NULL)`;
    const faulty = sql`SELECT ${list([...names(keys), sql`concat('it is ', ${latest}, ', and the mean is ', avg(${earlier})) AS detail`])}
      FROM (SELECT *, row_number() OVER (${partition(keys)} ORDER BY bucket DESC) AS age FROM (${buckets})) WHERE age <= ${literal(args.lookback_num_intervals + 1)} ${groupBy(keys)}
      HAVING count_if(age > 1) >= ${literal(args.warmup_num_intervals)} AND stddev_pop(${earlier}) > 0 AND abs(${latest} - avg(${earlier})) > ${numeral(String(args.sigma))} * stddev_pop(${earlier})`;
    return { keys, faulty, flags: sql`true` };
  },
  is_data_fresh_per_time_window(
    scope,
    { column, window_minutes: minutes, min_records_per_window: least, lookback_windows: back },
    rows,
  ) {
    const moment = scope.moment(column);
    const { now } = scope.setting;
    const isRecent = back
      ? sql`unix_seconds(${moment}) >= unix_seconds(${now}) - ${literal(back * minutes * 60)}`
      : sql`true`;
    const key = sql`IF(${moment} <= ${now} AND ${isRecent}, ${windowOf(moment, minutes)}, NULL)`;
    return {
      keys: [key],
      faulty: sql`SELECT k0 FROM (SELECT ${key} AS k0 FROM ${rows}) WHERE k0 IS NOT NULL GROUP BY 1 HAVING count(1) < ${literal(least)}`,
    };
  },
  has_no_gaps_per_time_window(scope, { column, window_minutes: minutes, group_by, trailing_gap }, rows) {
    const groups = termValues(termsOf(scope, group_by));
    const keys = [...groups, windowOf(scope.moment(column), minutes)];
    const own = keyName(groups.length);
    const next = sql`coalesce(lead(${own}) OVER (${partition(groups)} ORDER BY ${own}), ${trailing_gap ? windowOf(scope.setting.now, minutes) : own})`;
    return {
      keys,
      faulty: sql`SELECT * FROM (SELECT *, ${next} AS following FROM (SELECT DISTINCT ${list(as(keys))} FROM ${rows}) WHERE ${own} IS NOT NULL) WHERE following > ${own} + 1`,
    };
  },
} satisfies Partial<Functions>;
