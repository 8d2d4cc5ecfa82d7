import { named } from '../../model/contract/contract.js';
import { suggest } from '../../model/parse-input.js';
import type { Watch } from '../../model/request/watch.js';
import { quote } from '../../model/text.js';
import type { Figure } from '../../model/watch/judge.js';
import { countIn } from '../../spark/counts.js';
import { raw, type Sql, sql } from '../../spark/sql.js';
import { BadKey } from '../errors.js';
import { agesOf } from './dataset-rules.js';
import { hasError } from './mask.js';
import type { ValidationPlan } from './plan.js';
import type { RowScan } from './row-scan.js';
import { castColumn } from './rows.js';

/** The figures of a watched load's columns, which the row scan takes of the valid rows on its way. */

const NUMERIC = /^((tiny|small|big)?int|float|double|decimal)\b/;

export function watchedIn({ columns, primaryKey }: ValidationPlan, watch?: Watch): ValidationPlan['watched'] {
  if (!watch) return undefined;
  const candidates = columns.flatMap((column) => [column, { ...column, name: column.shape.alias ?? column.name }]);
  const chosen = watch.columns?.map((name) => {
    const index = candidates.indexOf(named(candidates, name) as (typeof columns)[0]);
    if (index >= 0) return index >> 1;
    const names = columns.map((column) => column.name);
    throw new BadKey('watch.columns', `the load has no column ${quote(name)}${suggest(name, names)}`);
  });
  return columns.flatMap(({ name, type, published, sensitive }, column) => {
    if (!(chosen?.includes(column) ?? published)) return [];
    // The mean of a key tells nothing.
    const hasMean = NUMERIC.test(String(type)) && !sensitive && (chosen || !primaryKey.includes(name));
    const metrics = ['nulls' as const, ...(hasMean ? ['mean' as const] : [])];
    return metrics.flatMap((metric) => (watch.metrics?.includes(metric) === false ? [] : { metric, column }));
  });
}

/** What the scan has to carry of each row, and its aggregates. */
export function watchedValues(plan: ValidationPlan): { columns: Sql[]; figures: Sql[] } {
  const each = (plan.watched ?? []).map(({ metric, column }, at) => {
    const [value, name] = [castColumn(column), raw(`watched${at}`)];
    if (metric === 'nulls')
      return {
        column: sql`IF(${value} IS NULL AND NOT ${hasError(plan)}, 1, 0) AS ${name}`,
        figure: sql`sum(${name})`,
      };
    // NaN is above every number. Larger ones could add up to infinity.
    const isCounted = sql`abs(double(${value})) < 1e100 AND NOT ${hasError(plan)}`;
    return { column: sql`IF(${isCounted}, double(${value}), NULL) AS ${name}`, figure: sql`avg(${name})` };
  });
  return { columns: each.map(({ column }) => column), figures: each.map(({ figure }) => figure) };
}

/** No rows have no shares, and a column without values has no mean. */
export function figuresOf({ plan, rows: { read, valid, rejected }, counts }: RowScan): Figure[] {
  const keyOf = (at: number): string => `read${agesOf(plan).length + at + 1}`;
  const nulls = new Map<number, number>();
  const ofColumns = (valid ? (plan.watched ?? []) : []).flatMap(({ metric, column: index }, at): Figure | [] => {
    const column = plan.columns[index]?.name;
    if (metric === 'nulls') {
      nulls.set(index, countIn(counts, keyOf(at)));
      return { metric, column, value: countIn(counts, keyOf(at)) / valid, rows: valid };
    }
    const value = counts[keyOf(at)];
    return value === undefined ? [] : { metric, column, value, rows: valid - (nulls.get(index) ?? 0) };
  });
  const rejects: Figure[] = read ? [{ metric: 'rejects', value: rejected / read, rows: read }] : [];
  return [{ metric: 'rows', value: read, rows: read }, ...rejects, ...ofColumns];
}
