import { removeScratch } from '../engine/scratch.js';
import { readHistory } from '../engine/tables/delta.js';
import { rejectFields } from '../engine/targets/output-rows.js';
import { findLoad } from '../governance/loads.js';
import { findDocument, saveRecord } from '../governance/records.js';
import { forgetFolder } from '../governance/retention.js';
import type { Db } from '../governance/store.js';
import { currentOwner } from '../load/context/lease.js';
import type { Services } from '../load/context/services.js';
import { looseWorkspace } from '../load/context/workspace.js';
import type { LoadRequest } from '../model/request/request.js';
import {
  datasetFinding,
  emptyResult,
  type Finding,
  hasLanded,
  isPublished,
  type Result,
} from '../model/result/result.js';
import { addRows } from '../model/result/stream.js';
import { count, quote } from '../model/text.js';
import type { Spark } from '../spark/spark.js';
import { identifier, list, literal, render, type Sql, sql } from '../spark/sql.js';
import { type Field, noRows } from '../spark/types.js';
import type { StoredPlan } from './check.js';
import type { AssetResult } from './model/pipeline.js';
import type { PipelineSummary } from './model/result.js';
import { atVersion, over } from './sql.js';
import { landedResult } from './stored.js';

type Stored = StoredPlan['assets'][0];

/** With `result`, nothing is left to run. */
export interface Opened extends Pick<AssetResult, 'binding'> {
  request: LoadRequest;
  result?: Result;
  isStored: boolean;
}

interface Context {
  db: Db;
  spark: Spark;
  plan: StoredPlan;
  asset(name: string): Stored;
}

async function contextOf(services: Services, hash: string): Promise<Context> {
  const db = await services.store.db();
  const plan: StoredPlan = JSON.parse(await findDocument(db, hash));
  const { spark } = looseWorkspace(services, plan.scratch);
  return { db, spark, plan, asset: (name) => plan.assets.find((each) => each.name === name) as Stored };
}

/** An asset's valid rows or rejects, as this run left them. Undefined where it has no such table yet. */
async function rowsOf(context: Context, asset: Stored, isRejects: boolean): Promise<Sql | undefined> {
  const place = asset.located[isRejects ? 'reject' : 'valid'];
  const written = (await landedResult(context.db, asset))?.outputs.find((output) => isPublished(output) !== isRejects);
  // Rejects pile up from run to run, and those of a table that is refreshed whole would repeat.
  const isOfThisRun = isRejects && !asset.isIncremental;
  if (!place || (isOfThisRun && !written)) return undefined;
  const version = written?.version ?? (await readHistory(context.spark, place, 1))[0]?.version;
  if (version === undefined) return undefined;
  const rows = atVersion(written ?? place, Number(version));
  return isOfThisRun ? sql`${rows} WHERE _load_id = ${literal(asset.load.loadId ?? '')}` : rows;
}

async function nullFindings(
  { spark }: Context,
  { name: input, fields = [] }: Stored['edges'][0],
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
async function rejectColumns(context: Context, asset: Stored): Promise<Field[] | undefined> {
  const rows = await rowsOf(context, asset, false);
  return rows && rejectFields({ columns: await context.spark.fields(sql`(${rows})`) });
}

/** A landing folder that has had no file yet is no fault, but no query can run without its columns. */
const waiting = ({ load }: Stored, input: string): Result => ({
  ...emptyResult(load.loadId ?? ''),
  status: 'warn',
  findings: [
    datasetFinding(`${input}.present`, 'warning', `Nothing was written, since ${quote(input)} has had no rows yet.`),
  ],
});

/** Makes an asset's load, once its inputs have landed. */
export async function openAsset(services: Services, plan: string, name: string): Promise<Opened> {
  const context = await contextOf(services, plan);
  const asset = context.asset(name);
  const { load, edges, binding, analysis, sql: query } = asset;
  const about = { binding, isStored: asset.kind === 'table' && !context.plan.dryRun };
  const before = await findLoad(context.db, load.loadId ?? '');
  // Once some rows are committed, only the very same request can go on.
  if (before && before.state !== 'free')
    return {
      ...about,
      request: { ...JSON.parse(before.request), loadId: load.loadId },
      result: await landedResult(context.db, asset),
    };

  const inputs: [string, Sql][] = [];
  const findings: Finding[] = [];
  let source = asset.hasSource ? load.source : undefined;
  for (const edge of edges) {
    const producer = context.asset(edge.producer);
    const side = edge.isRejects ? ('reject' as const) : ('valid' as const);
    const stored = await rowsOf(context, producer, edge.isRejects);
    const fields = producer.analysis?.[side] ?? (edge.isRejects ? await rejectColumns(context, producer) : undefined);
    if (!stored && !fields) return { ...about, request: load as LoadRequest, result: waiting(asset, edge.name) };
    const rows = stored ?? noRows(fields ?? []);
    if (context.plan.validates) findings.push(...(await nullFindings(context, edge, rows)));
    const { path, table } = producer.located[side] ?? {};
    const isFeed = asset.isIncremental && edge === edges[0] && !asset.hasSource && stored;
    if (isFeed) source = { path, table, format: 'delta', options: {}, incremental: true };
    inputs.push([edge.name, isFeed ? sql`SELECT * FROM source` : rows]);
  }
  const text = query && render(over(inputs, query));
  const request = { ...load, columns: analysis?.columns, source: source ?? { sql: text }, transform: source && text };
  const blocked = {
    ...emptyResult(load.loadId ?? ''),
    status: 'block',
    reason: findings[0]?.message,
    findings,
  } as const;
  return { ...about, request: request as LoadRequest, result: findings.length ? blocked : undefined };
}

export type Shown = Record<string, Pick<AssetResult, 'data' | 'rejects'>>;

const MOST_ROWS = 1000;
const MOST_CHARACTERS = 300_000;

/** A number that JavaScript would round becomes text. */
const withExactNumbers = (json: string): string =>
  json.replace(/"(?:[^"\\]|\\.)*"|-?[\d.]{16,}(?![\d.E])/g, (token) =>
    token.startsWith('"') ||
    String(Number(token)) === token.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1') ||
    token.replace(/^[-0.]+|\.|0+$/g, '').length < 16
      ? token
      : `"${token}"`,
  );

async function firstRows(
  context: Context,
  asset: Stored,
  isRejects: boolean,
): Promise<Record<string, unknown>[] | undefined> {
  const rows = (await landedResult(context.db, asset)) && (await rowsOf(context, asset, isRejects));
  if (!rows) return undefined;
  const texts = await context.spark.rows<{ json: string }>(
    sql`SELECT to_json(struct(*), map('ignoreNullFields', 'false')) AS json FROM (${rows} LIMIT ${literal(MOST_ROWS)})`,
  );
  let left = MOST_CHARACTERS / context.plan.assets.length / 2;
  return texts.flatMap(({ json }) => {
    left -= json.length;
    return left < 0 ? [] : JSON.parse(withExactNumbers(json));
  });
}

async function recordPipeline({ db, plan }: Context, summary: PipelineSummary): Promise<void> {
  const { loadId, name: dataset, assets } = summary;
  const owner = currentOwner();
  const run = {
    ...owner,
    key: owner.runId,
    claim: owner.runId,
    loadId,
    dataset,
    startedAt: plan.startedAt,
    stream: null,
  };
  const rows = assets.map((asset) => asset.rows).reduce(addRows);
  await saveRecord(db, { ...run, kind: 'pipeline' }, { ...emptyResult(loadId), ...summary, rows }, undefined);
}

/** Records the run or gives the rows of a dry one, and removes the views unless a resumption would need them. */
export async function closePipeline(services: Services, hash: string, summary: PipelineSummary): Promise<Shown> {
  const context = await contextOf(services, hash);
  const { plan, spark, db } = context;
  if (plan.isRecorded) await recordPipeline(context, summary);
  if (!plan.dryRun) services.observe('pipeline', summary.name, summary);
  const shown: Shown = {};
  for (const asset of plan.dryRun ? plan.assets : [])
    shown[asset.name] = {
      data: await firstRows(context, asset, false),
      rejects: await firstRows(context, asset, true),
    };
  // A folder that stays is swept later.
  if (plan.dryRun || (summary.assets.every(hasLanded) && plan.isWhole))
    await removeScratch(spark, plan.scratch)
      .then(() => forgetFolder(db, plan.scratch))
      .catch(() => {});
  return shown;
}
