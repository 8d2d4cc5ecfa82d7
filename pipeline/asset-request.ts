import { rejectFields } from '../engine/targets/output-rows.js';
import { findLoad } from '../governance/loads.js';
import type { Services } from '../load/context/context.js';
import type { LoadRequest } from '../model/request/request.js';
import type { Source } from '../model/request/source.js';
import { datasetFinding, emptyResult, type Finding, type Result } from '../model/result/result.js';
import { count, quote } from '../model/text.js';
import { identifier, list, render, type Sql, sql } from '../spark/sql.js';
import { type Field, noRows } from '../spark/types.js';
import type { AssetResult } from './model/pipeline.js';
import { openReferences } from './references.js';
import { findLandedResult } from './resume.js';
import { withInputs } from './sql.js';
import { findRows, loadStoredPlan, type OpenPlan, type StoredAsset } from './stored-plan.js';

/** With `result`, nothing is left to run. */
export interface OpenedAsset extends Pick<AssetResult, 'binding'> {
  request: LoadRequest;
  result?: Result;
  isStored: boolean;
}

/**
 * Checks what a consumer declares of an input. It cannot be an expectation, as the NOT NULL of an output is: a load
 * validates what its query gives, and the query may hide or drop the NULLs of an input.
 */
async function scanForNulls(
  { spark }: OpenPlan,
  { name: input, fields = [] }: StoredAsset['edges'][0],
  rows: Sql,
): Promise<Finding[]> {
  const needed = fields.filter(({ nullable }) => nullable === false);
  if (needed.length === 0) return [];
  const counts = list(
    needed.map(({ name }, at) => sql`count_if(${identifier(name)} IS NULL) AS ${identifier(`n${at}`)}`),
  );
  const [row] = await spark.rows(sql`SELECT ${counts} FROM (${rows})`);
  return needed.flatMap(({ name }, at) => {
    const nulls = Number(row?.[`n${at}`]);
    const message = `${quote(name)} of ${quote(input)} is NULL in ${count(nulls, 'row')}, and is declared non-null.`;
    return nulls ? datasetFinding(`${input}.${name}.notNull`, 'error', message, name) : [];
  });
}

/** For an asset that has no rejects in this run, and whose source showed no columns beforehand. */
async function readRejectFields(context: OpenPlan, asset: StoredAsset): Promise<Field[] | undefined> {
  const rows = await findRows(context, asset, false);
  return rows && rejectFields({ columns: await context.spark.fields(sql`(${rows})`) });
}

/** A landing folder that has had no file yet is no fault, but no query can run without its columns. */
const noInputYet = ({ load }: StoredAsset, input: string): Result => ({
  ...emptyResult(load.loadId ?? ''),
  status: 'warn',
  findings: [
    datasetFinding(`${input}.present`, 'warning', `Nothing was written, since ${quote(input)} has had no rows yet.`),
  ],
});

/** Makes an asset's load, once its inputs have landed. */
export async function openAsset(services: Services, plan: string, name: string): Promise<OpenedAsset> {
  const context = await loadStoredPlan(services, plan);
  const asset = context.asset(name);
  const { load, edges, binding, analysis, sql: query } = asset;
  const about = { binding, isStored: asset.kind === 'table' && !context.plan.dryRun };
  const before = await findLoad(context.db, load.loadId ?? '');
  // Once some rows are committed, only the very same request can go on.
  if (before && before.state !== 'free')
    return {
      ...about,
      request: { ...JSON.parse(before.request), loadId: load.loadId },
      result: await findLandedResult(context.db, asset),
    };

  const { references, lacking } = await openReferences(context, asset);
  if (lacking) return { ...about, request: load as LoadRequest, result: noInputYet(asset, lacking) };
  const inputs: [string, Sql][] = [];
  const findings: Finding[] = [];
  let source = asset.hasSource ? load.source : undefined;
  for (const edge of edges) {
    const producer = context.asset(edge.producer);
    const side = edge.isRejects ? ('reject' as const) : ('valid' as const);
    const stored = await findRows(context, producer, edge.isRejects);
    const fields =
      producer.analysis?.[side] ?? (edge.isRejects ? await readRejectFields(context, producer) : undefined);
    if (!stored && !fields) return { ...about, request: load as LoadRequest, result: noInputYet(asset, edge.name) };
    const rows = stored ?? noRows(fields ?? []);
    if (context.plan.validates) findings.push(...(await scanForNulls(context, edge, rows)));
    const { path, table, format } = producer.located[side] ?? {};
    const isFeed = asset.isIncremental && edge === edges[0] && !asset.hasSource && stored;
    if (isFeed) source = { path, table, format: format as Source['format'], options: {}, incremental: true };
    inputs.push([edge.name, isFeed ? sql`SELECT * FROM source` : rows]);
  }
  const text = query && render(withInputs(inputs, query));
  const request = {
    ...load,
    references,
    columns: analysis?.columns,
    source: source ?? { sql: text },
    transform: source && text,
  };
  const reason = findings[0]?.message;
  const blocked = { ...emptyResult(load.loadId ?? ''), status: 'block', reason, findings } as const;
  return { ...about, request: request as LoadRequest, result: findings.length ? blocked : undefined };
}
