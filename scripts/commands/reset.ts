import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { badRequest } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import { type ResetRequest, type ResetResult, resetRequest } from '../../model/request/reset.js';
import { runWorkflows } from '../execute.js';
import { cancelled } from '../terminal/failure.js';
import { EXIT, printable } from '../terminal/progress.js';

interface Options extends Omit<ResetRequest, 'loadId' | 'files'> {
  file?: string[];
  json?: boolean;
}

export default async function reset(loadId: string, { file = [], json, ...keys }: Options): Promise<number> {
  const request = { loadId, files: file.map((name) => (existsSync(name) ? resolve(name) : name)), ...keys };
  const { problems } = parseInput(resetRequest, request);
  if (problems) throw badRequest(problems, () => 'weir reset');
  const [result] = await runWorkflows<ResetResult>('reset', [request]);
  if (!result) throw cancelled();
  const lines = result.changes.length ? result.changes : ['Nothing had to change.'];
  const told = [...(result.dryRun ? ['A dry run, which changed nothing. Otherwise:'] : []), ...lines];
  console.log(json ? JSON.stringify(result, null, 2) : told.map(printable).join('\n'));
  return EXIT.ok;
}
