import { join } from 'node:path';
import { start } from './cli.js';
import { PROJECT } from './files.js';

/** Starts worker processes for a project, one after another. */
export function workers(weir, onTestFinished) {
  let current = null;
  onTestFinished(() => current.child.kill('SIGKILL') && current.done);
  return {
    start(env) {
      current = start(process.execPath, [join(PROJECT, 'test/support/doomed-worker.js')], {
        env: { ...weir.env, ...env },
      });
      return current;
    },
    kill: (signal = 'SIGKILL') => current.child.kill(signal) && current.done,
  };
}
