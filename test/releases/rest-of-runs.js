// What is left of workflows that a release began: its activities by name, with the arguments that its histories hold.
import { executeChild, makeContinueAsNewFunc, proxyActivities } from '@temporalio/workflow';

export * from '../../dist/workflows/index.js';

const steps = proxyActivities({ startToCloseTimeout: '10 minutes', retry: { maximumAttempts: 1 } });

/** `calls` are like `['writeDataset', run, 'valid']`. Returns what each gave. */
export async function callInTurn(calls) {
  const results = [];
  for (const [name, ...args] of calls) results.push(await steps[name](...args));
  return results;
}

export async function restOfStream({ calls, request, carried }) {
  await callInTurn(calls);
  await makeContinueAsNewFunc({ workflowType: 'governedStream' })(request, carried);
}

export async function restOfSubmission(plan) {
  await steps.applyBusinessRules(plan);
  const { orders } = await steps.writeErrorReport(plan);
  return steps.recordSubmission(plan, { orders: await executeChild('governedLoad', { args: [orders] }) });
}
