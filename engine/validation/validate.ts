import { type Contract, contractName } from '../../model/contract/contract.js';
import type { Measured } from '../../model/contract/measures.js';
import type { Measure } from '../../model/contract/rules.js';
import type { Request } from '../../model/request/request.js';
import { datasetFinding, type Finding, NO_ROWS, type Report } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import type { Table } from '../../spark/types.js';
import { prepareCheckFunctions, runCheckFunctions } from '../check-functions/run.js';
import type { Snapshot } from '../sources/snapshot.js';
import { detectedIn } from '../text/detected.js';
import { damaged } from '../text/notices.js';
import { redetect, redetectUnclearFormats } from '../text/redetect.js';
import type { Workspace } from '../workspace.js';
import { measure, measureFindings } from './dataset-rules.js';
import { collectRowFindings } from './findings.js';
import type { Lookups } from './keys.js';
import { planValidation, REROUTED, unreadable, type ValidationPlan } from './plan.js';
import { type RowScan, scanRows } from './row-scan.js';
import { prepareQueries, runQueries } from './sql-rules.js';

export interface Validation {
  report: Report;
  /** Absent when the source could not be read at all. */
  rowScan?: RowScan;
  measured?: Map<Measure, Measured>;
}

export interface ValidateOptions extends Pick<Request, 'extraColumns' | 'samples'> {
  /** Tells this inspection's scratch data from another's of the same run. */
  name: string;
  /** Whether rejects may be written, which need every column of the faulty rows. */
  keepsRejects: boolean;
  /** Makes every row a reject, beside the reasons that it may have of its own. */
  rerouted?: boolean;
  /** From which ages are measured, in milliseconds since 1970. */
  now: number;
  lookups?: Lookups;
}

/** A spelling that all of a column's values leave open is never guessed. */
const doubts = ({ columns }: ValidationPlan): Finding[] =>
  columns.flatMap(({ name, choice }) =>
    choice?.doubt ? datasetFinding('readable', 'error', `Values of ${quote(name)} ${choice.doubt}`, name) : [],
  );

/** Holds a snapshot against a contract: first its schema, then every row. `round` counts the audits that misread it. */
export async function validate(
  workspace: Workspace,
  snapshot: Snapshot,
  contract: Contract | undefined,
  options: ValidateOptions,
  round = 0,
): Promise<Validation> {
  const about = { contract: contract && contractName(contract) };
  const notEnforced = contract?.notEnforced ?? [];
  const stopped = (findings: Finding[]): Validation => ({ report: { ...about, rows: NO_ROWS, findings, notEnforced } });
  const obstacles = unreadable(snapshot);
  if (obstacles.length) return stopped(obstacles);

  const { plan, findings: ofSchema } = planValidation(snapshot, contract, options.extraColumns);
  if (options.rerouted) plan.rules.push(REROUTED);
  const queries = await prepareQueries(workspace, plan);
  const table = (name: string): Table => options.lookups?.tables?.get(name) as Table;
  const calls = await prepareCheckFunctions(workspace, plan, options.now, table);
  try {
    const settled = await redetectUnclearFormats(workspace, plan);
    if (settled) return await validate(workspace, settled, contract, options, round);
    if (doubts(plan).length) return stopped(doubts(plan));
    const called = await runCheckFunctions(workspace, `${options.name}${round || ''}-calls`, plan, calls);
    plan.calls = called.columns;
    const audited = await scanRows(
      workspace,
      `${options.name}${round || ''}`,
      plan,
      options.keepsRejects,
      options.lookups,
    );
    const wider = await redetect(workspace, audited);
    if (wider) return await validate(workspace, wider, contract, options, round + 1);
    const measured = measure(
      audited,
      new Map([...called.answers, ...(await runQueries(workspace, `${options.name}-queries`, queries))]),
      options.now,
    );
    const findings = [
      ...ofSchema,
      ...called.findings,
      ...measureFindings(plan, measured),
      ...(await collectRowFindings(workspace, audited, options.samples)),
    ];
    const broken = new Set(findings.map(({ rule }) => rule));
    const passed = [...plan.rules, ...plan.measures].flatMap(({ name }) =>
      broken.has(name) || name === REROUTED.name ? [] : name,
    );
    findings.sort((a, b) => a.severity.localeCompare(b.severity));
    return {
      report: { ...about, rows: audited.rows, findings, passed, notEnforced, detected: detectedIn(plan) },
      rowScan: audited,
      measured,
    };
  } catch (error) {
    return stopped([damaged(error)]);
  }
}
