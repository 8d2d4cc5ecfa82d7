import type { Breach, Observed } from '../../model/contract/breach.js';
import type { Rule } from '../../model/contract/rules.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { asText } from '../types/cast.js';
import { allAt } from '../types/nested-fields.js';
import type { Workspace } from '../workspace.js';
import type { PlannedColumn } from './matching.js';
import type { ValidationPlan } from './plan.js';
import { type Operand, sizeOf } from './row-rules.js';
import { castRows, operandsOf, sourceValue, violations } from './rows.js';
import { isSensitive } from './sensitive.js';
import type { Validation } from './validate.js';

const MOST_VALUES = 100;

/** What a bound is compared with, in a form whose text a contract can have. */
function ordered({ value, type }: Operand, isTime: boolean): Sql {
  if (type === 'timestamp' || type === 'timestamp_ntz')
    return sql`date_format(${value}, "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'")`;
  return type === 'string' && !isTime ? sql`try_cast(${value} AS double)` : value;
}

/** The aggregate that gives a rule's `Observed` as JSON. */
function observation(plan: ValidationPlan, { check, members: [field = ['']] }: Rule, isBroken: Sql): Sql {
  const [name, ...path] = field;
  const column = plan.columns.find((each) => each.name === name) as PlannedColumn;
  const all = (pick: (operand: Operand) => Sql): Sql =>
    path.length ? allAt(sourceValue(column), path, pick) : sql`array_compact(array(${pick(operandsOf(plan)(field))}))`;
  if (check.kind === 'valid') {
    const texts = sql`array_sort(array_distinct(flatten(collect_set(IF(${isBroken}, ${all(({ value, type }) => asText(value, type))}, NULL)))))`;
    return sql`to_json(named_struct('values', IF(size(${texts}) > ${literal(MOST_VALUES)}, NULL, ${texts})))`;
  }
  const figures = all((operand) =>
    check.kind === 'length'
      ? sql`IF(${operand.value} IS NULL, NULL, ${sizeOf(operand, check.unit)})`
      : ordered(operand, 'limit' in check && /^\d\d:/.test(check.limit)),
  );
  return sql`to_json(named_struct('low', CAST(min(array_min(${figures})) AS string), 'high', CAST(max(array_max(${figures})) AS string)))`;
}

/** The errors of a contract's rules, with what one more scan observes. Nothing is taken from a sensitive column. */
export async function findBreaches(workspace: Workspace, { rowScan, report, measured }: Validation): Promise<Breach[]> {
  if (!rowScan) return [];
  const { plan, failedRows } = rowScan;
  const errors = new Set(report.findings.flatMap(({ rule, severity }) => (severity === 'error' ? rule : [])));
  const rules = plan.rules.filter(
    ({ name, members, check }) => errors.has(name) && members.length && !/^(call|storable|tie)$/.test(check.kind),
  );
  const observable = rules.filter(
    (rule) => !rule.tolerance && /^(bound|length|valid)$/.test(rule.check.kind) && !isSensitive(plan, rule),
  );
  const broken = violations(plan, false);
  const figures = observable.map((rule) => observation(plan, rule, broken[plan.rules.indexOf(rule)] as Sql));
  const [{ seen = [] } = {}] = figures.length
    ? await workspace.spark.rows<{ seen?: string[] }>(
        sql`SELECT array(${list(figures)}) AS seen FROM ${castRows(workspace, plan)} WHERE malformed IS NULL`,
      )
    : [];
  return [
    ...rules.map((rule) => {
      const observed: Observed = JSON.parse(seen[observable.indexOf(rule)] ?? '{}');
      return { statement: rule, failedRows: failedRows[plan.rules.indexOf(rule)] ?? 0, ...observed };
    }),
    ...plan.measures
      .filter(({ name, quantity }) => errors.has(name) && quantity.kind !== 'call')
      .map((measure) => {
        const found = measured?.get(measure);
        const value = (!isSensitive(plan, measure) && found && 'value' in found && found.value) || undefined;
        return { statement: measure, failedRows: 0, low: value, high: value };
      }),
  ];
}
