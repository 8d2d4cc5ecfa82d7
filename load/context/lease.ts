import { activityInfo } from '@temporalio/activity';
import { type Client, WorkflowNotFoundError } from '@temporalio/client';
import { updateLoad } from '../../governance/loads.js';
import { type LoadRow, now, type Owner, type RunRow } from '../../governance/tables.js';
import { IntegrityFailure } from '../../model/errors.js';
import type { Run } from '../../model/run/run.js';
import { derivedId } from '../../spark/ids.js';
import type { Services } from './context.js';

/** An owner that Temporal cannot vouch for counts as alive for this long after its last sign of life. */
const LEASE_MS = 45_000;

/** Starts the claim of whoever is cleaning up after a dead owner. */
export const SWEEPER = 'sweeper:';

/** `leased`: Temporal cannot tell, and the owner's last sign of life is recent. */
export type Liveness = 'running' | 'leased';

export function currentOwner(): Owner {
  const { workflowNamespace, workflowExecution } = activityInfo();
  if (!workflowExecution) throw new TypeError("Weir's activities run within a workflow.");
  const { workflowId, runId } = workflowExecution;
  return { namespace: workflowNamespace ?? '', workflowId, runId };
}

/** The same in every attempt of this activity, so that a retry knows a load that it claimed. */
export const currentClaim = (): string => derivedId(currentOwner().runId, activityInfo().activityId);

/** Without `runId`, of the workflow's latest run. */
export const readStatus = async ({ workflow }: Client, workflowId: string, runId?: string): Promise<string> =>
  (await workflow.getHandle(workflowId, runId).describe()).status.name;

/** Whether the owner of an open load may still go on with it: for sure, or as far as its lease tells. */
export async function isOwnerAlive(
  client: Client,
  {
    namespace,
    workflowId,
    runId,
    claim,
    seenAt,
    kind,
  }: Owner & Pick<LoadRow, 'claim' | 'seenAt'> & Pick<RunRow, 'kind'>,
  asker?: string,
): Promise<Liveness | undefined> {
  const leased = seenAt > now(-LEASE_MS) ? 'leased' : undefined;
  if (claim.startsWith(SWEEPER)) return leased;
  // Only a worker of that namespace can tell.
  if (namespace !== client.options.namespace) return 'leased';
  try {
    const status = await readStatus(client, workflowId, runId);
    // A stream that has just begun a new history has yet to say so.
    const current =
      status === 'CONTINUED_AS_NEW' && kind === 'stream' && workflowId !== asker
        ? await readStatus(client, workflowId)
        : status;
    return current === 'RUNNING' || current === 'PAUSED' ? 'running' : undefined;
  } catch (error) {
    // The workflow may be on another Temporal server, such as the private one of a command.
    if (error instanceof WorkflowNotFoundError) return leased;
    throw error;
  }
}

/** Renews the run's lease on its load id, and fails if it has lost it. */
export async function renewLease({ store }: Services, run: Run): Promise<LoadRow> {
  const load = await updateLoad(await store.db(), { ...run, state: 'open' }, currentOwner());
  if (!load)
    throw new IntegrityFailure(
      `This run no longer holds the load "${run.loadId}": it has ended, or another run has taken over.`,
    );
  return load;
}
