import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { bundleWorkflowCode } from '@temporalio/worker';

void bundleWorkflowCode({ workflowsPath: resolve('lib/workflows.js') }).then(({ code }) =>
  writeFile('lib/workflows.bundle.js', code),
);
