import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tableFromIPC, tableToIPC } from 'apache-arrow';
import { writeFolder } from '../../engine/scratch.js';
import { mapScalars } from '../../engine/sources/snapshot.js';
import { BadRequest } from '../../model/errors.js';
import { messageOf, quote } from '../../model/text.js';
import { countIn } from '../../spark/counts.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import {
  arrowRows,
  counted,
  identifier,
  list,
  literal,
  literalPath,
  raw,
  read,
  type Sql,
  sql,
  tableName,
} from '../../spark/sql.js';
import { type Table, typeName } from '../../spark/types.js';
import { SUBMISSION_INFO } from '../dischema/dischema.js';
import { filterMessages, type Row } from '../dischema/messages.js';
import {
  type Dataset,
  type Dischema,
  type Filter,
  ORIGINAL,
  RECORD_INDEX,
  type RuleOrigin,
  type Step,
} from '../model/dischema.js';
import { metadata as details } from '../model/submission.js';
import { hasField, visible } from '../sql/columns.js';
import { typedFields } from '../sql/contract.js';
import { Entities } from '../sql/entities.js';
import { hasMessage, VERDICTS, withVerdicts } from '../sql/filters.js';
import { defineFunctions } from '../sql/functions.js';
import { storable, storedTable } from '../sql/session.js';
import { RuleFailure } from '../sql/steps.js';
import { streamRows, typedValue } from './feedback.js';
import { writeEntities } from './outputs.js';
import type { StageContext } from './stage.js';
import type { StageOutcome, SubmissionPlan } from './state.js';

function infoRow({ loadId, metadata }: SubmissionPlan): Sql {
  const types: Record<string, string> = { file_size: 'bigint', datetime_received: 'timestamp' };
  const columns = details
    .keyof()
    .options.map(
      (key) => sql`CAST(${literal(metadata[key] ?? null)} AS ${raw(types[key] ?? 'string')}) AS ${identifier(key)}`,
    );
  return sql`(SELECT ${literal(loadId)} AS submission_id, ${list(columns)})`;
}

async function readReference(reference: Dischema['references'][string]): Promise<Sql> {
  if ('table' in reference) return tableName(reference.table);
  if (/\.(arrow|ipc|feather)$/i.test(reference.path))
    return arrowRows(tableToIPC(tableFromIPC(await readFile(reference.path)), 'stream'));
  return read({ format: 'parquet', paths: [literalPath(reference.path)] });
}

/** The reference data that the steps name. */
async function openReferences(spark: Spark, plan: SubmissionPlan): Promise<[string, Table][]> {
  const { rules, postFilterRules, references } = plan.dischema;
  const used = new Set(
    [...rules, ...postFilterRules].flatMap((step) => [step.entity, 'target' in step ? step.target : '']),
  );
  const open = async (name: string): Promise<[string, Table]> => {
    try {
      const reference = references[name];
      const rows = reference ? await readReference(reference) : infoRow(plan);
      return [name, { rows, fields: await spark.fields(rows) }];
    } catch (error) {
      if (error instanceof SparkError && error.fault === 'transient') throw error;
      throw new BadRequest(
        `${plan.request.dischema}: the reference data ${name} cannot be read: ${messageOf(error).split('\n')[0]}`,
      );
    }
  };
  return Promise.all(
    [...new Set([SUBMISSION_INFO, ...Object.keys(references)])].filter((name) => used.has(name)).map(open),
  );
}

/** Spark's analyser gives up on a plan of a hundred steps, and slows down long before. */
const MOST_DEPTH = 12;

export async function openEntities(
  spark: Spark,
  plan: SubmissionPlan,
  tableOf: (dataset: Dataset) => Table,
  hasRows: boolean,
): Promise<Entities> {
  const { datasets, rules, filters, postFilterRules } = plan.dischema;
  await defineFunctions(spark, JSON.stringify([rules, filters.map(({ expression }) => expression), postFilterRules]));
  const entities = new Entities(spark, hasRows);
  for (const dataset of datasets)
    entities.set(dataset.name, { ...tableOf(dataset), dataset: dataset.name, isOwn: true });
  for (const dataset of datasets)
    entities.set(`${ORIGINAL}${dataset.name}`, { ...tableOf(dataset), dataset: dataset.name, isOriginal: true });
  for (const [name, table] of await openReferences(spark, plan)) entities.set(name, table);
  return entities;
}

export const byEntity = (filters: Filter[]): [string, Filter[]][] =>
  [...new Set(filters.map(({ entity }) => entity))].map((name) => [
    name,
    filters.filter(({ entity }) => entity === name),
  ]);

/** What is wrong with a rule, or with the data under it. Any other error is thrown on. */
export function faultOf({ place, name }: RuleOrigin, error: unknown): string {
  if (!(error instanceof RuleFailure || SparkError.isRefusal(error))) throw error;
  return `${place}: the rule ${quote(name)} fails: ${error.message.split('\n')[0]}`;
}

async function materialize(
  { workspace }: StageContext,
  table: Table,
  where = sql`true`,
): Promise<Table & { count: number }> {
  const path = join(workspace.scratch, crypto.randomUUID());
  const { rows, fields } = storable(table.rows, table.fields);
  const tallied = counted('count', sql`SELECT * FROM ${rows}`, where);
  const count = countIn(await writeFolder(workspace, path, sql`SELECT * FROM ${tallied}`), 'count');
  return { ...storedTable(path, fields), count };
}

async function runSteps(context: StageContext, entities: Entities, steps: Step[]): Promise<void> {
  for (const step of steps)
    try {
      await entities.apply(step);
      const name = step.newEntity ?? step.entity;
      const entity = entities.named.get(name);
      if (entity && entity.depth >= MOST_DEPTH)
        entities.set(name, { ...entity, ...(await materialize(context, entity)), depth: 0 });
    } catch (error) {
      throw new RuleFailure(faultOf(step, error));
    }
}

/** The verdicts are stored, so that the messages, the rows that stay and the rejects all follow the same ones. */
async function runFilters(context: StageContext, entities: Entities, name: string, filters: Filter[]): Promise<void> {
  const entity = entities.get(name);
  const validated = await materialize(
    context,
    { rows: sql`(${withVerdicts(entity, filters)})`, fields: [...entity.fields, VERDICTS] },
    hasMessage,
  );
  entities.filter(name, filters, validated.rows);
  if (validated.count === 0) return;
  const columns = visible(entity.fields).map((field) => field.name);
  const makers = filters.map((filter) =>
    filterMessages(
      filter,
      columns,
      context.dischema.datasets.find(
        (each) => each.name === (filter.keyEntity ?? (entity.isOwn ? entity.dataset : name)),
      ),
    ),
  );
  const needed = new Set(makers.flatMap((maker) => maker.columns));
  const type = { kind: 'struct', fields: entity.fields.filter((field) => needed.has(field.name)) } as const;
  const row = needed.size
    ? sql`CAST(struct(${list(type.fields.map((field) => identifier(field.name)))}) AS ${typeName(mapScalars(type, () => 'string'))})`
    : sql`''`;
  const index = hasField(entity.fields, RECORD_INDEX) ? identifier(RECORD_INDEX) : sql`0`;
  const rows = sql`SELECT ${index} AS n, ${row} AS row, ${identifier(VERDICTS.name)} AS verdicts FROM ${validated.rows} WHERE ${hasMessage}`;
  for await (const batch of streamRows<{ row: unknown; verdicts: (boolean | null)[] }>(context.workspace, rows)) {
    const messages = batch.flatMap(({ row, verdicts }) => {
      const values = typedValue(row, type) as Row;
      return makers.flatMap((maker, at) => (verdicts[at] === false ? maker.of(values) : []));
    });
    const broken = messages.find(({ FailureType }) => FailureType === 'integrity');
    if (broken)
      throw new RuleFailure(
        [broken.ErrorCode, broken.ErrorMessage ?? `An integrity filter of ${quote(name)} does not hold.`]
          .filter(Boolean)
          .join(': '),
      );
    await context.feedback.add(messages);
  }
}

/** Runs all rules, then all filters, then all rules that follow the filters, and writes what is left and what is not. */
export async function applyBusinessRules(context: StageContext): Promise<StageOutcome> {
  const { workspace, dischema, at } = context;
  const entities = await openEntities(
    workspace.spark,
    context,
    (dataset) => storedTable(at('data_contract', dataset.name), typedFields(dataset)),
    true,
  );
  try {
    await runSteps(context, entities, dischema.rules);
    for (const [name, filters] of byEntity(dischema.filters)) await runFilters(context, entities, name, filters);
    await runSteps(context, entities, dischema.postFilterRules);
    return await writeEntities(context, entities);
  } catch (error) {
    throw SparkError.isRefusal(error) ? new RuleFailure(`The rules fail: ${error.message}`) : error;
  }
}
