import { named } from '../../model/contract/contract.js';
import { checkMeasure, type Measurements } from '../../model/contract/measures.js';
import type { Measure } from '../../model/contract/rules.js';
import type { Finding } from '../../model/result/result.js';
import { literal, raw, type Sql, sql } from '../../spark/sql.js';
import { parse } from '../types/parse.js';
import type { ValidationPlan } from './plan.js';
import type { RowScan } from './row-scan.js';
import { operandsOf } from './rows.js';
import { isSensitive } from './sensitive.js';

export const agesOf = ({ measures }: ValidationPlan): Measure[] =>
  measures.filter(({ quantity }) => quantity.kind === 'age');

/** The timestamps that the row scan has to carry, and the figures that it takes of them on its way. */
export function ageTimestamps(plan: ValidationPlan): { columns: Sql[]; figures: Sql[] } {
  const operandAt = operandsOf(plan);
  const each = agesOf(plan).map(({ members: [field = ['']], quantity }, at) => {
    const { value, type } = operandAt(field);
    const name = raw(`moment${at}`);
    // Only a timestamp without a zone is still on the clock of its own.
    const zone = type === 'timestamp_ntz' ? named(plan.columns, field[0])?.shape.zone : undefined;
    const moment = /^(date|timestamp)/.test(String(type))
      ? sql`to_utc_timestamp(CAST(${value} AS timestamp), ${literal(zone ?? 'UTC')})`
      : parse(sql`CAST(${value} AS string)`, 'timestamp', {});
    const extreme = raw('of' in quantity && quantity.of === 'oldest' ? 'min' : 'max');
    return {
      column: sql`IF(malformed IS NULL, unix_millis(${moment}), NULL) AS ${name}`,
      figure: sql`${extreme}(${name})`,
    };
  });
  return { columns: each.map(({ column }) => column), figures: each.map(({ figure }) => figure) };
}

/** The figure of each measure. `now` is in milliseconds since 1970. */
export function measure({ plan, rows, counts }: RowScan, answers: Measurements, now: number): Measurements {
  const ages = agesOf(plan);
  const figureOf = (each: Measure): string | null => {
    const moment = counts[`read${ages.indexOf(each) + 1}`];
    return each.quantity.kind === 'rows'
      ? String(rows.read)
      : moment === undefined
        ? null
        : String((now - moment) / 1000);
  };
  return new Map(plan.measures.map((each) => [each, answers.get(each) ?? { value: figureOf(each) }]));
}

export const measureFindings = (plan: ValidationPlan, measured: Measurements): Finding[] =>
  [...measured].flatMap(([each, figure]) =>
    checkMeasure(each, figure, each.quantity.kind !== 'rows' && isSensitive(plan, each)),
  );
