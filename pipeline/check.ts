import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { scratchFolder } from '../engine/scratch.js';
import { predicatesOf } from '../engine/validation/expectations.js';
import type { Workspace } from '../engine/workspace.js';
import { keepDocument } from '../governance/records.js';
import { expireFolder, SNAPSHOT_LIFE_MS } from '../governance/retention.js';
import type { Db } from '../governance/store.js';
import { now } from '../governance/tables.js';
import { looseWorkspace, resolvePath, type Services } from '../load/context/context.js';
import { earlyFailure, noteUnclaimedRun } from '../load/lifecycle/alerts.js';
import { resolverOf } from '../load/request/resolve-request.js';
import { contractName } from '../model/contract/contract.js';
import { accepted, type Problem, problemLine } from '../model/errors.js';
import { atStart } from '../model/request/schedule.js';
import { atSlot } from '../model/request/watch.js';
import type { Result } from '../model/result/result.js';
import type { Start } from '../model/run/run.js';
import { shorten } from '../model/text.js';
import { derivedId } from '../spark/ids.js';
import type { Field } from '../spark/types.js';
import { type AssetSchemas, contradictions, inferSchemas } from './infer-schemas.js';
import { asProblem } from './model/edge-schemas.js';
import { parentsOf } from './model/graph.js';
import { type Binding, type EdgeProblem, type Pipeline, resolvePipeline, type Schedule } from './model/pipeline.js';
import { assetLoadId } from './model/result.js';
import { type AssetPlan, planPipeline, problemsAt } from './plan.js';
import { checkIncrement, findLandedResult, readLandedSchemas } from './resume.js';
import type { StoredPlan } from './stored-plan.js';

/** `errors` are those of the problems that concern schemas. */
export type PipelineCheck = { schedule: Schedule; message?: undefined } | { message: string; errors: EdgeProblem[] };

const MOST_PROBLEMS = 500;

const bindingOf = ({ contracts: { target } }: AssetPlan): Binding | undefined =>
  target?.id || target?.rules.length
    ? {
        ...contractName(target),
        predicates: Object.fromEntries(
          predicatesOf(target).expectations.map(({ name, predicate }) => [name, predicate]),
        ),
      }
    : undefined;

/** The columns of each asset that has yet to land, and of its inputs. What is wrong goes to `problems`. */
async function inferAllSchemas(
  workspace: Workspace,
  db: Db,
  assets: AssetPlan[],
  { rows = {} }: Pipeline,
  problems: Problem[],
): Promise<Map<string, AssetSchemas | undefined>> {
  const analyses = new Map<string, AssetSchemas | undefined>();
  const noting = (asset: AssetPlan) => (error: unknown) => void problems.push(...problemsAt(asset, error));
  const landed = new Map<AssetPlan, Result | undefined>();
  for (const asset of assets) landed.set(asset, await findLandedResult(db, asset).catch(noting(asset)));
  const needed = new Set(
    assets.flatMap((asset) => (landed.get(asset) ? [] : asset.edges.map(({ producer }) => producer))),
  );

  async function inferColumns(asset: AssetPlan): Promise<AssetSchemas | undefined> {
    const result = landed.get(asset);
    if (result) return needed.has(asset.name) ? readLandedSchemas(workspace.spark, result) : undefined;
    if (asset.isIncremental) await checkIncrement(workspace.spark, asset);
    const inputs = asset.edges.map(({ name, producer, isRejects }) => [
      name,
      analyses.get(producer)?.[isRejects ? 'reject' : 'valid'],
    ]);
    if (inputs.some(([, fields]) => !fields)) return undefined;
    return inferSchemas(workspace, asset, inputs as [string, Field[]][], Object.hasOwn(rows, asset.name));
  }
  for (const asset of assets) analyses.set(asset.name, await inferColumns(asset).catch(noting(asset)));
  return analyses;
}

/** Finds all that is wrong with a pipeline before any of it runs, and stores its plan. */
export async function checkPipeline(services: Services, input: unknown, start: Start): Promise<PipelineCheck> {
  const given = accepted(resolvePipeline(input, (path) => resolvePath(services.root, path)));
  const pipeline = accepted(atStart(given, start));
  const db = await services.store.db();
  const startedAt = now();
  const { name, loadId = start.defaultLoadId ?? randomUUID(), concurrency, dryRun, schemaValidation } = pipeline;
  const prefix = dryRun ? `dry-run:${Context.current().info.workflowExecution?.runId}` : loadId;
  const scratch = scratchFolder(`${services.work}/pipelines`, derivedId(prefix, name));
  await expireFolder(db, scratch, SNAPSHOT_LIFE_MS);

  const { assets, problems, errors, warnings } = await planPipeline(
    resolverOf(services, { ...pipeline, root: undefined }),
    pipeline,
    scratch,
  );
  for (const { load, name: asset } of assets) {
    load.loadId = assetLoadId(prefix, name, asset);
    load.watch &&= atSlot(load.watch, start);
  }
  const workspace = looseWorkspace(services, `${scratch}/.analysis`);
  const analyses = await inferAllSchemas(workspace, db, problems.length ? [] : assets, pipeline, problems);
  const placeOf = ({ producer, consumer, field }: EdgeProblem): string => JSON.stringify([producer, consumer, field]);
  const told = new Set(errors.filter(({ kind }) => kind !== 'nullability-violation').map(placeOf));
  const found = schemaValidation.enabled ? assets.flatMap((asset) => contradictions(asset, analyses)) : [];
  errors.push(...found.filter((error) => !told.has(placeOf(error))));
  problems.push(...errors.map((error) => asProblem(assets, error)));
  // Nobody sees what a schedule's run prints.
  if (problems.length && start.scheduledTime && !dryRun) {
    const failure = earlyFailure();
    await noteUnclaimedRun(services, { kind: 'pipeline', dataset: name, workflowId: failure.workflowId }, failure);
  }
  if (problems.length)
    return {
      message: shorten(problems.map((problem) => problemLine(problem, '')).join('\n'), 100_000),
      errors: errors.slice(0, MOST_PROBLEMS),
    };

  const stored: StoredPlan = {
    scratch,
    dryRun,
    isWhole: assets.length === pipeline.assets.length,
    validates: schemaValidation.enabled,
    isRecorded: !dryRun && (pipeline.publicationMode ?? services.publicationMode).includes('store'),
    startedAt,
    assets: assets.map((asset) => ({
      ...asset,
      contracts: undefined,
      analysis: analyses.get(asset.name),
      binding: bindingOf(asset),
    })),
  };
  const steps = assets.map(({ name, edges, keys, load }) => ({
    name,
    after: [...new Set(edges.map(({ producer }) => producer)), ...parentsOf(name, { edges, keys })],
    parents: parentsOf(name, { edges, keys }),
    actions: Object.fromEntries(Object.entries(load.expectations ?? {}).map(([rule, { action }]) => [rule, action])),
  }));
  const plan = await keepDocument(db, JSON.stringify(stored));
  return {
    schedule: {
      name,
      loadId,
      concurrency,
      dryRun: dryRun || undefined,
      plan,
      subject: { loadId, dataset: name, isSearchable: services.searchAttributes },
      assets: steps,
      schemaWarnings: warnings.slice(0, MOST_PROBLEMS),
    },
  };
}
