import { userInfo } from 'node:os';
import { type Client, type WorkflowHandle, WorkflowNotFoundError, WorkflowUpdateFailedError } from '@temporalio/client';
import type { Command } from 'commander';
import { findLoad } from '../../governance/loads.js';
import { BadRequest } from '../../model/errors.js';
import { WORKFLOWS, withClient } from '../client.js';
import { asError, conclude, present } from '../conclude.js';
import { withStore } from '../store.js';
import { EXIT } from '../terminal/exit.js';
import { Progress, printable } from '../terminal/progress.js';

interface Options {
  by?: string;
  reason: string;
  strategy?: string;
  json?: boolean;
}

/** A load id needs the store at hand. */
async function findWaitingRun(
  { workflow }: Client,
  id: string,
): Promise<{ handle: WorkflowHandle; isStream: boolean }> {
  const handle = workflow.getHandle((await withStore((db) => findLoad(db, id)))?.workflowId ?? id);
  const description = await handle.describe().catch((error: unknown) => {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  });
  if (description?.status.name !== 'RUNNING') throw new BadRequest(`No run "${id}" waits for a steward.`);
  return { handle, isStream: description.type === WORKFLOWS.stream };
}

const strategyOf = (name?: string): unknown =>
  name === undefined || /^(block|split|annotate|noop|strict)$/.test(name) ? name : { use: name };

/** Serves `approve` and `deny`, which are also the names of the updates. */
export default function decide(id: string, options: Options, command: Command): Promise<number> {
  const { by = userInfo().username, reason, strategy, json } = options;
  return withClient(async (client) => {
    const { handle, isStream } = await findWaitingRun(client, id);
    const status = await handle
      .executeUpdate(command.name(), { args: [{ by, reason, strategy: strategyOf(strategy) }] })
      .catch((error: unknown) => {
        throw asError(error instanceof WorkflowUpdateFailedError ? error.cause : error);
      });
    const isApproved = command.name() === 'approve';
    if (isStream && isApproved) {
      console.log(json ? JSON.stringify({ status }) : printable(`The stream "${handle.workflowId}" goes on.`));
      return EXIT.ok;
    }
    const code = present([await conclude(client, handle, new Progress())], options);
    return isApproved ? code : EXIT.ok;
  });
}
