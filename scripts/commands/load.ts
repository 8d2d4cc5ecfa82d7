import { isHeld } from '../../load/decisions/verdict.js';
import type { Request } from '../../model/request/request.js';
import { isDatasetError, type Result } from '../../model/result/result.js';
import { present } from '../conclude.js';
import { execute } from '../execute.js';
import { flagKeys, inFile, type RunFlags, readRequest } from '../request-file.js';

/** What to do about a load that broke its rules and wrote nothing. An unusual load broke none. */
function nextStep(request: Request, result: Result): string | undefined {
  const { status, outputs, rows, findings, source } = result;
  if (status !== 'block' || outputs.length || !(source?.findings.length || findings.length) || isHeld(result))
    return undefined;
  const isDefault = 'onViolation' in request && request.onViolation.strategy === 'block';
  const wouldSplit = isDefault && rows.rejected > 0 && source?.status !== 'block' && !findings.some(isDatasetError);
  const split = '\nTo load the valid rows and keep the others as rejects, set "onViolation: split" in the request.';
  return `Next: fix the data or the contract, and load again.${wouldSplit ? split : ''}`;
}

export default async function load(file: string, flags: RunFlags): Promise<number> {
  const given = await readRequest('load', file);
  const request = { ...given, ...flagKeys(flags, given.variables) };
  const [result] = await execute('load', [request]).catch(inFile(file));
  const code = present([result], flags);
  const next = result && !flags.json && nextStep(request, result);
  if (next) console.log(next);
  return code;
}
