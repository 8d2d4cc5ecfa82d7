import { asBadRequest } from '../../engine/errors.js';
import { scratchFolder } from '../../engine/scratch.js';
import { pinSchemaOnly } from '../../engine/sources/incremental.js';
import { pin, verify } from '../../engine/sources/pin.js';
import { pinRejects } from '../../engine/sources/rejects.js';
import type { Snapshot } from '../../engine/sources/snapshot.js';
import { readTarget } from '../../engine/targets/check-target.js';
import type { Workspace } from '../../engine/workspace.js';
import { expireFolder, findSnapshot, forgetFolder, SNAPSHOT_LIFE_MS } from '../../governance/retention.js';
import { columnNames } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import type { Requests } from '../../model/request/request.js';
import { type LoadContext, readSourceContract } from '../context/context.js';
import { withTextVersion } from '../context/journal.js';

/** A read hands its snapshot to the caller, so what it stages has to outlast its scratch folder. */
async function pinForCaller(context: LoadContext, expected: string[]): Promise<Snapshot> {
  const { services, db, load, request, workspace } = context;
  const folder = scratchFolder(`${services.work}/snapshots`, load.key);
  await expireFolder(db, folder, SNAPSHOT_LIFE_MS);
  const snapshot = await pin({ ...workspace, scratch: folder }, request.source, expected);
  // Finding the keys of XML can leave files there, which nobody needs again.
  const hasCopies = snapshot.format === 'staged' || snapshot.listed;
  if (!hasCopies) await (snapshot.format === 'xml' ? expireFolder : forgetFolder)(db, folder);
  return snapshot;
}

async function pinOwnRejects(
  workspace: Workspace,
  { source, target, resultColumns }: Requests['reprocess'],
): Promise<Snapshot> {
  const joined = has(target.format, 'typed')
    ? await readTarget(workspace, target).catch(asBadRequest('target'))
    : undefined;
  return {
    ...(await pinRejects(workspace, source, source.rejects, Object.values(resultColumns ?? {}))),
    joins: joined?.fields,
  };
}

async function pinKept({ db, workspace }: LoadContext, id: string): Promise<Snapshot> {
  const kept = await findSnapshot<Snapshot>(db, id);
  if (!kept) throw new BadRequest(`source.snapshot: "${id}" is unknown or has expired. Read the source again.`);
  const snapshot = withTextVersion(kept);
  await verify(workspace, snapshot);
  return snapshot;
}

/** Fixes the rows of a source that is not read a piece at a time. */
export async function pinSource(context: LoadContext): Promise<Snapshot> {
  const { request, policy, workspace } = context;
  const { source } = request;
  if (request.kind === 'reprocess') return pinOwnRejects(workspace, request);
  if (source.snapshot !== undefined) return pinKept(context, source.snapshot);
  const contract = await readSourceContract(context);
  if (policy.pins === 'schema') return pinSchemaOnly(workspace, source, contract);
  const expected = columnNames(contract);
  return policy.keepsSnapshot ? pinForCaller(context, expected) : pin(workspace, source, expected);
}
