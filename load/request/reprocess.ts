import { findLoad } from '../../governance/loads.js';
import { datasetHistory } from '../../governance/records.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import { named } from '../../model/contract/contract.js';
import { accepted, BadRequest } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { parseInput } from '../../model/parse-input.js';
import { changesOf } from '../../model/request/changes.js';
import { placesOf, withPaths } from '../../model/request/places.js';
import { type Load, type Place, reprocessRequest } from '../../model/request/request.js';
import type { RejectSource } from '../../model/request/source.js';
import { isPublished, type Output, writtenVersion } from '../../model/result/result.js';
import type { Outcome, StoredOutcome } from '../../model/run/run.js';
import { rejectPlace, suffixed } from '../../model/run/strategies.js';
import { quote } from '../../model/text.js';
import { resolvePath, type Services, storedRequest } from '../context/context.js';

/** The load, or the stream of a batch. */
async function findOrigin(db: Db, loadId: string): Promise<LoadRow> {
  const own = await findLoad(db, loadId);
  const load = own && own.stream === null ? own : await findLoad(db, loadId.replace(/#\d+$/, ''));
  const refuse = (cause: string): BadRequest => new BadRequest(`loadId: ${quote(loadId)} ${cause}.`);
  if (!load || (load !== own && load.kind !== 'stream'))
    throw refuse('is no load or stream that this store knows. "weir history DATASET" lists the ids');
  if (load.kind === 'stream') return load;
  if (load.state === 'open' || load.state === 'partial') throw refuse('has not finished. Let it end, or run it again');
  if (!(JSON.parse(load.outcome ?? '{}') as Partial<Outcome>).outputs?.some(({ role }) => role === 'reject'))
    throw refuse('wrote no rejects');
  return load;
}

type ValueFormats = Pick<RejectSource, 'spellings' | 'types' | 'columns'>;

/** How the load read its values. The rejects alone show no types, and could suggest another format than all the rows did. */
async function findValueFormats(db: Db, origin: LoadRow, loadId: string): Promise<ValueFormats> {
  const outcomes: StoredOutcome[] =
    origin.kind === 'stream'
      ? (await datasetHistory(db, origin.dataset, 100_000)).filter(
          (run) => [run.batch?.stream, run.loadId].includes(loadId) && run.rows?.rejected,
        )
      : [JSON.parse(origin.outcome ?? '{}')];
  const [first = '[]', other] = new Set(outcomes.map(({ detected }) => JSON.stringify(detected?.spellings ?? [])));
  const all = outcomes.flatMap(({ rejectTypes = [] }) => rejectTypes);
  const types = [...new Map(all.map((column) => [column.name, column])).values()];
  if (other || all.some(({ name, type }) => named(types, name)?.type !== type))
    throw new BadRequest(
      `loadId: the batches of ${quote(loadId)} have different types, or date or number formats. Name one, such as ${loadId}#0.`,
    );
  const own = outcomes.flatMap(({ rejectColumns = [] }) => rejectColumns);
  const lackedBy = (name: string): string[] => [
    ...new Set(own.flatMap((each) => (each.name === name && each.lackedBy) || [])),
  ];
  const columns = [...new Map(own.map((column) => [column.name, column])).values()].map((column) => ({
    ...column,
    lackedBy: lackedBy(column.name),
  }));
  return {
    spellings: JSON.parse(first),
    types,
    columns: outcomes.every((each) => each.rejectColumns) && own.length ? columns : undefined,
  };
}

/** The load that reprocesses the rejects of another. Its ids start with `family`. */
export async function buildReprocessRequest(
  services: Services,
  db: Db,
  input: unknown,
): Promise<{ family: string; request: Load }> {
  const given = accepted(parseInput(reprocessRequest, input));
  const { loadId, contract, transform, ...keys } = withPaths(given, (path) => resolvePath(services.root, path));
  const origin = await findOrigin(db, loadId);
  const first = storedRequest(origin);
  if (!first.target) throw new TypeError('Only a load or a stream has rejects.');
  const outputs: Output[] = origin.kind === 'stream' ? [] : JSON.parse(origin.outcome ?? '{}').outputs;
  // A steward or a custom strategy may have picked other places than the request names.
  const asWritten = (planned: Place, output?: Output): Place =>
    output && planned.format !== 'memory'
      ? { ...planned, path: output.path, table: output.table, format: writtenVersion(output)?.format ?? planned.format }
      : planned;
  const rejects = asWritten(
    rejectPlace(first),
    outputs.find(({ role }) => role === 'reject'),
  );
  if (rejects.format === 'kafka' || rejects.format === 'memory')
    throw new BadRequest(`loadId: rejects in ${rejects.format} cannot be read again.`);
  const valid = asWritten(placesOf(first).valid as Place, outputs.find(isPublished));
  const { replaceWhere: _replaceWhere, overwriteSchema: _overwriteSchema, ...options } = valid.options;
  const { object, output, mode, provenance, contract: before } = first.target;
  const changes = changesOf(first);
  const target = {
    ...valid,
    options,
    contract: contract ?? before,
    object,
    output,
    provenance,
    // Rejects are no whole snapshot, and are as old as the load that they came with.
    changes: changes && {
      ...changes,
      snapshot: undefined,
      at: changes.sequence ? undefined : (changes.at ?? origin.startedAt),
    },
    // Foreign keys point to the objects on the same server.
    server: (JSON.parse(origin.request) as Load).target.server,
    mode: mode === 'merge' ? mode : 'append',
    uniqueAcrossLoads: Boolean(mode !== 'merge' && (contract ?? before) && has(valid.format, 'queryable')),
    locator: { use: 'static', datasetId: origin.dataset },
  } as const;
  const rejectSource = {
    loadId,
    isStream: origin.loadId === loadId && origin.kind === 'stream',
    transform,
    released: suffixed(rejects, '_', 'released'),
    ...(await findValueFormats(db, origin, loadId)),
  };
  const { extraColumns, samples, references, root, variables, allowedStatuses, downgrade } = first;
  const { checks, userMetadata, resultColumns, expectations, columns } = first;
  const request = {
    // The load had no extra column, or it would have failed. Other loads may have widened the rejects.
    extraColumns: extraColumns === 'fail' ? 'drop' : extraColumns,
    samples,
    references,
    root,
    allowedStatuses,
    checks,
    userMetadata,
    resultColumns,
    expectations,
    ...(!contract && { downgrade, columns }),
    ...keys,
    variables: { ...variables, ...keys.variables },
    source: { ...rejects, rejects: rejectSource },
    target,
    onViolation: { strategy: 'block' },
  } as Load;
  return { family: origin.loadId, request };
}
