import { profileSnapshot } from '../engine/profile/profile.js';
import { isText } from '../engine/sources/snapshot.js';
import { unreadable, validate } from '../engine/validation/validate.js';
import { type LoadContext, requireEntry } from '../load/context/context.js';
import { profileResult } from '../load/validation/profile-result.js';
import { BadRequest } from '../model/errors.js';
import type { Profile } from '../model/result/profile.js';
import { emptyResult, isDatasetError, type Result } from '../model/result/result.js';

export async function profileColumns(context: LoadContext): Promise<Profile> {
  const { workspace, journal, load, request } = context;
  if (request.kind !== 'profile') throw new BadRequest('profileColumns needs a run of the kind profile.');
  const pinned = await requireEntry(context, 'snapshot');
  // Only a row scan shows that text files were read rightly.
  const options = { name: 'source', extraColumns: 'keep', samples: 3, keepsRejects: false, now: 0 } as const;
  const proof = isText(pinned) ? await validate(workspace, pinned, undefined, options) : undefined;
  const findings = proof?.report.findings ?? unreadable(pinned);
  const reason = findings.find(isDatasetError)?.message;
  const columns = reason
    ? []
    : await profileSnapshot(workspace, proof?.rowScan?.plan.snapshot ?? pinned, request.sample);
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
