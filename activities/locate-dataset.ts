import { asBadRequest } from '../engine/errors.js';
import { scratchFolder } from '../engine/scratch.js';
import { pinSchemaOnly } from '../engine/sources/incremental.js';
import { pin, verify } from '../engine/sources/pin.js';
import { pinRejects } from '../engine/sources/rejects.js';
import { NOTHING, type Snapshot } from '../engine/sources/snapshot.js';
import { tableFormat } from '../engine/tables/table-format.js';
import { readTarget } from '../engine/targets/check-target.js';
import { expireFolder, findSnapshot, forgetFolder, keepSnapshot, SNAPSHOT_LIFE_MS } from '../governance/retention.js';
import { type Contracts, type LoadContext, readSourceContract, requireEntry } from '../load/context/context.js';
import { reserveNewInput } from '../load/lifecycle/incremental.js';
import { announceStart } from '../load/lifecycle/publish.js';
import { columnNames } from '../model/contract/contract.js';
import { BadRequest } from '../model/errors.js';
import { has } from '../model/formats.js';
import { isStreaming } from '../model/request/endpoints.js';
import type { Load, Place } from '../model/request/request.js';
import type { SnapshotSummary } from '../model/result/result.js';
import type { Located } from '../model/run/run.js';

export const summarise = (id: string, snapshot: Snapshot): SnapshotSummary => ({
  id,
  format: snapshot.format,
  ...('version' in snapshot && { version: Number(snapshot.version) }),
  ...('files' in snapshot && { files: snapshot.files.length }),
});

/** A read hands its snapshot to the caller, so what it stages has to outlast its scratch folder. */
async function pinForCaller(
  { services, db, load, request, workspace }: LoadContext,
  expected: string[],
): Promise<Snapshot> {
  const folder = scratchFolder(`${services.work}/snapshots`, load.key);
  await expireFolder(db, folder, SNAPSHOT_LIFE_MS);
  const snapshot = await pin({ ...workspace, scratch: folder }, request.source, expected);
  if (snapshot.format !== 'staged') await forgetFolder(db, folder);
  return snapshot;
}

async function pinSource(context: LoadContext): Promise<Snapshot> {
  const { db, request, workspace } = context;
  const { snapshot: id, rejects } = request.source;
  if (rejects) {
    const { source, target, resultColumns = {} } = request as Load;
    const isTyped = has(target.format, 'typed');
    const joined = isTyped ? await readTarget(workspace, target).catch(asBadRequest('target')) : undefined;
    const pinned = await pinRejects(workspace, source as Place, rejects, Object.values(resultColumns));
    return { ...pinned, joins: joined?.fields };
  }
  const expected = columnNames(await readSourceContract(context));
  if (id === undefined)
    return request.target || request.dryRun
      ? pin(workspace, request.source, expected)
      : pinForCaller(context, expected);
  const snapshot = await findSnapshot<Snapshot>(db, id);
  if (!snapshot) throw new BadRequest(`source.snapshot: "${id}" is unknown or has expired. Read the source again.`);
  await verify(workspace, snapshot);
  return snapshot;
}

/** Before its first row a stream is judged by its columns alone, and so is a streaming source in a read. */
async function pinSchema(context: LoadContext): Promise<Snapshot> {
  return pinSchemaOnly(context.workspace, context.request.source, await readSourceContract(context));
}

async function locate(context: LoadContext): Promise<{ snapshot: Snapshot; nextAt?: number }> {
  const { load, request, journal } = context;
  const { ports } = await requireEntry<Contracts>(context, 'contracts', 'resolveContract');
  if (ports.proposals.length) return { snapshot: await journal.put('snapshot', NOTHING) };
  const isSchemaOnly = load.kind === 'stream' ? !load.stream : load.kind === 'read' && isStreaming(request.source);
  if (request.source.incremental && !isSchemaOnly) return reserveNewInput(context);
  return { snapshot: await journal.once('snapshot', () => (isSchemaOnly ? pinSchema(context) : pinSource(context))) };
}

export async function locateDataset(context: LoadContext): Promise<Located> {
  const { services, db, load, request, workspace } = context;
  await announceStart(context);
  const format = tableFormat(request.target?.format);
  if (format && !services.checkedFormats.has(format)) {
    await format.checkServer(workspace);
    services.checkedFormats.add(format);
  }
  const { snapshot, nextAt } = await locate(context).catch(asBadRequest('source'));
  if (!request.target && !request.dryRun) await keepSnapshot(db, load.key, snapshot);
  // Spark may have closed the shared session for being idle. Later loads start from its successor.
  if (services.session === load.session) services.session = workspace.spark.session.id;
  return { ...summarise(load.key, snapshot), nextAt };
}
