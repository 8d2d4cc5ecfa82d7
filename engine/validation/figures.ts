import { matching } from '../../model/contract/contract.js';
import { suggest } from '../../model/parse-input.js';
import type { Watch } from '../../model/request/watch.js';
import { quote } from '../../model/text.js';
import type { Figure } from '../../model/watch/judge.js';
import { countIn } from '../../spark/counts.js';
import { raw, type Sql, sql } from '../../spark/sql.js';
import { isNumeric } from '../check-functions/scope.js';
import { BadKey } from '../errors.js';
import { agesOf } from './dataset-rules.js';
import { hasError } from './mask.js';
import type { ValidationPlan } from './plan.js';
import type { RowScan } from './row-scan.js';
import { castColumn } from './rows.js';

/** The figures of a watched load's columns, which the row scan takes of the valid rows on its way. */

export function watchedIn({ columns, primaryKey }: ValidationPlan, watch?: Watch): ValidationPlan['watched'] {
  if (!watch) return undefined;
  const names = columns.map(({ name }) => name);
  const chosen = watch.columns?.map((wanted) => {
    const index = columns.findIndex(({ name, shape }) => matching([{ name: wanted }], { ...shape, name }));
    if (index >= 0) return index;
    throw new BadKey('watch.columns', `the load has no column ${quote(wanted)}${suggest(wanted, names)}`);
  });
  return columns.flatMap(({ name, type, published, sensitive }, column) => {
    if (!(chosen?.includes(column) ?? published)) return [];
    // The mean of a key tells nothing.
    const hasMean = isNumeric(type) && !sensitive && (chosen || !primaryKey.includes(name));
    const metrics = ['nulls' as const, ...(hasMean ? ['mean' as const] : [])];
    return metrics.flatMap((metric) => (watch.metrics?.includes(metric) === false ? [] : { metric, column }));
  });
}

/** Each figure costs time in every row, and the rules tell that a required column has no NULL in a valid one. */
function scannedIn({ watched = [], rules, columns, feed }: ValidationPlan): NonNullable<ValidationPlan['watched']> {
  const required = new Set(
    rules.flatMap(({ check, severity, tolerance, members: [field = []] }) =>
      check.kind === 'required' && severity === 'error' && !tolerance && !feed && field.length === 1 ? field : [],
    ),
  );
  return watched.filter(({ metric, column }) => metric === 'mean' || !required.has(columns[column]?.name ?? ''));
}

/** What the scan has to carry of each row, and its aggregates. */
export function watchedValues(plan: ValidationPlan): { columns: Sql[]; figures: Sql[] } {
  const each = scannedIn(plan).map(({ metric, column }, at) => {
    const [value, name] = [castColumn(column), raw(`watched${at}`)];
    // NaN is above every number. Larger ones could add up to infinity.
    const [test, taken, aggregate] =
      metric === 'nulls'
        ? [sql`${value} IS NULL`, sql`true`, sql`count`]
        : [sql`abs(double(${value})) < 1e100`, sql`double(${value})`, sql`avg`];
    return {
      column: sql`IF(${test} AND NOT ${hasError(plan)}, ${taken}, NULL) AS ${name}`,
      figure: sql`${aggregate}(${name})`,
    };
  });
  return { columns: each.map(({ column }) => column), figures: each.map(({ figure }) => figure) };
}

/** No rows have no shares, and a column without values has no mean. */
export function figuresOf({ plan, rows: { read, valid, rejected }, counts }: RowScan): Figure[] {
  const first = agesOf(plan).length + 1;
  const keys = new Map(scannedIn(plan).map((each, at) => [each, `read${first + at}`]));
  const nulls = new Map<number, number>();
  const ofColumns = (valid ? (plan.watched ?? []) : []).flatMap((each): Figure | [] => {
    const [key, metric, column] = [keys.get(each), each.metric, plan.columns[each.column]?.name];
    if (metric === 'nulls') {
      const found = key ? countIn(counts, key) : 0;
      nulls.set(each.column, found);
      return { metric, column, value: found / valid, rows: valid };
    }
    const value = counts[key ?? ''];
    return value === undefined ? [] : { metric, column, value, rows: valid - (nulls.get(each.column) ?? 0) };
  });
  const rejects: Figure[] = read ? [{ metric: 'rejects', value: rejected / read, rows: read }] : [];
  return [{ metric: 'rows', value: read, rows: read }, ...rejects, ...ofColumns];
}
