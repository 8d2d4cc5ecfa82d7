import { proxyActivities } from '@temporalio/workflow';
import { blockedResult, type LoadRequest, loadInSteps, runLoad } from 'temporal-weir/workflow';
import type * as activities from './activities.js';

export * from 'temporal-weir/workflows';

const { announce } = proxyActivities<typeof activities>({ startToCloseTimeout: '1 minute' });

const orders = (file: string, table: string): LoadRequest => ({
  source: { path: file },
  target: { contract: { file: 'data/orders.odcs.yaml' }, path: `lake/${table}` },
  onViolation: { strategy: 'split', maxRejected: '50%' },
});

/** One call. A file that breaks its contract is announced, and any other failure fails the workflow. */
export async function nightly(file: string): Promise<number> {
  try {
    const { rows } = await runLoad(orders(file, 'orders'), { steps: { retry: { maximumAttempts: 5 } } });
    await announce(`${rows.valid} orders are in`);
    return rows.valid;
  } catch (error) {
    const blocked = blockedResult(error);
    if (!blocked) throw error;
    await announce(`${file} is held back: ${blocked.reason}`);
    return 0;
  }
}

/** A step of our own between the verdict and the write. */
export async function announced(file: string): Promise<number> {
  const { rows } = await loadInSteps(orders(file, 'announced'), async (load) => {
    const { rows } = await load.validate();
    await announce(`${rows.valid} orders are about to land`);
  });
  return rows.valid;
}
