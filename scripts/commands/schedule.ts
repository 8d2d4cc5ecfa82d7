import { DateTime } from 'luxon';
import { BadRequest } from '../../model/errors.js';
import { hasTemplate, scheduleProblems } from '../../model/request/schedule.js';
import { withClient } from '../client.js';
import { preflight } from '../preflight.js';
import { readRequest, routeName } from '../request-file.js';
import { checkTimeZone, saveSchedule } from '../schedules.js';
import { EXIT, printable } from '../terminal/progress.js';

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

export default async function schedule(file: string, options: Options): Promise<number> {
  const { request, problem } = await preflight('load', await readRequest('load', file, scheduleProblems));
  if (problem && !(problem instanceof BadRequest && problem.problems.some(({ lacks }) => lacks))) throw problem;
  const { cron, timeZone = request.timeZone ?? 'UTC', id = routeName(request) } = options;
  checkTimeZone(timeZone);
  const backfill = backfillOf(options, timeZone);
  if (!request.timeZone && timeZone !== 'UTC' && hasTemplate(JSON.stringify(request)))
    console.error(`{scheduledTime} is written in UTC. For the days of ${timeZone}, set timeZone in ${file}.`);

  await withClient(async (client) => {
    const handle = await saveSchedule(client, 'load', request, { id, cron, timeZone, overlap: OVERLAP });
    if (backfill) await handle.backfill({ ...backfill, overlap: OVERLAP });
  });
  const backfilled = backfill ? ` It backfills ${backfill.start.toISOString()} to ${backfill.end.toISOString()}.` : '';
  console.log(
    options.json
      ? JSON.stringify({ scheduleId: id, cron, timeZone, backfill }, null, 2)
      : printable(`The schedule "${id}" loads at "${cron}" in ${timeZone}.${backfilled}`),
  );
  return EXIT.ok;
}
