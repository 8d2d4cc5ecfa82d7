import { randomUUID } from 'node:crypto';
import { BadKey } from '../../engine/errors.js';
import { scratchFolder } from '../../engine/scratch.js';
import { findIncrement } from '../../engine/sources/incremental.js';
import { findDigest } from '../../engine/sources/pin.js';
import { readLedger } from '../../governance/ledger.js';
import { findOutcome } from '../../governance/records.js';
import { expireFolder } from '../../governance/retention.js';
import { BadRequest } from '../../model/errors.js';
import { datasetFinding, type Result } from '../../model/result/result.js';
import { truncateResult } from '../../model/result/truncate.js';
import type { StoredOutcome } from '../../model/run/run.js';
import { messageOf, quote, shorten } from '../../model/text.js';
import { type ClaimedLoad, looseWorkspace, storedRequest } from '../context/context.js';
import { stepSignal } from '../context/heartbeat.js';
import { feedOf } from '../decisions/feed.js';
import { CLEANUP_MS } from './finish.js';

/** What a run says of the source of a load that has landed. A query or a database would have to be read whole to tell. */
async function findChange({ services, db, load }: ClaimedLoad): Promise<string | undefined> {
  const request = storedRequest(load);
  const { source } = request;
  const { sourceDigest }: StoredOutcome = JSON.parse(load.outcome ?? '{}');
  if (!source.incremental && (sourceDigest === undefined || source.snapshot !== undefined)) return undefined;
  // The first result is in the store, so it does not wait for a Spark that is away.
  const signal = AbortSignal.any([stepSignal(), AbortSignal.timeout(CLEANUP_MS)]);
  const workspace = looseWorkspace(services, scratchFolder(`${services.work}/scratch`, randomUUID()), { signal });
  try {
    const hasChanged = source.incremental
      ? (await findIncrement(workspace, source, await readLedger(db, feedOf(request)), { since: 0 })).snapshot
      : (await findDigest(workspace, source)) !== sourceDigest;
    return hasChanged ? 'The source has changed since this load id landed.' : undefined;
  } catch (error) {
    // What has been moved away or archived leaves nothing to load.
    if (error instanceof BadKey) return undefined;
    const cause = shorten(messageOf(error), 300);
    return `The source may have changed since this load id landed, and cannot be read now (${cause}).`;
  } finally {
    await workspace.spark.release();
    if (source.incremental) await expireFolder(db, workspace.scratch);
  }
}

/** The first result of a load id that has landed, for a run that repeats it. */
export async function replayLoad(context: ClaimedLoad): Promise<Result> {
  const { db, load } = context;
  const first: Result = { ...((await findOutcome(db, load)) as Result), replayed: true, landedAt: load.seenAt };
  if (first.undone)
    throw new BadRequest(`loadId: ${quote(load.loadId)} was taken back by ${first.undone.by}. Load under another id.`);
  const change = await findChange(context);
  if (!change) return truncateResult(first);
  const warning = datasetFinding('source.changed', 'warning', `${change} To load it as it is now, use another loadId.`);
  const status = first.status === 'ok' ? 'warn' : first.status;
  return truncateResult({ ...first, status, findings: [warning, ...first.findings] });
}
