import { atVersion } from '../engine/sources/snapshot.js';
import { tableFormat } from '../engine/tables/table-format.js';
import type { Workspace } from '../engine/workspace.js';
import { findDocument } from '../governance/records.js';
import type { Db } from '../governance/store.js';
import { looseWorkspace, type Services } from '../load/context/context.js';
import type { Place } from '../model/request/target.js';
import { isPublished } from '../model/result/result.js';
import type { Spark } from '../spark/spark.js';
import { literal, type Sql, sql } from '../spark/sql.js';
import type { AssetSchemas } from './infer-schemas.js';
import type { Binding } from './model/pipeline.js';
import type { AssetPlan } from './plan.js';
import { findLandedResult } from './resume.js';
import { writtenRows } from './sql.js';

export type StoredAsset = Omit<AssetPlan, 'contracts' | 'keys'> &
  Partial<Pick<AssetPlan, 'keys'>> & { analysis?: AssetSchemas; binding?: Binding };

/** What the later steps of a pipeline find under `Schedule.plan`. Its keys are stored, so they stay. */
export interface StoredPlan {
  scratch: string;
  /** Whether every asset is selected, so that nothing needs its views once all have landed. */
  isWhole: boolean;
  validates: boolean;
  dryRun?: boolean;
  isRecorded: boolean;
  startedAt: string;
  assets: StoredAsset[];
}

export interface OpenPlan {
  db: Db;
  spark: Spark;
  workspace: Workspace;
  plan: StoredPlan;
  asset(name: string): StoredAsset;
}

export async function loadStoredPlan(services: Services, hash: string): Promise<OpenPlan> {
  const db = await services.store.db();
  const plan: StoredPlan = JSON.parse(await findDocument(db, hash));
  const workspace = looseWorkspace(services, plan.scratch);
  return {
    db,
    spark: workspace.spark,
    workspace,
    plan,
    asset: (name) => plan.assets.find((each) => each.name === name) as StoredAsset,
  };
}

async function findLatestRows(spark: Spark, place: Place): Promise<Sql | undefined> {
  const format = tableFormat(place.format);
  const version = await format?.findLatestVersion(spark, place);
  return format && version ? atVersion(format.reference(place), version) : undefined;
}

/** An asset's valid rows or rejects, as this run left them. Undefined where it has no such table yet. */
export async function findRows(context: OpenPlan, asset: StoredAsset, isRejects: boolean): Promise<Sql | undefined> {
  const place = asset.located[isRejects ? 'reject' : 'valid'];
  const written = (await findLandedResult(context.db, asset))?.outputs.find(
    (output) => isPublished(output) !== isRejects,
  );
  // Rejects pile up from run to run, and those of a table that is refreshed whole would repeat.
  const isOfThisRun = isRejects && !asset.isIncremental;
  if (!place || (isOfThisRun && !written)) return undefined;
  const rows = writtenRows(written) ?? (await findLatestRows(context.spark, place));
  return rows && isOfThisRun ? sql`${rows} WHERE _load_id = ${literal(asset.load.loadId ?? '')}` : rows;
}
