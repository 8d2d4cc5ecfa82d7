import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { expect, test, vi } from 'vitest';
import { WeirPlugin } from '../../dist/workers/index.js';
import { checkBundle } from '../../dist/workers/own-workflows.js';
import { PROJECT } from '../support/files.js';

const bundle = (name, plugins) =>
  bundleWorkflowCode({
    workflowsPath: join(PROJECT, 'test/workers', name),
    plugins,
    logger: new DefaultLogger('ERROR'),
  });

test("a worker whose bundle lacks Weir's workflows does not start, unless the plugin has built it", async () => {
  const plugin = new WeirPlugin();
  const [lacking, whole] = [await bundle('child-only.js'), await bundle('child-only.js', [plugin])];
  expect(() => plugin.configureWorker({ workflowBundle: lacking })).toThrow(
    /export \* from 'temporal-weir\/workflows'/,
  );
  expect(plugin.configureWorker({ workflowBundle: whole })).not.toHaveProperty('maxHeartbeatThrottleInterval');
});

test('one whose own workflows run the steps is only warned', async () => {
  const warn = vi.fn();
  checkBundle(await bundle('own-workflows.js'), warn);
  expect(warn).toHaveBeenCalledOnce();
});
