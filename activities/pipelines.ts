import { settleStart } from '../load/context/callers.js';
import type { Services } from '../load/context/context.js';
import { withHeartbeat } from '../load/context/step.js';
import { openAsset } from '../pipeline/asset-request.js';
import { checkPipeline } from '../pipeline/check.js';
import { closePipeline } from '../pipeline/close.js';
import type { PipelineActivities } from './types.js';

export const pipelineActivities = (services: Services): PipelineActivities => ({
  checkPipeline: (request, start) =>
    withHeartbeat(async () => checkPipeline(services, request, await settleStart(request, start))),
  openAsset: (plan, name) => withHeartbeat(() => openAsset(services, plan, name)),
  closePipeline: (plan, summary) => withHeartbeat(() => closePipeline(services, plan, summary)),
});
