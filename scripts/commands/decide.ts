import { userInfo } from 'node:os';
import { WorkflowUpdateFailedError } from '@temporalio/client';
import type { Command } from 'commander';
import { findLoad } from '../../governance/loads.js';
import { BadRequest } from '../../model/errors.js';
import { findRunning, withClient } from '../client.js';
import { asError, conclude, present } from '../conclude.js';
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
    const running = await findRunning(client, (await withStore((db) => findLoad(db, id)))?.workflowId ?? id);
    if (!running) throw new BadRequest(`No run "${id}" waits for a steward.`);
    const { handle, isStream } = running;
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
