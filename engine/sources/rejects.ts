import { named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import type { Place } from '../../model/request/request.js';
import type { RejectSource } from '../../model/request/source.js';
import type { RejectColumn } from '../../model/result/result.js';
import { identifier, list, literal, type Sql, sql, subquery } from '../../spark/sql.js';
import { typeName } from '../../spark/types.js';
import { asBadRequest } from '../errors.js';
import { readScratch, writeScratch } from '../scratch.js';
import { readTarget } from '../targets/check-target.js';
import { restored } from '../types/reject-text.js';
import type { Workspace } from '../workspace.js';
import { type StagedSnapshot, scanFields, sourceColumn, sourceColumns } from './snapshot.js';
import { refuseImplicitDoubles, storableFields } from './stage.js';

const OWN_COLUMN = /^_(source_file|malformed_record|load_id|reject_id|errors|warnings)$/;

/** The mended rows with their `_reject_id`. A query that drops the id is run for each reject, so that it stays known. */
async function mendRejects({ spark }: Workspace, rows: Sql, names: Sql[], query: string): Promise<Sql> {
  const whole = sql`(WITH source AS (SELECT ${list(names)}, _reject_id FROM ${rows}) SELECT * FROM ${subquery(query)})`;
  if (named(await spark.fields(whole), '_reject_id')) return whole;
  const one = list(names.map((name) => sql`weir_reject.${name} AS ${name}`));
  return sql`(SELECT mended.*, weir_reject._reject_id FROM ${rows} weir_reject,
    LATERAL (WITH source AS (SELECT ${one}) SELECT * FROM ${subquery(query)}) mended)`;
}

/** Copies the rejects of a load that no reprocess run has let through. In the copy, `file` is a row's `_reject_id`. */
export async function pinRejects(
  workspace: Workspace,
  place: Place,
  origin: RejectSource,
  reasons: string[],
): Promise<StagedSnapshot> {
  const { loadId, isStream, transform, spellings, types } = origin;
  const [rejects, released] = await Promise.all([readTarget(workspace, place), readTarget(workspace, origin.released)]);
  if (!rejects) throw new BadRequest(`loadId: there are no rejects at ${placeName(place)}.`);
  const column = (name: string): Sql =>
    named(rejects.fields, name) ? sql`CAST(${identifier(name)} AS string)` : sql`CAST(NULL AS string)`;
  const ofLoad: RejectColumn[] =
    origin.columns ?? rejects.fields.filter(({ name }) => !OWN_COLUMN.test(name) && !reasons.includes(name));
  const names = ofLoad.map(({ name }) => name);
  const isOwn = isStream ? sql`startswith(_load_id, ${literal(`${loadId}#`)})` : sql`_load_id = ${literal(loadId)}`;
  const texts = [...names, '_reject_id', '_malformed_record', '_source_file'].map(
    (name, at) => sql`${column(ofLoad[at]?.storedAs ?? name)} AS ${identifier(name)}`,
  );
  // A target without transaction ids may have a reject twice.
  const own = sql`(SELECT DISTINCT ${list(texts)} FROM ${rejects.rows} WHERE ${isOwn})`;
  const left = released ? sql`(SELECT * FROM ${own} LEFT ANTI JOIN ${released.rows} USING (_reject_id))` : own;
  const typed = names.map((name) => {
    const type = JSON.parse(named(types, name)?.type ?? '"string"');
    return sql`${restored(identifier(name), type)} AS ${identifier(name)}`;
  });
  const whole = sql`(SELECT ${list(typed)}, _reject_id FROM ${left} WHERE _malformed_record IS NULL)`;
  const rows = transform
    ? await mendRejects(workspace, whole, names.map(identifier), transform).catch(asBadRequest('transform'))
    : whole;

  const fields = await storableFields(workspace, rows).catch(asBadRequest('transform'));
  if (transform) refuseImplicitDoubles(transform, await workspace.spark.fields(whole), fields);
  const id = fields.findIndex(({ name }) => name === '_reject_id');
  const columns = fields.filter((_, at) => at !== id);
  const values = columns.map(
    (field, at) => sql`CAST(${sourceColumn(fields.indexOf(field))} AS ${typeName(field.type)}) AS ${sourceColumn(at)}`,
  );
  const mended = sql`SELECT ${list(values)}, ${sourceColumn(id)} AS file, CAST(NULL AS string) AS malformed FROM ${rows} AS given(${sourceColumns(fields)})
    UNION ALL SELECT ${list(columns.map(() => sql`NULL`))}, _reject_id, _malformed_record FROM ${left} WHERE _malformed_record IS NOT NULL`;
  const copy = sql`SELECT mended.*, kept._source_file AS origin FROM (${mended}) mended LEFT JOIN ${left} kept ON mended.file = kept._reject_id`;
  await writeScratch(workspace, 'source', copy).catch(asBadRequest(transform ? 'transform' : 'source'));

  const path = `${workspace.scratch}/source`;
  const stray = sql`SELECT 1 FROM ${readScratch(path, scanFields(columns))} copy LEFT JOIN ${left} kept ON copy.file = kept._reject_id
    GROUP BY file HAVING count(1) > 1 OR count(_reject_id) = 0 LIMIT 1`;
  if (transform && (await workspace.spark.rows(stray)).length)
    throw new BadRequest('transform: must give at most one row for each reject, and leave _reject_id as it is.');
  const lacking = ofLoad.flatMap(({ name, lackedBy: files }) => (files?.length ? { name, files } : []));
  return {
    format: 'staged',
    path,
    columns,
    hasOrigins: true,
    lacking,
    spellings: { tallies: {}, settled: [], known: spellings },
  };
}
