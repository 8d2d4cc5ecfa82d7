import { userInfo } from 'node:os';
import { WorkflowUpdateFailedError } from '@temporalio/client';
import type { Command } from 'commander';
import { findLoad } from '../../governance/loads.js';
import { BadRequest } from '../../model/errors.js';
import { WORKFLOW_TYPES } from '../../model/run/workflow-types.js';
import { findRunning, withClient } from '../client.js';
import { asError, conclude, present } from '../conclude.js';
import { queryReview } from '../follow.js';
import { withStore } from '../store.js';
import { EXIT, Progress, printable } from '../terminal/progress.js';

interface Options {
  by?: string;
  reason: string;
  strategy?: string;
  json?: boolean;
}

const strategyOf = (name?: string): unknown =>
  name === undefined || /^(block|split|annotate|noop|strict)$/.test(name) ? name : { use: name };

/** Serves `approve` and `deny`, which are also the names of the updates. */
export default function decide(id: string, options: Options, command: Command): Promise<number> {
  const { by = userInfo().username, reason, strategy, json } = options;
  return withClient(async (client) => {
    // A load id needs the store at hand.
    const load = await withStore((db) => findLoad(db, id));
    const running = await findRunning(client, load?.workflowId ?? id);
    if (!running) throw new BadRequest(`No run "${id}" waits for a steward.`);
    const { handle, type, isStream } = running;
    const isUsersOwn = !WORKFLOW_TYPES.includes(type);
    // A user's workflow may have several loads that wait.
    const which = load && isUsersOwn ? [id] : [];
    const status = await handle
      .executeUpdate(command.name(), { args: [{ by, reason, strategy: strategyOf(strategy) }, ...which] })
      .catch(async (error: unknown) => {
        const refusal = asError(error instanceof WorkflowUpdateFailedError ? error.cause : error);
        if (await queryReview(client, handle)) refusal.message += ' The run still waits, to be approved or denied.';
        throw refusal;
      });
    const isApproved = command.name() === 'approve';
    if (isUsersOwn || (isStream && isApproved)) {
      console.log(
        json
          ? JSON.stringify({ status })
          : printable(`The ${isStream ? 'stream' : 'workflow'} "${handle.workflowId}" goes on.`),
      );
      return EXIT.ok;
    }
    const code = present([await conclude(client, handle, new Progress())], options);
    return isApproved ? code : EXIT.ok;
  });
}
