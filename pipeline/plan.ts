import { loadContract, locate, type Resolver } from '../load/request/locations.js';
import { resolveRequest } from '../load/request/resolve-request.js';
import type { Contract } from '../model/contract/contract.js';
import { type Declared, declaredBy, parsed } from '../model/contract/schemas.js';
import { BadRequest, badRequest, type Problem } from '../model/errors.js';
import { DEFAULT_FORMAT, has } from '../model/formats.js';
import { isWithin, placeName } from '../model/paths.js';
import type { Expectations } from '../model/request/expectations.js';
import { parseRequest, placesOf } from '../model/request/places.js';
import type { Load, Place } from '../model/request/request.js';
import { baseOf } from '../model/run/strategies.js';
import { quote } from '../model/text.js';
import { SparkError } from '../spark/errors.js';
import { identifier, render } from '../spark/sql.js';
import { findForeignKeys } from './keys.js';
import type { Asset, Declaration } from './model/asset.js';
import { type AssetDeclarations, checkEdges, type EdgeVerdict } from './model/edge-schemas.js';
import { type Key, rejectsOf, sortAssets, type Vertex } from './model/graph.js';
import type { Pipeline } from './model/pipeline.js';
import { planReferences } from './references.js';
import { inlineRows } from './sql.js';

/** An asset as a load. All that needs no server is known of it. */
export interface AssetPlan extends AssetDeclarations, Pick<Asset, 'kind' | 'sql'> {
  /** Its inputs are missing from it until they have landed. */
  load: Load;
  keys: Key[];
  hasSource: boolean;
  isIncremental: boolean;
  /** As the request has them, which a dry run does not follow. */
  asked: Pick<Asset, 'incremental' | 'target'>;
  /** The declared output, where it may give text its types. */
  casts?: Declared[];
  located: Pick<Load, 'source'> & { valid: Place; reject?: Place };
  contracts: { source?: Contract; target?: Contract };
}

export interface PipelinePlan extends EdgeVerdict {
  assets: AssetPlan[];
  problems: Problem[];
}

async function loadDeclaration(
  resolver: Resolver,
  given?: Declaration | null,
  object?: string,
): Promise<Declared[] | undefined> {
  if (!given) return undefined;
  if (Array.isArray(given)) return parsed(given);
  const described = await loadContract(resolver, { contract: given, object, options: {} });
  return described && declaredBy(described.contract);
}

/** A view, and any asset of a dry run, lands in `scratch`. */
async function resolveTarget(
  resolver: Resolver,
  pipeline: Pipeline,
  asset: Asset,
  isIncremental: boolean,
  scratch: string,
): Promise<object> {
  const { name, object, target } = asset;
  const own = { ...target, contract: asset.contract, object, options: target?.options ?? {} };
  const described = await loadContract(resolver, own as Load['source']);
  // A range could pick another version by the time that the asset runs.
  const contract =
    typeof own.contract === 'string' ? `${described?.contract.id}@${described?.contract.version}` : own.contract;
  if (pipeline.dryRun || asset.kind === 'view')
    return {
      contract,
      object,
      path: `${scratch}/${name}`,
      provenance: own.provenance,
      mode: 'overwrite',
      // Its path changes with every load id.
      ...(!contract && { locator: { use: 'static', datasetId: `${pipeline.name}/${name}` } }),
    };
  const found = await locate(resolver, 'target', own as Load['source'], described);
  const { mode = isIncremental ? 'append' : 'overwrite' } = own;
  const isWhole = mode === 'overwrite' && has(found.format ?? DEFAULT_FORMAT, 'versioned') && !own.options.replaceWhere;
  return {
    ...own,
    contract,
    mode,
    ...(!(found.path ?? found.table ?? own.server) && { path: `${pipeline.root}/${name}` }),
    options: { ...(isWhole && { overwriteSchema: true }), ...own.options },
  };
}

function strategyOf({ name, kind, expectations, onViolation }: Asset, { root, dryRun }: Pipeline): Load['onViolation'] {
  const drops = Object.values(expectations).some(({ action }) => action === 'drop');
  const given = onViolation ?? ({ strategy: drops ? 'split' : 'block' } as Load['onViolation']);
  if (drops && baseOf(given).strategy !== 'split')
    throw new BadRequest('onViolation: an expectation that drops rows needs split');
  const placed = (split: object & { rejects?: Place }): object => {
    if (dryRun) return { ...split, rejects: undefined };
    return kind === 'view' ? { rejects: { path: `${root}/${rejectsOf(name)}` }, ...split } : split;
  };
  if (given.strategy === 'strict' && given.base.strategy === 'split')
    return { ...given, base: placed(given.base) as never };
  return given.strategy === 'split' ? (placed(given) as never) : given;
}

/** A row with a NULL where the output allows none must not be published, whatever the strategy. */
const notNullExpectations = (output: Declared[], strategy: Load['onViolation']): Expectations =>
  Object.fromEntries(
    output
      .filter(({ nullable }) => nullable === false)
      .map(({ name }) => [
        `${name}.notNull`,
        { sql: `${render(identifier(name))} IS NOT NULL`, action: strategy.strategy === 'split' ? 'drop' : 'fail' },
      ]),
  );

/** Columns that the rows of a dry run may leave out. Without any row, they are all that tells the columns. */
async function loadColumns(resolver: Resolver, asset: Asset, rows: object[], output?: Declared[]): Promise<string[]> {
  const { contract, object } = asset.source?.contract ? asset.source : asset;
  const fields = output ?? (rows.length ? [] : await loadDeclaration(resolver, contract, object));
  if (!fields) throw new BadRequest('rows: an empty list needs an output or a contract that names the columns');
  return fields.map(({ name }) => name);
}

async function planAsset(
  resolver: Resolver,
  pipeline: Pipeline,
  vertex: Vertex,
  scratch: string,
  planned: Map<string, AssetPlan>,
): Promise<AssetPlan> {
  const { asset, at, edges, keys } = vertex;
  const { name, kind, checks, extraColumns, watch } = asset;
  const { variables, allowedStatuses, publicationMode, pipelineContext, dryRun, schemaValidation } = pipeline;
  const rows = Object.hasOwn(pipeline.rows ?? {}, name) ? pipeline.rows?.[name] : undefined;
  const incremental = Boolean(asset.incremental || asset.source?.incremental);
  const isIncremental = incremental && !dryRun;
  const declared = await loadDeclaration(resolver, asset.output);
  const onViolation = strategyOf(asset, pipeline);
  const sql = rows && !asset.source ? undefined : asset.sql;
  const source = rows
    ? {
        sql: inlineRows(rows, await loadColumns(resolver, asset, rows, sql ? undefined : declared)),
        contract: asset.source?.contract,
        object: asset.source?.object,
      }
    : asset.source && { ...asset.source, incremental: isIncremental || undefined };
  const notNull = schemaValidation.enabled && notNullExpectations(declared ?? [], onViolation);
  const request = {
    checks,
    references: planReferences(vertex, planned),
    extraColumns,
    watch: dryRun ? undefined : watch,
    variables,
    allowedStatuses,
    onViolation,
    source: source ?? { sql },
    transform: source && sql,
    target: await resolveTarget(resolver, pipeline, asset, isIncremental, scratch),
    expectations: { ...notNull, ...asset.expectations },
    publicationMode: dryRun ? [] : publicationMode,
    pipelineContext: { pipeline: pipeline.name, ...pipelineContext, asset: name },
  };
  const checked = parseRequest('load', request, (path) => path);
  if (checked.problems) throw badRequest(checked.problems, () => '');
  const resolved = await resolveRequest(resolver, 'load', checked.value, Date.now());
  const { valid, reject } = placesOf(resolved.request);
  return {
    name,
    at,
    kind,
    sql,
    keys,
    isIncremental,
    asked: { incremental, target: asset.target },
    hasSource: Boolean(source),
    load: checked.value,
    output: declared ?? (asset.contract && resolved.target ? declaredBy(resolved.target) : undefined),
    casts: sql || asset.contract ? undefined : declared,
    edges: await Promise.all(
      edges.map(async (edge) => ({ ...edge, fields: await loadDeclaration(resolver, edge.needs) })),
    ),
    located: { source: resolved.request.source, valid: valid as Place, reject: reject as Place | undefined },
    contracts: { source: resolved.source, target: resolved.target },
  };
}

/** Why the inputs of an asset cannot feed it. */
function inputProblems({ edges, asked, hasSource }: AssetPlan, all: Map<string, AssetPlan>): string[] {
  const needsFeed = asked.incremental && !hasSource;
  if (needsFeed && !edges.length) return ['an incremental table needs a source or an input'];
  return edges.flatMap(({ name, producer, isRejects }, at) => {
    const from = all.get(producer);
    if (!from) return [];
    const place = from.located[isRejects ? 'reject' : 'valid'];
    if (!place) return `${quote(producer)} keeps no rejects. Give it the strategy split`;
    const { incremental, target } = from.asked;
    const format = (!isRejects && target?.format) || place.format;
    if (!has(format, 'versioned'))
      return `${quote(name)} is stored as ${format}, and only Delta and Iceberg have versions to read`;
    const appends = target?.mode ? target.mode === 'append' : incremental;
    return at === 0 && needsFeed && !(appends && (incremental || !isRejects))
      ? `an incremental table needs a first input that only appends, and ${quote(name)} does not`
      : [];
  });
}

const overlap = (a?: Place, b?: Place): boolean =>
  a?.path && b?.path
    ? isWithin(a.path, b.path) || isWithin(b.path, a.path)
    : a?.table !== undefined && a.table.toLowerCase() === b?.table?.toLowerCase() && a.format === b.format;

/** Why an asset cannot land where it would. Only rejects may share a place, since they are never overwritten. */
function placeClash({ located: { source, valid, reject }, asked }: AssetPlan, others: AssetPlan[]): string | undefined {
  if (!asked.target?.path && source.path && valid.path && isWithin(source.path, valid.path))
    return `it would land in ${valid.path}, where its source is. Give it another name, root or target.path`;
  for (const { name, located: other } of others) {
    const taken =
      overlap(valid, other.valid) || overlap(reject, other.valid)
        ? other.valid
        : overlap(valid, other.reject) && other.reject;
    if (taken) return `${quote(name)} lands in ${placeName(taken)} too`;
  }
  return undefined;
}

/** Each line of a bad request as a problem of that asset. Spark's further lines are advice for its own users. */
export function problemsAt({ at, name }: Pick<AssetPlan, 'at' | 'name'>, error: unknown): Problem[] {
  if (!(error instanceof BadRequest)) throw error;
  const hint = SparkError.is(error.cause, /^TABLE_OR_VIEW_NOT_FOUND/) ? ' An asset has to be listed under inputs.' : '';
  return error.message.split('\n', error.cause ? 1 : undefined).map((line) => ({
    path: ['assets', at],
    message: `${line}${hint} (in ${quote(name)})`,
    lacks: error.problems.find(({ message }) => line.endsWith(message))?.lacks,
  }));
}

/** Finds every problem that shows without a server. */
export async function planPipeline(resolver: Resolver, pipeline: Pipeline, scratch: string): Promise<PipelinePlan> {
  const graph = sortAssets(pipeline, await findForeignKeys(resolver, pipeline));
  const problems = graph.problems ?? [];
  const all = new Map<string, AssetPlan>();
  for (const vertex of graph.problems ? [] : graph.value) {
    try {
      const planned = await planAsset(resolver, pipeline, vertex, scratch, all);
      const clash = placeClash(planned, [...all.values()]);
      if (clash) throw new BadRequest(`target: ${clash}`);
      all.set(planned.name, planned);
      for (const message of inputProblems(planned, all))
        problems.push({ path: ['assets', vertex.at, 'inputs'], message });
    } catch (error) {
      problems.push(...problemsAt({ at: vertex.at, name: vertex.asset.name }, error));
    }
  }
  const plans = [...all.values()];
  const assets = plans.map((each) => ({ ...each, edges: each.edges.filter(({ producer }) => all.has(producer)) }));
  return { assets: problems.length ? assets : plans, problems, ...checkEdges(assets, pipeline.schemaValidation) };
}
