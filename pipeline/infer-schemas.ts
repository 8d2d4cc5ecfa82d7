import { prepareCheckFunctions } from '../engine/check-functions/run.js';
import { asBadRequest } from '../engine/errors.js';
import { pinSchemaOnly } from '../engine/sources/incremental.js';
import { pin, queryRows } from '../engine/sources/pin.js';
import { emptySnapshot, isText, mapScalars, type Snapshot } from '../engine/sources/snapshot.js';
import { storableFields } from '../engine/sources/stage.js';
import { PROVENANCE_FIELDS, reasonFields, rejectFields } from '../engine/targets/output-rows.js';
import { planValidation, publishedFields } from '../engine/validation/plan.js';
import { unreadable } from '../engine/validation/validate.js';
import type { Workspace } from '../engine/workspace.js';
import { withColumns } from '../load/request/checks.js';
import { columnNames, NO_CONTRACT, named } from '../model/contract/contract.js';
import { spellType } from '../model/contract/ddl.js';
import { functionCall } from '../model/contract/rules.js';
import { compareFields, type Declared } from '../model/contract/schemas.js';
import { BadRequest } from '../model/errors.js';
import { isStreaming } from '../model/request/endpoints.js';
import type { Load } from '../model/request/request.js';
import { baseOf } from '../model/run/strategies.js';
import { quote } from '../model/text.js';
import { allOf, expression, type Sql, sql } from '../spark/sql.js';
import { type Field, noRows, type Table } from '../spark/types.js';
import { onEdge } from './model/edge-schemas.js';
import type { EdgeProblem } from './model/pipeline.js';
import type { AssetPlan } from './plan.js';
import { withInputs } from './sql.js';

/** The columns that an asset will have. */
export interface AssetSchemas {
  valid: Field[];
  reject: Field[];
  /** For its load. */
  columns?: Load['columns'];
}

/** Reads no rows, except for the sample that tells how text files are laid out. */
async function pinColumns(
  workspace: Workspace,
  { at, sql: query, located: { source }, contracts }: AssetPlan,
): Promise<Snapshot> {
  const contract = contracts.source ?? (query ? undefined : contracts.target);
  if (isStreaming(source)) return pinSchemaOnly(workspace, source, contract);
  if (source.path !== undefined) return pin(workspace, source, columnNames(contract), `source${at}`);
  return emptySnapshot(await storableFields(workspace, queryRows(workspace, source)));
}

const DEFAULT_TYPES: Record<string, string> = {
  any: 'string',
  'any integer': 'bigint',
  'any number': 'double',
  'any timestamp': 'timestamp',
};

/** Undefined where the source has no columns to tell, which its load will report. */
export async function inferSchemas(
  workspace: Workspace,
  asset: AssetPlan,
  inputs: [string, Field[]][],
  isInline: boolean,
): Promise<AssetSchemas | undefined> {
  const { load, contracts, casts } = asset;
  const given = asset.hasSource ? await pinColumns(workspace, asset).catch(asBadRequest('source')) : undefined;
  if (given && unreadable(given).length) return undefined;
  const relations = inputs.map(([name, fields]): [string, Sql] => [name, noRows(fields)]);
  if (given)
    relations.push([
      'source',
      noRows(publishedFields(planValidation(given, contracts.source, load.extraColumns).plan)),
    ]);
  // Where no contract changes the columns, the expectations can be tried in the same call.
  const tried = asset.sql && !contracts.target?.id ? (load.expectations ?? {}) : {};
  const tests = allOf(Object.values(tried).map((each) => expression(each.sql)));
  const queried = (where: Sql): Promise<Field[]> =>
    storableFields(workspace, sql`(SELECT * FROM (${withInputs(relations, asset.sql ?? '')}) WHERE ${where})`);
  const whole = asset.sql ? await queried(tests).catch(() => undefined) : undefined;
  const snapshot = asset.sql
    ? emptySnapshot(whole ?? (await queried(sql`true`).catch(asBadRequest('sql'))))
    : (given as Snapshot);
  const [twice] = unreadable(snapshot);
  if (twice) throw new BadRequest(`sql: gives two columns named ${quote(twice.column ?? '')}. Rename one.`);

  const typeOf = (name: string): string | undefined => {
    const type = named(casts, name)?.type;
    // A contract can leave the size of a type open, or the whole type.
    return type && type !== 'any'
      ? spellType(mapScalars(type, (scalar) => DEFAULT_TYPES[scalar] ?? scalar))
      : undefined;
  };
  const columns =
    casts && (isInline || isText(snapshot))
      ? snapshot.columns.map(({ name }) => ({ name: name.trim(), type: typeOf(name) }))
      : undefined;
  const contract = columns ? withColumns(contracts.target ?? NO_CONTRACT, columns) : contracts.target;
  const { plan } = planValidation(snapshot, contract, load.extraColumns);
  const rules = plan.rules.filter(
    (rule) => !functionCall(rule)?.tables.length && !(whole && Object.hasOwn(tried, rule.name)),
  );
  await prepareCheckFunctions(workspace, { ...plan, rules, measures: [] }, Date.now(), () => ({}) as Table);
  const isAnnotated = baseOf(load.onViolation).strategy === 'annotate';
  return {
    valid: [
      ...publishedFields(plan),
      ...(load.target.provenance ? PROVENANCE_FIELDS : []),
      ...(isAnnotated ? reasonFields() : []),
    ],
    reject: rejectFields(plan),
    columns,
  };
}

/** Spark's schemas allow NULL almost everywhere, so that is left to the data. */
const mismatches = (actual: Field[] | undefined, declared?: Declared[]): ReturnType<typeof compareFields>['errors'] =>
  actual && declared
    ? compareFields(
        actual,
        declared.map(({ name, type }) => ({ name, type })),
      ).errors
    : [];

/** Where declarations differ from what Spark has worked out. */
export const contradictions = (
  { name, output, edges }: AssetPlan,
  analyses: Map<string, AssetSchemas | undefined>,
): EdgeProblem[] => [
  ...mismatches(analyses.get(name)?.valid, output).map(onEdge(name)),
  ...edges.flatMap(({ name: input, producer, isRejects, fields }) =>
    mismatches(analyses.get(producer)?.[isRejects ? 'reject' : 'valid'], fields).map(onEdge(input, name)),
  ),
];
