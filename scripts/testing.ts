import { parseText, readDocument } from '../formats/document.js';
import type { PipelineRequest, PipelineResult } from '../pipeline/model/pipeline.js';
import { runPipeline } from './pipeline-file.js';

export { buildResult, type FakeOutcome, fakeActivities, type ResultParts } from '../activities/fakes.js';

/**
 * Runs a pipeline, or its file, without touching its targets. Each asset's result has its rows in `data` and `rejects`.
 * It finds or starts the servers as `weir` does. A blocked asset is a result, and a bad request throws.
 */
export async function testPipeline(
  pipeline: string | PipelineRequest,
  keys: Pick<PipelineRequest, 'rows' | 'select' | 'variables'> = {},
): Promise<PipelineResult> {
  const document =
    typeof pipeline === 'string' ? await readDocument(pipeline) : parseText('pipeline', JSON.stringify(pipeline));
  const result = await runPipeline(document, { ...keys, dryRun: true });
  if (!result) throw new Error('The run was cancelled.');
  return result;
}
