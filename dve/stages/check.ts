import { BadRequest } from '../../model/errors.js';
import { messageOf } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import { sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { noRows, type Table } from '../../spark/types.js';
import { overRow } from '../jinja/template.js';
import type { Filter, RuleOrigin, Step } from '../model/dischema.js';
import { visible } from '../sql/columns.js';
import { recordFields, typedFields, typedRows } from '../sql/contract.js';
import { withVerdicts } from '../sql/filters.js';
import { byEntity, faultOf, openEntities } from './rules.js';
import type { SubmissionPlan } from './state.js';

const empty = (fields: Field[]): Table => ({ rows: sql`(${noRows(fields)})`, fields });

const DIALECT = ' Rules run as Spark SQL, so one that was written for DuckDB has to be translated.';

/** Has Spark work out every step and filter on no rows, and names all that cannot run. */
export async function checkRules(spark: Spark, plan: SubmissionPlan): Promise<void> {
  const { dischema } = plan;
  const entities = await openEntities(spark, plan, (dataset) => empty(typedFields(dataset)), false);
  const problems: string[] = [];
  const note = (rule: RuleOrigin, error: unknown): void => {
    const isDialect = SparkError.is(
      error,
      /^(UNRESOLVED_ROUTINE|PARSE_SYNTAX|DATATYPE_MISMATCH|UNSUPPORTED_DATATYPE|WRONG_NUM_ARGS)/,
    );
    problems.push(faultOf(rule, error) + (isDialect ? DIALECT : ''));
  };
  /** Entities whose columns only the data can tell, or that a faulty step was to make. */
  const unknown = new Set<string>();

  async function checkStep(step: Step): Promise<void> {
    const name = step.newEntity ?? step.entity;
    const isUnknown = unknown.has(step.entity) || ('target' in step && unknown.has(step.target));
    if (isUnknown) return void unknown.add(name);
    try {
      await entities.apply(step);
      const made = entities.named.get(name);
      if (made) entities.set(name, { ...made, ...empty(made.fields), removals: [] });
      if (step.operation === 'group_by' && step.pivot && !step.values) unknown.add(name);
      else unknown.delete(name);
    } catch (error) {
      note(step, error);
      if (step.operation === 'add' && step.expression !== 'NULL') await checkStep({ ...step, expression: 'NULL' });
      else unknown.add(name);
    }
  }

  async function checkFilters(table: Table, filters: Filter[]): Promise<void> {
    try {
      await spark.fields(sql`(${withVerdicts(table, filters)})`);
      for (const { message, parameters, place } of filters)
        try {
          overRow(
            message ?? '',
            parameters,
            visible(table.fields).map(({ name }) => name),
          );
        } catch (error) {
          problems.push(`${place}.failure_message: the template fails: ${messageOf(error)}`);
        }
    } catch (error) {
      if (filters.length === 1) return note(filters[0] as Filter, error);
      for (const filter of filters) await checkFilters(table, [filter]);
    }
  }

  for (const dataset of dischema.datasets) {
    const records = empty(recordFields(dataset)).rows;
    const rule = { place: `${plan.request.dischema}: contract.datasets`, name: dataset.name };
    await spark.fields(sql`(${typedRows(dischema, dataset, records)})`).catch((error: unknown) => note(rule, error));
  }
  for (const step of dischema.rules) await checkStep(step);
  for (const [name, filters] of byEntity(dischema.filters))
    if (!unknown.has(name)) await checkFilters(entities.get(name), filters);
  for (const step of dischema.postFilterRules) await checkStep(step);
  if (problems.length) throw new BadRequest(problems.join('\n'));
}
