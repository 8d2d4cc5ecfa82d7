import { existsSync } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { basename, join, parse } from 'node:path';
import { Context } from '@temporalio/activity';
import { accept, readDocument } from '../../formats/document.js';
import { keepDocument } from '../../governance/records.js';
import { now } from '../../governance/tables.js';
import { resolvePath, type Services } from '../../load/context/context.js';
import { currentOwner, readStatus } from '../../load/context/lease.js';
import { resolveRequest, resolverOf } from '../../load/request/resolve-request.js';
import { accepted, BadRequest } from '../../model/errors.js';
import { parseInput, suggest } from '../../model/parse-input.js';
import { isWithin } from '../../model/paths.js';
import type { Request } from '../../model/request/request.js';
import type { Subject } from '../../model/run/labels.js';
import type { Start } from '../../model/run/run.js';
import { messageOf, quote } from '../../model/text.js';
import { derivedId } from '../../spark/ids.js';
import { entitiesOf, readDischema } from '../dischema/dischema.js';
import { validateAgainstXsd } from '../dischema/xsd.js';
import type { Dischema } from '../model/dischema.js';
import { STAGES, type Stage } from '../model/feedback.js';
import {
  type Metadata,
  metadata,
  resolveSubmission,
  type Submission,
  type Sweep,
  submissionRequest,
} from '../model/submission.js';
import { checkRules } from './check.js';
import { hashFile } from './repeats.js';
import { clearStage, saveSubmissionRecord, submissionWorkspace } from './stage.js';
import { FOLDERS, readState, resultOf, type State, type SubmissionPlan, saveState, WORK } from './state.js';

export interface OpenedSubmission {
  plan: string;
  stages: Stage[];
  subject: Subject;
}

/** The plan of a run, once its dischema and its targets have passed every check. */
export async function planSubmission(
  services: Services,
  request: Submission,
  loadId: string,
  given: Metadata,
): Promise<SubmissionPlan> {
  const dischema = await readDischema(await readDocument(request.dischema));
  const names = dischema.datasets.map(({ name }) => name);
  const main = [dischema.main, given.dataset_id, names[0]].find((name) => names.includes(name ?? '')) as string;
  const details = { ...given, dataset_id: given.dataset_id ?? main };
  const session = derivedId(services.session, 'submissions');
  const plan = { request, dischema, loadId, metadata: details, main, session, owner: currentOwner(), startedAt: now() };
  await checkTargets(services, request, dischema);
  const schemas = dischema.datasets.flatMap(({ readers }) =>
    Object.values(readers).flatMap((reader) => (reader.format === 'xml' && reader.xsd?.path) || []),
  );
  for (const xsd of new Set(schemas)) await validateAgainstXsd(xsd, Buffer.from('<a/>'));
  await checkRules(submissionWorkspace(services, plan).spark, plan);
  return plan;
}

async function checkTargets(services: Services, { publish = {} }: Submission | Sweep, schema: Dischema): Promise<void> {
  const left = entitiesOf(schema);
  for (const [entity, given] of Object.entries(publish)) {
    if (!left.includes(entity))
      throw new BadRequest(`publish: the rules leave no entity ${quote(entity)}${suggest(entity, left)}`);
    const load = { ...given, source: { path: entity, format: 'parquet', options: {} } } as Request;
    await resolveRequest(resolverOf(services, load), 'load', load, Date.now());
  }
}

const readMetadataFile = (path: string): Promise<Metadata> =>
  readDocument(path)
    .then((document) => accept(document, parseInput(metadata, document.value)))
    .catch((error: unknown) => {
      throw error instanceof BadRequest ? new BadRequest(error.message, { key: 'metadata' }) : error;
    });

async function readMetadata({ file, metadata: given = {} }: Submission, earlier?: Metadata): Promise<Metadata> {
  const details = typeof given === 'string' ? await readMetadataFile(given) : given;
  if (earlier) return { ...earlier, ...details };
  const found = await stat(file).catch(() => undefined);
  if (!found?.isFile())
    throw new BadRequest(`file: ${file} ${found ? 'is not a file' : 'does not exist'}.`, { key: 'file' });
  const { name, ext, base } = parse(file);
  if (/^[_.]/.test(base))
    throw new BadRequest(`file: Spark skips ${file}, since its name starts with "_" or ".". Rename it.`, {
      key: 'file',
    });
  const { dataset_id, file_name, file_extension, file_size, ...rest } = details;
  return {
    dataset_id,
    file_name: file_name || name,
    file_extension: file_extension?.split('.').at(-1) || ext.slice(1),
    ...rest,
    file_size: file_size ?? found.size,
  };
}

/** Weir replaces its own folders in `out`, so they must be its own, and no run may be using them. */
async function checkFolder({ out, file, from }: Submission, state?: State): Promise<void> {
  const own = [...Object.values(FOLDERS).flat(), 'errors', WORK].map((name) => join(out, name));
  const taken = own.find((folder) => (!state && existsSync(folder)) || isWithin(file, folder));
  if (taken) throw new BadRequest(`out: ${taken} would be replaced, and holds other files. Choose another folder.`);
  const before = STAGES[STAGES.indexOf(from) - 1];
  if (before && !state?.stages[before]) throw new BadRequest(`from: the stage ${before} has not run in ${out}.`);
  if (before && state?.file !== basename(file))
    throw new BadRequest(`from: ${out} holds the stages of ${state?.file}, and not of ${basename(file)}.`);
  if (!state || state.owner.runId === currentOwner().runId) return;
  // A folder has no lease, so an owner that Temporal cannot vouch for counts as gone.
  const { workflowId, runId } = state.owner;
  if ((await readStatus(Context.current().client, workflowId, runId).catch(() => undefined)) === 'RUNNING')
    throw new BadRequest(`out: the workflow "${workflowId}" is writing to ${out}.`);
}

/** Checks the request and the whole dischema before any data is read, and takes over the output folder. */
export async function openSubmission(services: Services, input: unknown, start: Start): Promise<OpenedSubmission> {
  const request = accepted(resolveSubmission(submissionRequest, input, (path) => resolvePath(services.root, path)));
  const { out, from, until } = request;
  const found = await readState(request.out);
  await checkFolder(request, found);
  const first = STAGES.indexOf(from);
  const earlier = first ? found : undefined;
  const loadId = request.loadId ?? earlier?.loadId ?? start.defaultLoadId ?? currentOwner().runId;
  const plan = await planSubmission(services, request, loadId, await readMetadata(request, earlier?.metadata));
  const contractHash = derivedId(JSON.stringify(plan.dischema.datasets.map(({ name, members }) => [name, members])));
  if (earlier && earlier.contractHash !== contractHash)
    throw new BadRequest(`from: the fields of the dischema have changed since the file was read. Run all stages.`);

  const stages = Object.fromEntries(STAGES.slice(0, first).map((stage) => [stage, earlier?.stages[stage]]));
  const about = { loadId, owner: plan.owner, file: basename(request.file), metadata: plan.metadata };
  const digest = earlier ? earlier.digest : await hashFile(request.file);
  const state: State = { format: 1, ...about, digest, contractHash, stages };
  await mkdir(join(out, 'audit'), { recursive: true }).catch((error: unknown) => {
    throw new BadRequest(`out: ${out} cannot be made: ${messageOf(error)}`);
  });
  await saveState(out, state);
  if (found) await submissionWorkspace(services, plan).spark.stop();
  for (const stage of STAGES.slice(first)) await clearStage(out, stage);
  await mkdir(join(out, 'errors'), { recursive: true });
  const reason = 'The file was received.';
  await saveSubmissionRecord(services, plan, { ...resultOf(plan, state), status: 'running', reason });
  return {
    plan: await keepDocument(await services.store.db(), JSON.stringify(plan)),
    subject: { loadId, dataset: plan.metadata.dataset_id ?? plan.main, isSearchable: services.searchAttributes },
    stages: STAGES.slice(first, STAGES.indexOf(until) + 1),
  };
}
