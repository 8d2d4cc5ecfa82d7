import { type Contract, columnKey, contractName } from '../../model/contract/contract.js';
import type { Measurements } from '../../model/contract/measures.js';
import { BadRequest } from '../../model/errors.js';
import { fileKey } from '../../model/paths.js';
import type { Request } from '../../model/request/request.js';
import type { Watch } from '../../model/request/watch.js';
import { datasetFinding, type Finding, isDatasetError, NO_ROWS, type Report } from '../../model/result/result.js';
import { quote, some } from '../../model/text.js';
import type { Table } from '../../spark/types.js';
import type { FeedRules } from '../changes/feed-rules.js';
import { prepareCheckFunctions, runCheckFunctions } from '../check-functions/run.js';
import { isText, type Snapshot } from '../sources/snapshot.js';
import type { TargetLimits } from '../targets/limits.js';
import { detectedIn } from '../text/detected.js';
import { findTotals } from '../text/footer.js';
import { damaged } from '../text/notices.js';
import { redetectUnclearFormats } from '../text/recount.js';
import { mostPasses, redetect } from '../text/redetect.js';
import type { Workspace } from '../workspace.js';
import { measure, measureFindings } from './dataset-rules.js';
import { findBeside, findFolderClashes, findLacking } from './drift.js';
import { watchedIn } from './figures.js';
import { collectFindings } from './findings.js';
import type { Lookups } from './keys.js';
import { planValidation, REROUTED, type ValidationPlan } from './plan.js';
import { type RowScan, scanRows } from './row-scan.js';
import { prepareQueries, runQueries } from './sql-rules.js';

export interface Validation {
  report: Report;
  /** Absent when the source could not be read at all. */
  rowScan?: RowScan;
  measured?: Measurements;
}

export interface ValidateOptions extends Pick<Request, 'extraColumns' | 'samples'> {
  /** Tells this validation's scratch data from another's of the same run. */
  name: string;
  /** Whether rejects may be written, which need every column of the faulty rows. */
  keepsRejects: boolean;
  /** Makes every row a reject, beside the reasons that it may have of its own. */
  rerouted?: boolean;
  /** From which ages are measured, in milliseconds since 1970. */
  now: number;
  lookups?: Lookups;
  isMerge?: boolean;
  limits?: TargetLimits;
  feed?: FeedRules;
  watch?: Watch;
}

/** A format that all of a column's values leave open is never guessed. */
const doubts = ({ columns }: ValidationPlan): Finding[] =>
  columns.flatMap(({ name, choice }) =>
    choice?.doubt ? datasetFinding('readable', 'error', `Values of ${quote(name)} ${choice.doubt}`, name) : [],
  );

/** What makes a source impossible to read without guessing. */
export function unreadable(snapshot: Snapshot): Finding[] {
  const { columns } = snapshot;
  const errors = isText(snapshot) ? snapshot.notices.filter(isDatasetError) : [];
  if (errors.length) return errors;
  const subject = 'files' in snapshot ? some(snapshot.files.map(fileKey), 3) : 'The source';
  if (columns.length === 0)
    return [datasetFinding('readable', 'error', `${subject} is empty: it has no whole record.`)];
  const firsts = new Map(columns.map(({ name }, index) => [columnKey(name), index] as const).reverse());
  const name = columns.find(({ name }, index) => firsts.get(columnKey(name)) !== index)?.name;
  if (name === undefined) return [];
  return [datasetFinding('readable', 'error', `${subject} has two columns named ${quote(name)}. Rename one.`, name)];
}

const stopped = (contract: Contract | undefined, findings: Finding[]): Validation => ({
  report: {
    contract: contract && contractName(contract),
    rows: NO_ROWS,
    findings,
    notEnforced: contract?.notEnforced ?? [],
  },
});

/** The outcome or, where the rows show that the snapshot was misread, the one to start over with. */
type Pass = Validation | { corrected: Snapshot; hasScanned: boolean };

/** `scratchName` is for what depends on how the snapshot is read. */
async function validateOnce(
  workspace: Workspace,
  snapshot: Snapshot,
  contract: Contract | undefined,
  options: ValidateOptions,
  scratchName: string,
): Promise<Pass> {
  const obstacles = unreadable(snapshot);
  if (obstacles.length) return stopped(contract, obstacles);
  const { rerouted: isRerouted, isMerge = false, limits, feed } = options;
  const beside = await findBeside(workspace, snapshot, contract);
  const schema = planValidation(snapshot, contract, options.extraColumns, {
    isRerouted,
    isMerge,
    limits,
    feed,
    beside,
  });
  const matched = await findLacking(workspace, schema.plan, contract?.columns.length ?? 0, isMerge);
  if (matched.findings.some(isDatasetError)) return stopped(contract, [...matched.findings, ...schema.findings]);
  const queries = await prepareQueries(workspace, matched.plan);
  const table = (name: string): Table => options.lookups?.tables?.get(name) as Table;
  const functions = await prepareCheckFunctions(workspace, matched.plan, options.now, table);

  const clarified = await redetectUnclearFormats(workspace, matched.plan);
  if (clarified) return { corrected: clarified, hasScanned: false };
  if (doubts(matched.plan).length) return stopped(contract, doubts(matched.plan));
  const called = await runCheckFunctions(workspace, `${scratchName}-calls`, functions);
  const plan = { ...functions.plan, calls: called.columns, watched: watchedIn(functions.plan, options.watch) };
  const rowScan = await scanRows(workspace, scratchName, plan, options.keepsRejects, options.lookups);
  const corrected = await redetect(workspace, rowScan);
  if (corrected) return { corrected, hasScanned: true };

  const answers = await runQueries(workspace, `${options.name}-queries`, queries);
  const measured = measure(rowScan, new Map([...called.answers, ...answers]), options.now);
  const findings = [
    ...matched.findings,
    ...schema.findings,
    ...(await findFolderClashes(workspace, plan.snapshot)),
    ...(isText(snapshot) ? await findTotals(workspace, snapshot, rowScan.counts) : []),
    ...called.findings,
    ...measureFindings(plan, measured),
    ...(await collectFindings(workspace, rowScan, options.samples)),
  ].sort((a, b) => a.severity.localeCompare(b.severity));
  const broken = new Set([REROUTED.name, ...findings.map(({ rule }) => rule)]);
  const passed = [...plan.rules, ...plan.measures].flatMap(({ name }) => (broken.has(name) ? [] : name));
  const report = {
    contract: contract && contractName(contract),
    rows: rowScan.rows,
    findings,
    passed,
    notEnforced: contract?.notEnforced ?? [],
    detected: detectedIn(plan),
  };
  return { report, rowScan, measured };
}

/**
 * Validates a snapshot against a contract: first its schema, then every row. Text may turn out to need another reading,
 * so whoever writes the rows has to use `rowScan.plan.snapshot`, and not the snapshot that was given.
 */
export async function validate(
  workspace: Workspace,
  given: Snapshot,
  contract: Contract | undefined,
  options: ValidateOptions,
): Promise<Validation> {
  let snapshot = given;
  let scans = 0;
  for (let passes = 0; passes < mostPasses(given); passes++) {
    // A retry finds its Spark operations by these names, so each scan needs its own, and always the same one.
    const pass = await validateOnce(workspace, snapshot, contract, options, `${options.name}${scans || ''}`).catch(
      (error: unknown) => stopped(contract, [damaged(error)]),
    );
    if ('report' in pass) return pass;
    snapshot = pass.corrected;
    if (pass.hasScanned) scans++;
  }
  throw new BadRequest(
    'The detection of layout and value formats does not come to an end. State them in source.options and in the contract.',
  );
}
