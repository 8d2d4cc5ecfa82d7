import { chmod, writeFile } from 'node:fs/promises';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { BUNDLE_PATH, FAILURE_LOG_PATH, WORKFLOWS_PATH } from '../workers/bundle.js';

const { code } = await bundleWorkflowCode({
  workflowsPath: WORKFLOWS_PATH,
  workflowInterceptorModules: [FAILURE_LOG_PATH],
  logger: new DefaultLogger('WARN'),
});
await writeFile(BUNDLE_PATH, code);
await chmod(new URL('weir.js', import.meta.url), 0o755);
