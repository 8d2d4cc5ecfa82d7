import { dirname } from 'node:path';
import { isDischema, readDischema } from '../../dve/dischema/dischema.js';
import { acceptSubmission } from '../../dve/submission-file.js';
import { accept, itemsOf, type ParsedDocument, readDocument } from '../../formats/document.js';
import { type Lint, lintContract, type Standard } from '../../formats/odcs/lint.js';
import { isProduct, product } from '../../formats/odps.js';
import { resolvePath } from '../../load/context/context.js';
import type { NotEnforced } from '../../model/contract/contract.js';
import { BadRequest, type Problem, problemLine } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import { isStreaming } from '../../model/request/endpoints.js';
import { parseRequest } from '../../model/request/places.js';
import { type Kind, reprocessRequest } from '../../model/request/request.js';
import { settingsFile } from '../../model/settings.js';
import { messageOf } from '../../model/text.js';
import { configure } from '../../workers/config.js';
import { isCheckFile, readCheckFile } from '../check-file.js';
import { acceptPipeline, isPipeline, lintPipeline } from '../pipeline-file.js';
import { localVariable, notEnforcedBy, preflight } from '../preflight.js';
import { cachedStandard } from '../stack/standard.js';
import { EXIT, Progress, printable } from '../terminal/progress.js';
import { notEnforcedLines } from '../terminal/result.js';

interface LintResult {
  file: string;
  problems: string[];
  warnings: string[];
  notEnforced: NotEnforced[];
}

const has = ({ value }: ParsedDocument, ...keys: string[]): boolean =>
  keys.some((key) => Object.hasOwn(value ?? {}, key));

const linesIn = (file: string, { message }: BadRequest): string[] =>
  message.split('\n').map((line) => (line.startsWith(file) ? line : `${file}: ${line}`));

function inLines(document: ParsedDocument, { problems, warnings, notEnforced }: Lint): Partial<LintResult> {
  const lines = (all: Problem[], label = ''): string[] =>
    all.map((problem) => problemLine(problem, `${document.file}:${document.lineOf(problem.path)}${label}`));
  return { problems: lines(problems), warnings: lines(warnings, ': warning'), notEnforced };
}

async function lintContractFile(
  document: ParsedDocument,
  standard: Standard,
  isStrict: boolean,
): Promise<Partial<LintResult>> {
  const unchecked: Problem[] = [];
  const ifAtHand: Standard = (...args) =>
    standard(...args).catch((error: unknown) => {
      const message = `it was not checked against the JSON Schema of ODCS: ${messageOf(error).split('\n')[0]}`;
      if (isStrict) throw new Error(`${document.file}: ${message}`);
      unchecked.push({ path: [], message });
      return [];
    });
  const { problems, warnings, notEnforced } = await lintContract(document, ifAtHand, localVariable, isStrict);
  return inLines(document, { problems, warnings: [...unchecked, ...warnings], notEnforced });
}

/** A port's contract may well be in another team's catalogue. */
async function lintProducts(documents: ParsedDocument[]): Promise<Partial<LintResult>> {
  const { catalogue } = configure();
  const warnings: string[] = [];
  for (const document of documents) {
    const checked = accept(document, parseInput(product, document.value));
    for (const side of ['inputPorts', 'outputPorts'] as const)
      for (const [at, { contractId, version }] of (checked[side] ?? []).entries()) {
        const known = contractId === undefined ? [] : await catalogue.versions('contract', contractId);
        const message = contractId ? `the catalogue lacks ${contractId}@${version ?? 'latest'}` : 'names no contract';
        if (!known.some((entry) => entry.version === (version ?? entry.version)))
          warnings.push(
            problemLine({ path: [side, at], message }, `${document.file}:${document.lineOf([side, at])}: warning`),
          );
      }
  }
  return { warnings };
}

/** A variable may get its value in a run. */
async function lintChecks(document: ParsedDocument): Promise<Partial<LintResult>> {
  const { problems, warnings } = await readCheckFile(document);
  const unset = problems.filter(({ lacks }) => lacks === 'variable');
  return inLines(document, {
    problems: problems.filter((each) => !unset.includes(each)),
    warnings: [...unset, ...warnings],
    notEnforced: [],
  });
}

function kindOf(document: ParsedDocument): Kind {
  if (!has(document, 'target', 'transform', 'onViolation'))
    return has(document, 'emit', 'action', 'name', 'sample') ? 'profile' : 'read';
  const { source } = document.value as { source?: { format?: string; incremental?: unknown } };
  const isStream = has(document, 'trigger', 'intervention') || (isStreaming(source ?? {}) && !source?.incremental);
  return isStream ? 'stream' : 'load';
}

async function lintRequest(document: ParsedDocument): Promise<Partial<LintResult>> {
  const { file, value } = document;
  const kind = kindOf(document);
  const request = accept(
    document,
    parseRequest(kind, value, (path) => resolvePath(dirname(file), path)),
  );
  const { problem, resolved } = await preflight(kind, request);
  if (problem && !(problem instanceof BadRequest)) throw problem;
  const lines = problem ? linesIn(file, problem) : [];
  const lacksVariable = (line: string): boolean | undefined =>
    problem?.problems.some(({ lacks, message }) => lacks === 'variable' && line.endsWith(message));
  return {
    problems: lines.filter((line) => !lacksVariable(line)),
    warnings: lines.filter(lacksVariable),
    notEnforced: notEnforcedBy(resolved),
  };
}

async function lintFile(file: string, standard: Standard, isStrict: boolean): Promise<Partial<LintResult>> {
  try {
    const document = await readDocument(file);
    const items = itemsOf(document);
    if (items.length && items.every(({ value }) => isProduct(value))) return await lintProducts(items);
    if (/(^|\/)weir\.config\.\w+$/.test(file))
      return accept(document, parseInput(settingsFile, document.value ?? {})) && {};
    if (isDischema(document)) return { notEnforced: (await readDischema(document)).notEnforced };
    if (has(document, 'dischema'))
      return { notEnforced: (await readDischema(await readDocument(acceptSubmission(document).dischema))).notEnforced };
    if (isCheckFile(document)) return await lintChecks(document);
    if (has(document, 'kind', 'apiVersion', 'schema')) return await lintContractFile(document, standard, isStrict);
    if (isPipeline(document)) return inLines(document, await lintPipeline(acceptPipeline(document)));
    if (has(document, 'source', 'target')) return await lintRequest(document);
    if (has(document, 'loadId')) return accept(document, parseInput(reprocessRequest, document.value)) && {};
    return { problems: [`${file}:1: is no contract (it has no kind), request (it has no source) or list of checks`] };
  } catch (error) {
    if (!(error instanceof BadRequest)) throw error;
    return { problems: linesIn(file, error) };
  }
}

const linesOf = ({ file, problems, warnings, notEnforced }: LintResult): string[] =>
  problems.length
    ? [...problems, ...warnings]
    : [...warnings, `${file}: ok`, ...notEnforcedLines(notEnforced).slice(1)];

export default async function lint(
  files: string[],
  { json, strict = false }: { json?: boolean; strict?: boolean },
): Promise<number> {
  const progress = new Progress();
  const standard = cachedStandard(progress.show, strict);
  const linted: LintResult[] = [];
  for (const file of files)
    linted.push({ file, problems: [], warnings: [], notEnforced: [], ...(await lintFile(file, standard, strict)) });
  progress.stop();
  console.log(json ? JSON.stringify(linted, null, 2) : linted.flatMap(linesOf).map(printable).join('\n'));
  return linted.some(({ problems }) => problems.length) ? EXIT.badRequest : EXIT.ok;
}
