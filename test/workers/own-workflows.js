import { ApplicationFailure, continueAsNew, executeChild, proxyActivities, workflowInfo } from '@temporalio/workflow';
import { blockedResult, loadInSteps, runLoad } from '../../dist/workflows/api.js';
import { governedLoad, weirActivityOptions } from '../../dist/workflows/index.js';

// Weir's workflows are not exported here, so the plugin has to add them.

const own = proxyActivities({ startToCloseTimeout: '1 minute' });
const steps = proxyActivities(weirActivityOptions);

export async function asChild(request) {
  const { rows } = await executeChild(governedLoad, { args: [request] });
  return own.announce(rows.valid);
}

export async function stepByStep(request) {
  const { run, result } = await steps.resolveContract('load', request);
  if (result) return result;
  await steps.locateDataset(run);
  const { outputs } = await steps.validateDataset(run);
  const early = outputs.length > 1 && (await steps.writeDataset(run, 'valid').catch((error) => error.cause.message));
  for (const role of outputs) await steps.writeDataset(run, role);
  return { early, ...(await steps.recordActivity(run)) };
}

const WAYS = {
  runLoad,
  loadInSteps: (request) => loadInSteps(request, (load) => load.validate()),
  inline: governedLoad,
  child: (request) => executeChild(governedLoad, { args: [request] }),
  activities: stepByStep,
  grandchild: (request) => executeChild(oneCall, { args: [{ request }] }),
};

export const oneCall = ({ request, options }) => runLoad(request, options);

/** Loads, and then fails until its third attempt. */
export async function retried({ way, request }) {
  const { attempt } = workflowInfo();
  const result = await WAYS[way]({ ...request, pipelineContext: { attempt } });
  if (attempt < 3) throw ApplicationFailure.retryable('A later step has failed.');
  return result;
}

/** Loads twice, and once more after it has continued as new. */
export async function repeated({ way, request, results }) {
  const next = [...(results ?? []), await WAYS[way](request)];
  if (results) return next;
  await own.change(request.source.path);
  return continueAsNew({ way, request, results: [...next, await WAYS[way](request)] });
}

/** Each is a request, and the name of our activity that runs after its verdict. */
export const between = (loads) =>
  Promise.all(
    loads.map(([request, step]) =>
      loadInSteps(request, async (load) => own[step]((await load.validate()).rows.valid)).catch(
        (error) => blockedResult(error) ?? Promise.reject(error),
      ),
    ),
  );

export const namesakes = async () => [await own.transformFile('a.txt'), await own.validateDataset({ id: 1 })];
