import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDischema, readDischema } from '../../dve/dischema/dischema.js';
import {
  metadataName,
  type Submission,
  type SubmissionResult,
  type Sweep,
  type SweepResult,
} from '../../dve/model/submission.js';
import { acceptSubmission, resolveEither } from '../../dve/submission-file.js';
import { readDocument } from '../../formats/document.js';
import { BadRequest, badRequest } from '../../model/errors.js';
import { withClient } from '../client.js';
import { runWorkflows } from '../execute.js';
import { pair } from '../flags.js';
import { readableId } from '../request-file.js';
import { checkTimeZone, saveSchedule } from '../schedules.js';
import { cancelled, SYSTEM_FAILURE } from '../terminal/failure.js';
import { EXIT } from '../terminal/progress.js';
import { describeSubmission, describeSweep } from '../terminal/submission.js';

interface Options
  extends Partial<Record<'out' | 'metadata' | 'loadId' | 'from' | 'until' | 'cron' | 'timeZone', string>> {
  publish?: string[];
  json?: boolean;
}

async function readSubmission(first: string, file: string | undefined, options: Options): Promise<Submission | Sweep> {
  const { out, metadata, loadId, from, until, publish } = options;
  const targets = publish
    ?.map((each) => pair('--publish', each))
    .map(([entity, path]) => [entity, { target: { path: resolve(path) } }]);
  const flags = {
    out: out && resolve(out),
    metadata: metadata && resolve(metadata),
    loadId,
    from,
    until,
    publish: targets && Object.fromEntries(targets),
  };
  const keys = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
  if (file === undefined) {
    const document = await readDocument(first);
    if (isDischema(document)) throw new BadRequest('Name the file or the landing folder after the dischema.');
    return acceptSubmission(document, keys);
  }
  if (!out) throw new BadRequest('--out: is missing');
  const beside = existsSync(metadataName(file)) ? metadataName(file) : undefined;
  const data = statSync(file, { throwIfNoEntry: false })?.isDirectory()
    ? { landing: file }
    : { file, metadata: beside };
  const checked = resolveEither({ dischema: first, ...data, ...keys }, '');
  if (checked.problems) throw badRequest(checked.problems, () => '');
  return checked.value;
}

async function schedule(request: Submission | Sweep, { cron = '', timeZone = 'UTC', json }: Options): Promise<number> {
  if (!('landing' in request)) throw new BadRequest('--cron: needs a landing folder');
  checkTimeZone(timeZone);
  const id = readableId(request.landing, request.landing);
  await withClient((client) => saveSchedule(client, 'sweep', request, { id, cron, timeZone, overlap: 'BUFFER_ONE' }));
  console.log(
    json
      ? JSON.stringify({ scheduleId: id, cron, timeZone }, null, 2)
      : `The schedule "${id}" sweeps at "${cron}" in ${timeZone}.`,
  );
  return EXIT.ok;
}

export default async function submit(first: string, file: string | undefined, options: Options): Promise<number> {
  const request = await readSubmission(first, file, options);
  const check = async (): Promise<unknown> => readDischema(await readDocument(request.dischema));
  if (options.cron) return check().then(() => schedule(request, options));
  const [result] = await runWorkflows<SubmissionResult | SweepResult>(
    'landing' in request ? 'sweep' : 'submit',
    [request],
    async () => {
      await check();
      if ('file' in request && request.from === 'file_transformation' && !existsSync(request.file))
        throw new BadRequest(`file: ${request.file} does not exist.`);
    },
  );
  if (!result) throw cancelled();
  const isSweep = 'submissions' in result;
  const failed = isSweep ? result.submissions.find(({ status }) => status === 'failed') : undefined;
  const error = failed && { type: SYSTEM_FAILURE, message: `${failed.file}: ${failed.reason}` };
  console.log(
    options.json
      ? JSON.stringify({ ...result, error }, null, 2)
      : isSweep
        ? describeSweep(result)
        : describeSubmission(result),
  );
  const statuses = isSweep ? result.submissions.map(({ status }) => status) : [result.status];
  if (failed) return EXIT.system;
  return statuses.includes('block') || statuses.includes('deadletter') ? EXIT.blocked : EXIT.ok;
}
