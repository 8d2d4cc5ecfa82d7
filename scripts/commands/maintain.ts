import { readDocument } from '../../formats/document.js';
import { badRequest } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import { isStreaming } from '../../model/request/endpoints.js';
import { type MaintainResult, maintainKeys } from '../../model/request/upkeep.js';
import { count } from '../../model/text.js';
import { withClient } from '../client.js';
import { runWorkflows } from '../execute.js';
import { readRequest, routeName } from '../request-file.js';
import { checkTimeZone, saveSchedule } from '../schedules.js';
import { cancelled } from '../terminal/failure.js';
import { EXIT, printable } from '../terminal/progress.js';
import { nearby } from '../terminal/result.js';

interface Options {
  keepRejects?: string;
  cron?: string;
  timeZone?: string;
  dryRun?: boolean;
  json?: boolean;
}

function describe({ tables, dryRun }: MaintainResult): string[] {
  const lines = tables.map(({ role, path, table, filesBefore, filesAfter, removedRows }) => {
    const removed =
      removedRows === undefined ? '' : `, ${count(removedRows, 'old reject')} ${dryRun ? 'to remove' : 'removed'}`;
    return `${role.padEnd(8)}  ${table ?? nearby(path ?? '')}: ${count(filesBefore, 'file')}${dryRun ? '' : `, now ${filesAfter}`}${removed}`;
  });
  return [
    ...(lines.length ? lines : ['None of its tables exists yet.']),
    ...(dryRun ? ['This was a dry run, which changes nothing.'] : []),
  ];
}

export default async function maintain(
  file: string,
  { keepRejects, cron, timeZone = 'UTC', dryRun, json }: Options,
): Promise<number> {
  const { problems } = parseInput(maintainKeys, { keepRejects });
  if (problems)
    throw badRequest(
      problems.map(({ message }) => ({ path: [], message })),
      () => '--keep-rejects',
    );
  const { trigger, intervention, source } = Object((await readDocument(file)).value);
  const given = await readRequest(trigger || intervention || isStreaming(source ?? {}) ? 'stream' : 'load', file);
  const request = { ...given, keepRejects, dryRun };
  if (cron === undefined) {
    const [result] = await runWorkflows<MaintainResult>('maintain', [request]);
    if (!result) throw cancelled();
    console.log(json ? JSON.stringify(result, null, 2) : describe(result).map(printable).join('\n'));
    return EXIT.ok;
  }
  checkTimeZone(timeZone);
  const id = `maintain-${routeName(given)}`;
  await withClient((client) =>
    saveSchedule(client, 'maintain', request, { id, cron, timeZone, overlap: 'BUFFER_ONE' }),
  );
  console.log(
    json
      ? JSON.stringify({ scheduleId: id, cron, timeZone }, null, 2)
      : printable(`The schedule "${id}" maintains at "${cron}" in ${timeZone}.`),
  );
  return EXIT.ok;
}
