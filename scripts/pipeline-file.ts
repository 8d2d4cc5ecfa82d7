import { dirname } from 'node:path';
import { accept, type ParsedDocument } from '../formats/document.js';
import type { Lint } from '../formats/odcs/lint.js';
import { resolvePath } from '../load/context/context.js';
import type { Problem } from '../model/errors.js';
import { atTime } from '../model/request/schedule.js';
import { findForeignKeys } from '../pipeline/keys.js';
import { asProblem } from '../pipeline/model/edge-schemas.js';
import { asMermaid, sortAssets } from '../pipeline/model/graph.js';
import { type Pipeline, type PipelineResult, resolvePipeline } from '../pipeline/model/pipeline.js';
import { notEnforcedIn } from '../pipeline/model/result.js';
import { type PipelinePlan, planPipeline } from '../pipeline/plan.js';
import { runWorkflows } from './execute.js';
import { loadLocalResolver, notEnforcedBy } from './preflight.js';

export const isPipeline = ({ value }: ParsedDocument): boolean => Object.hasOwn(value ?? {}, 'assets');

/** A checked pipeline, with `keys` laid over it and its paths resolved against the file. */
export function acceptPipeline(document: ParsedDocument, keys: object = {}): Pipeline {
  const { file, value } = document;
  const given = typeof value === 'object' && !Array.isArray(value) ? { ...value, ...keys } : value;
  return accept(
    document,
    resolvePipeline(given, (path) => resolvePath(dirname(file), path)),
  );
}

const idleSwitches = ({ schemaValidation: { enabled, strict, failOnWarning } }: Pipeline): Problem[] =>
  !enabled && (strict || failOnWarning)
    ? [{ path: ['schemaValidation'], message: 'nothing is checked without enabled: true' }]
    : [];

/** All that shows without a server. `variables` are the pipeline's, and those of this machine that it uses. */
export async function lintPipeline(pipeline: Pipeline): Promise<Lint & Pick<Pipeline, 'variables'>> {
  const own = { variables: pipeline.variables, allowedStatuses: pipeline.allowedStatuses };
  const timed = atTime(pipeline, Date.now());
  if (timed.problems) return { problems: timed.problems, warnings: [], notEnforced: [] };
  const { assets, problems, errors, warnings }: PipelinePlan = await planPipeline(
    await loadLocalResolver(own),
    timed.value,
    '/views',
  );
  return {
    problems: [...problems, ...errors.map((error) => asProblem(assets, error))],
    warnings: [...idleSwitches(pipeline), ...warnings.map((warning) => asProblem(assets, warning))],
    notEnforced: notEnforcedIn(assets.map(({ name, contracts }) => ({ name, notEnforced: notEnforcedBy(contracts) }))),
    variables: own.variables,
  };
}

export async function drawPipeline(document: ParsedDocument, keys?: object): Promise<string> {
  const pipeline = accept(document, atTime(acceptPipeline(document, keys), Date.now()));
  const foreignKeys = await findForeignKeys(await loadLocalResolver({ ...pipeline, root: undefined }), pipeline);
  return asMermaid(accept(document, sortAssets(pipeline, foreignKeys)));
}

/** Undefined for a cancelled run. A worker may have a catalogue of its own, so it has the last word if there is one. */
export async function runPipeline(document: ParsedDocument, keys: object): Promise<PipelineResult | undefined> {
  const pipeline = acceptPipeline(document, keys);
  const { problems, variables } = await lintPipeline(pipeline);
  const [result] = await runWorkflows<PipelineResult>('pipeline', [{ ...pipeline, variables }], () => {
    if (problems.length) accept(document, { problems });
  });
  return result;
}
