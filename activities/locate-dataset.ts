import { asBadRequest } from '../engine/errors.js';
import { NOTHING, type Snapshot, summarise } from '../engine/sources/snapshot.js';
import { tableFormat } from '../engine/tables/table-format.js';
import { keepSnapshot } from '../governance/retention.js';
import { type LoadContext, requireEntry } from '../load/context/context.js';
import { reserveNewInput } from '../load/lifecycle/incremental.js';
import { pinSource } from '../load/lifecycle/pin-source.js';
import { BadRequest } from '../model/errors.js';
import { placesOf } from '../model/request/places.js';
import type { Located } from '../model/run/run.js';

/** Refuses a server that cannot do the load, before any work is done on it. */
async function checkServer({ services, request, workspace }: LoadContext): Promise<void> {
  const { valid, reject } = placesOf(request);
  if (services.channel.isServerless && [valid?.format, reject?.format].includes('jdbc'))
    throw new BadRequest(
      "target.format: Databricks' serverless compute cannot write in the format jdbc. Use a cluster.",
    );
  await workspace.spark.capabilities();
  const format = tableFormat(request.target?.format);
  if (!format || services.checkedFormats.has(format)) return;
  await format.checkServer(workspace);
  services.checkedFormats.add(format);
}

async function findRows(context: LoadContext): Promise<{ snapshot: Snapshot; nextAt?: number }> {
  const { policy, journal } = context;
  const { ports } = await requireEntry(context, 'contracts');
  // A port that is new or changed stops the run, whatever its rows are.
  if (ports.proposals.length) return { snapshot: await journal.put('snapshot', NOTHING) };
  if (policy.pins === 'increment') return reserveNewInput(context);
  return { snapshot: await journal.once('snapshot', () => pinSource(context)) };
}

/** Finds the files, version or offsets that the source has now, and pins them for all later steps. */
export async function locateDataset(context: LoadContext): Promise<Located> {
  const { services, db, load, policy, workspace } = context;
  await checkServer(context);
  const { snapshot, nextAt } = await findRows(context).catch(asBadRequest('source'));
  if (policy.keepsSnapshot) await keepSnapshot(db, load.key, snapshot);
  // Spark may have closed the shared session for being idle. Later loads start from its successor.
  if (services.session === load.session) services.session = workspace.spark.session.id;
  return { ...summarise(load.key, snapshot), nextAt };
}
