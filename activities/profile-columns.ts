import { profileRows } from '../engine/profile/profile.js';
import { isText } from '../engine/sources/snapshot.js';
import { predicatesOf } from '../engine/validation/expectations.js';
import { unreadable, validate } from '../engine/validation/validate.js';
import { asDlt } from '../formats/dlt.js';
import { parseText } from '../formats/document.js';
import { readChecks } from '../formats/dqx/checks.js';
import { asYaml, checksFrom, columnText, contractFrom, idOf } from '../formats/profile.js';
import { sorted } from '../formats/reading.js';
import { type LoadContext, requireEntry } from '../load/context/context.js';
import { NO_CONTRACT } from '../model/contract/contract.js';
import { BadRequest } from '../model/errors.js';
import { placeName } from '../model/paths.js';
import type { Profiling } from '../model/request/request.js';
import type { ColumnProfile, Profile } from '../model/result/profile.js';
import { emptyResult, isDatasetError, type Result } from '../model/result/result.js';

/** Temporal takes no payload above 2 MiB. */
const MOST_BYTES = 1_500_000;

function emitRules(columns: ColumnProfile[], { emit = 'checks', action, name, source }: Profiling): string {
  const id = name ?? idOf(placeName(source), source.path !== undefined);
  if (emit === 'contract') return asYaml(contractFrom(columns, id));
  const checks = asYaml(checksFrom(columns, columns[0]?.count ?? 0));
  if (emit === 'checks') return checks;
  const { rules } = sorted(readChecks(parseText('checks', checks).value, {}));
  const fields = columns.flatMap(({ path, sourceType }) =>
    path.length === 1 ? { name: path[0], type: sourceType } : [],
  );
  const types = new Map(columns.map(({ path, sourceType }) => [columnText(path), sourceType]));
  return asDlt(predicatesOf({ ...NO_CONTRACT, rules }, { fields, types }).expectations, { emit, action });
}

/** Drops the commonest values of a very wide table. */
function truncateProfile(found: Profile): Profile {
  const fits = (given: Profile): boolean => Buffer.byteLength(JSON.stringify(given)) <= MOST_BYTES;
  const fitting = [found, { ...found, columns: found.columns?.map((column) => ({ ...column, top: [] })) }].find(fits);
  if (!fitting) throw new BadRequest('source: has too many columns for one profile. Pick some with source.sql.');
  return fitting;
}

/** The statistics, or the rules that the request wants made of them. */
const profileResult = (columns: ColumnProfile[], request: Profiling): Profile =>
  truncateProfile(request.emit ? { emitted: emitRules(columns, request) } : { columns });

export async function profileColumns(context: LoadContext): Promise<Profile> {
  const { workspace, journal, load, request } = context;
  if (request.kind !== 'profile') throw new BadRequest('profileColumns needs a run of the kind profile.');
  const pinned = await requireEntry(context, 'snapshot');
  // Only a row scan shows that text files were read rightly.
  const options = { name: 'source', extraColumns: 'keep', samples: 3, keepsRejects: false, now: 0 } as const;
  const proof = isText(pinned) ? await validate(workspace, pinned, undefined, options) : undefined;
  const findings = proof?.report.findings ?? unreadable(pinned);
  const reason = findings.find(isDatasetError)?.message;
  const columns = reason ? [] : await profileRows(workspace, proof?.rowScan?.plan.snapshot ?? pinned, request.sample);
  const valid = columns[0]?.count ?? 0;
  const rejected = proof?.report.rows.rejected ?? 0;
  const result: Result = {
    ...emptyResult(load.loadId),
    status: reason ? 'block' : findings.length ? 'warn' : 'ok',
    reason,
    rows: { read: valid + rejected, valid, rejected, warned: 0 },
    findings,
    detected: proof?.report.detected,
  };
  await journal.put('plan', { result, commits: [] });
  return reason ? {} : profileResult(columns, request);
}
