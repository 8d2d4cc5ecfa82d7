import assert from 'node:assert';
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { BundleOptions, WorkflowBundleOption } from '@temporalio/worker';
import { WORKFLOW_TYPES } from '../model/run/workflow-types.js';
import { BUNDLE_PATH, WORKFLOWS_PATH } from './bundle.js';

/** A worker has one workflow entry. A workflow that this lacks does not fail, but hangs. */

const ALL_WORKFLOWS_PATH = createRequire(import.meta.url).resolve('#all-workflows');

/** Bundles Weir's workflows with the user's, whose names win. */
export function withAllWorkflows(options: BundleOptions): BundleOptions {
  const { workflowsPath, webpackConfigHook = (config) => config } = options;
  if ([WORKFLOWS_PATH, ALL_WORKFLOWS_PATH].includes(workflowsPath)) return options;
  const own = { 'weir-own-workflows$': resolve(workflowsPath) };
  return {
    ...options,
    workflowsPath: ALL_WORKFLOWS_PATH,
    webpackConfigHook: (config) =>
      webpackConfigHook({ ...config, resolve: { ...config.resolve, alias: { ...config.resolve?.alias, ...own } } }),
  };
}

export const readBundle = (bundle: WorkflowBundleOption): string =>
  'code' in bundle ? bundle.code : readFileSync(bundle.codePath, 'utf8');

/** Undefined where the code cannot be loaded outside a workflow. */
function exportsOf(code: string): string[] | undefined {
  const globals = {
    __webpack_module_cache__: {},
    assert,
    AsyncLocalStorage,
    AbortController,
    TextDecoder,
    TextEncoder,
    URL,
    URLSearchParams,
  };
  try {
    return runInNewContext(`${code}\n;Object.keys(__TEMPORAL__.importWorkflows())`, globals);
  } catch {
    return undefined;
  }
}

/** Whether the user's own code runs Weir's steps itself, which needs none of its workflow types. */
function runsSteps(code: string): boolean {
  const map = Buffer.from(code.slice(code.lastIndexOf('base64,') + 'base64,'.length), 'base64').toString();
  const { sources = [], sourcesContent = [] } = JSON.parse(map) as Record<string, string[]>;
  const call = new RegExp(`\\b(resolveContract|loadInSteps|${WORKFLOW_TYPES.join('|')})\\)?\\(`);
  const isWeirs = (path: string): boolean =>
    path.includes('temporal-weir/dist/') || path.includes(dirname(WORKFLOWS_PATH));
  return sources.some((path, at) => !isWeirs(path) && call.test(sourcesContent[at] ?? ''));
}

/** Fails for a bundle that was built beforehand, and could run no load. */
export function checkBundle(bundle: WorkflowBundleOption, warn: (message: string) => void): void {
  if ('codePath' in bundle && bundle.codePath === BUNDLE_PATH) return;
  const code = readBundle(bundle);
  const exported = exportsOf(code);
  if (WORKFLOW_TYPES.some((type) => (exported ?? code).includes(type))) return;
  const message = `The workflowBundle lacks Weir's workflows, so a load on this task queue would hang. Add "export * from 'temporal-weir/workflows'" to your workflows, or give bundleWorkflowCode the plugin.`;
  if (!runsSteps(code)) throw new Error(message);
  warn(message);
}
