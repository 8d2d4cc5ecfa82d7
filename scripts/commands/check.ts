import { readDocument } from '../../formats/document.js';
import { readOutline } from '../../formats/odcs/contract.js';
import { loadDocument } from '../../governance/catalogue.js';
import { BadRequest } from '../../model/errors.js';
import type { ContractReference } from '../../model/request/request.js';
import type { Result } from '../../model/result/result.js';
import { configure } from '../../workers/config.js';
import { present } from '../conclude.js';
import { execute } from '../execute.js';
import { contractReference, type DataFlags, deltaPlace, sourceFromFlags } from '../flags.js';
import { flagKeys, type RunFlags, requestOf } from '../request-file.js';
import { saveFile } from '../save-file.js';
import { refuseWrongFile } from '../wrong-file.js';

interface Options extends RunFlags, DataFlags {
  checks?: string;
  runConfig?: string;
  draft?: boolean;
  object?: string;
  server?: string;
  junit?: string;
}

/** A contract that cannot be read here is left to the worker, which says why or has it. */
async function readObjects(contract: ContractReference, allowed?: string[]): Promise<(string | undefined)[]> {
  const document = await loadDocument(configure().catalogue, contract, allowed).catch(() => undefined);
  const outline = readOutline(document?.value);
  const names = outline.problems ? [] : (outline.value.schema ?? []).map(({ name }) => name);
  return names.length > 1 ? names : [undefined];
}

async function saveReport(file: string, results: Result[]): Promise<void> {
  const { junitReport } = await import('../../formats/junit.js');
  await saveFile('--junit', file, junitReport(results));
}

/** With `--checks`, one argument is the data unless it is a contract's file. */
async function readArguments(
  first?: string,
  second?: string,
  checks?: string,
): Promise<{ contract?: ContractReference; data?: string }> {
  if (first === undefined) throw new BadRequest('weir check needs a contract, or data and --checks.');
  const isData =
    checks !== undefined &&
    second === undefined &&
    readOutline((await readDocument(first).catch(() => undefined))?.value).problems;
  return isData ? { data: first } : { contract: contractReference(first), data: second };
}

type Argument = string | undefined;

export default async function check(first: Argument, second: Argument, options: Options): Promise<number> {
  const { object, server, junit, runConfig: runConfigName } = options;
  const { contract, data } = await readArguments(first, second, options.checks);
  if (typeof contract === 'object') await refuseWrongFile(contract.file, 'a contract');
  const checks = options.checks && runConfigName ? { ...deltaPlace(options.checks), runConfigName } : options.checks;
  const keys = { checks, draftOnViolation: options.draft, ...flagKeys(options) };
  const objects =
    contract && data === undefined && object === undefined
      ? await readObjects(contract, options.allowStatus)
      : [object];
  if (objects.length > 1 && options.loadId)
    throw new BadRequest('--load-id: needs --object, since each object is a run.');
  const requests = objects.map((object) =>
    requestOf('read', { source: { ...sourceFromFlags(data, options), contract, object, server }, ...keys }),
  );
  const results = await execute('read', requests);
  if (junit && results.every((result) => result !== undefined)) await saveReport(junit, results);
  return present(results, options);
}
