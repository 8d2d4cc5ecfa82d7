import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const { version } = createRequire(import.meta.url)('@temporalio/workflow/package.json') as { version: string };

export const WORKFLOWS_PATH = fileURLToPath(new URL('../workflows/index.js', import.meta.url));
export const FAILURE_LOG_PATH = fileURLToPath(new URL('../workflows/failure-log.js', import.meta.url));

/** A bundle holds part of the SDK, so the one from the build serves only workers of the same version. */
export const BUNDLE_PATH = fileURLToPath(new URL(`../workflows-${version}.bundle.js`, import.meta.url));
