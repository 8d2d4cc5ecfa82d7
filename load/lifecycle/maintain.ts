import { asBadRequest } from '../../engine/errors.js';
import { tableFormat } from '../../engine/tables/table-format.js';
import { accepted, BadRequest } from '../../model/errors.js';
import { DEFAULT_FORMAT } from '../../model/formats.js';
import { parseInput } from '../../model/parse-input.js';
import { placeName } from '../../model/paths.js';
import { changesOf } from '../../model/request/changes.js';
import { REASON_COLUMNS } from '../../model/request/check-keys.js';
import { placesOf } from '../../model/request/places.js';
import type { Load, Place } from '../../model/request/request.js';
import { type MaintainResult, maintainKeys } from '../../model/request/upkeep.js';
import { eventsPlace, rejectPlace, suffixed } from '../../model/run/strategies.js';
import { millisecondsOf } from '../../model/time.js';
import { identifier, literal, sql } from '../../spark/sql.js';
import { looseWorkspace, type Services } from '../context/context.js';
import { parseArgument } from '../request/parse-argument.js';
import { resolveRequest, resolverOf } from '../request/resolve-request.js';

/** Compacts and vacuums the tables of a request. Neither changes a row, and a load that collides with them is retried. */
export async function maintainTables(services: Services, input: unknown): Promise<MaintainResult> {
  const {
    keepRejects,
    trigger: _trigger,
    intervention: _intervention,
    loadId: _loadId,
    ...keys
  } = accepted(parseInput(maintainKeys, input));
  const source = keys.source as Load['source'] | undefined;
  // Only the places matter, so a stream counts as a load.
  const isEndless = source?.format === 'kafka' || source?.format === 'rate';
  const given = parseArgument(
    services,
    'load',
    isEndless ? { ...keys, source: { ...source, incremental: true } } : keys,
    {},
  );
  const request = (await resolveRequest(resolverOf(services, given), 'load', given, Date.now())).request as Load;
  const [valid, reject] = [placesOf(request).valid as Place, rejectPlace(request)];
  const places: Record<string, Place | undefined> = {
    valid,
    reject,
    released: suffixed(reject, '_', 'released'),
    events: changesOf(request) && eventsPlace(valid),
    metrics: request.metrics && {
      path: request.metrics.path,
      table: request.metrics.table,
      format: request.metrics.format ?? DEFAULT_FORMAT,
      options: {},
    },
  };
  if (keepRejects && !tableFormat(reject.format))
    throw new BadRequest(`keepRejects: ${placeName(reject)} is no Delta or Iceberg table.`);
  if (!Object.values(places).some((place) => tableFormat(place?.format)))
    throw new BadRequest(`target: ${placeName(valid)} is no Delta or Iceberg table.`);

  const { spark } = looseWorkspace(services, '');
  const errors = identifier((request.resultColumns ?? REASON_COLUMNS).errors);
  const isOld = sql`get(${errors}, 0).run_time < timestamp_millis(${literal(Date.now() - millisecondsOf(keepRejects ?? ''))})`;
  const tables: MaintainResult['tables'] = [];
  for (const [role, place] of Object.entries(places)) {
    const format = tableFormat(place?.format);
    const stored = place && (await format?.open(spark, place).catch(asBadRequest('target')));
    if (!place || !format || !stored) continue;
    const [old] =
      role === 'reject' && keepRejects
        ? await spark.rows<{ n: bigint }>(sql`SELECT count(1) AS n FROM ${stored.rows} WHERE ${isOld}`)
        : [];
    const filesBefore = await format.countFiles(spark, place);
    if (!request.dryRun) {
      if (old?.n) await format.deleteRows(spark, place, isOld);
      await format.compact(spark, place);
    }
    const filesAfter = request.dryRun ? filesBefore : await format.countFiles(spark, place);
    tables.push({
      role,
      path: place.path,
      table: place.table,
      filesBefore,
      filesAfter,
      removedRows: old && Number(old.n),
    });
  }
  return { tables, dryRun: request.dryRun || undefined };
}
