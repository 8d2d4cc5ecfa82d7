import { DateTime } from 'luxon';
import { accept, type ParsedDocument, readDocument } from '../../formats/document.js';
import type { NotEnforced } from '../../model/contract/contract.js';
import { BadRequest, type Problem } from '../../model/errors.js';
import type { Request } from '../../model/request/request.js';
import { hasTemplate, scheduleProblems } from '../../model/request/schedule.js';
import type { Pipeline } from '../../pipeline/model/pipeline.js';
import { withClient } from '../client.js';
import { acceptPipeline, isPipeline, lintPipeline } from '../pipeline-file.js';
import { notEnforcedBy, preflight } from '../preflight.js';
import { readableId, readRequest, routeName } from '../request-file.js';
import { checkTimeZone, saveSchedule } from '../schedules.js';
import { EXIT, printable } from '../terminal/progress.js';
import { notEnforcedLines } from '../terminal/result.js';

interface Options {
  cron: string;
  timeZone?: string;
  id?: string;
  backfillFrom?: string;
  backfillTo?: string;
  json?: boolean;
}

/** Temporal's default drops a slot while the one before it still runs. */
const OVERLAP = 'BUFFER_ALL';

function backfillOf({ backfillFrom, backfillTo }: Options, zone: string): { start: Date; end: Date } | undefined {
  const moment = (flag: string, text = ''): DateTime => {
    const parsed = DateTime.fromISO(text, { zone });
    if (!parsed.isValid) throw new BadRequest(`${flag}: needs a day or time such as 2026-01-31 or 2026-01-31T06:00`);
    return parsed;
  };
  if (backfillFrom === undefined && backfillTo === undefined) return undefined;
  const start = moment('--backfill-from', backfillFrom);
  const last = backfillTo === undefined ? DateTime.now() : moment('--backfill-to', backfillTo);
  // A slot that is yet to come would land now, and then be a repeat when its data is there.
  const end = DateTime.min(backfillTo?.includes('T') ? last : last.endOf('day'), DateTime.now());
  if (end < start) throw new BadRequest('--backfill-from: must be before --backfill-to, and in the past');
  return { start: start.toJSDate(), end: end.toJSDate() };
}

interface Scheduled {
  kind: 'load' | 'pipeline';
  request: Request | Pipeline;
  defaultId: string;
  notEnforced: NotEnforced[];
}

/** A worker may have the variables and functions that are lacking here. */
async function readLoad(file: string): Promise<Scheduled> {
  const { request, resolved, problem } = await preflight('load', await readRequest('load', file, scheduleProblems));
  if (problem && !(problem instanceof BadRequest && problem.problems.some(({ lacks }) => lacks))) throw problem;
  return { kind: 'load', request, defaultId: routeName(request), notEnforced: notEnforcedBy(resolved) };
}

async function readPipeline(document: ParsedDocument): Promise<Scheduled> {
  const pipeline = acceptPipeline(document);
  const { name, root, select, assets } = pipeline;
  const { problems: found, variables, notEnforced } = await lintPipeline(pipeline);
  // Only a slot's time tells which contract such an asset has.
  const isTimed = ({ path: [key, at, inner] }: Problem): boolean => {
    const asset = key === 'assets' && inner === undefined ? assets[Number(at)] : undefined;
    return hasTemplate(JSON.stringify([asset?.contract, asset?.source?.contract]));
  };
  const problems = [...scheduleProblems(pipeline), ...found.filter((each) => !each.lacks && !isTimed(each))];
  const request = accept(document, problems.length ? { problems } : { value: { ...pipeline, variables } });
  return { kind: 'pipeline', request, defaultId: readableId(name, name, root, select), notEnforced };
}

export default async function schedule(file: string, options: Options): Promise<number> {
  const document = await readDocument(file);
  const { kind, request, defaultId, notEnforced } = await (isPipeline(document)
    ? readPipeline(document)
    : readLoad(file));
  const { cron, timeZone = request.timeZone ?? 'UTC', id = defaultId } = options;
  checkTimeZone(timeZone);
  const backfill = backfillOf(options, timeZone);
  if (!request.timeZone && timeZone !== 'UTC' && hasTemplate(JSON.stringify(request)))
    console.error(`{scheduledTime} is written in UTC. For the days of ${timeZone}, set timeZone in ${file}.`);

  await withClient(async (client) => {
    const handle = await saveSchedule(client, kind, request, { id, cron, timeZone, overlap: OVERLAP });
    if (backfill) await handle.backfill({ ...backfill, overlap: OVERLAP });
  });
  const backfilled = backfill ? ` It backfills ${backfill.start.toISOString()} to ${backfill.end.toISOString()}.` : '';
  console.log(
    options.json
      ? JSON.stringify({ scheduleId: id, cron, timeZone, backfill, notEnforced }, null, 2)
      : [`The schedule "${id}" loads at "${cron}" in ${timeZone}.${backfilled}`, ...notEnforcedLines(notEnforced)]
          .map(printable)
          .join('\n'),
  );
  return EXIT.ok;
}
