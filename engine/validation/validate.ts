import { type Contract, contractName } from '../../model/contract/contract.js';
import type { Measured } from '../../model/contract/measures.js';
import type { Measure } from '../../model/contract/rules.js';
import type { Request } from '../../model/request/request.js';
import { datasetFinding, type Finding, NO_ROWS, type Report } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import type { Table } from '../../spark/types.js';
import { prepareCalls, runCalls } from '../check-functions/run.js';
import type { Snapshot } from '../sources/snapshot.js';
import { detectedIn } from '../text/detected.js';
import { damaged } from '../text/notices.js';
import { reconsider, settleDoubts } from '../text/redetect.js';
import type { Workspace } from '../workspace.js';
import { measure, measureFindings } from './dataset-rules.js';
import { rowFindings } from './findings.js';
import type { Lookups } from './keys.js';
import { buildGate, type Gate, REROUTED, unreadable } from './plan.js';
import { type Audit, audit } from './row-scan.js';
import { prepareQueries, runQueries } from './sql-rules.js';

export interface Inspection {
  report: Report;
  /** Absent when the source could not be read at all. */
  audit?: Audit;
  measured?: Map<Measure, Measured>;
}

export interface InspectOptions extends Pick<Request, 'extraColumns' | 'samples'> {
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
const doubts = ({ columns }: Gate): Finding[] =>
  columns.flatMap(({ name, choice }) =>
    choice?.doubt ? datasetFinding('readable', 'error', `Values of ${quote(name)} ${choice.doubt}`, name) : [],
  );

/** Holds a snapshot against a contract: first its schema, then every row. `round` counts the audits that misread it. */
export async function inspect(
  workspace: Workspace,
  snapshot: Snapshot,
  contract: Contract | undefined,
  options: InspectOptions,
  round = 0,
): Promise<Inspection> {
  const about = { contract: contract && contractName(contract) };
  const notEnforced = contract?.notEnforced ?? [];
  const stopped = (findings: Finding[]): Inspection => ({ report: { ...about, rows: NO_ROWS, findings, notEnforced } });
  const obstacles = unreadable(snapshot);
  if (obstacles.length) return stopped(obstacles);

  const { gate, findings: ofSchema } = buildGate(snapshot, contract, options.extraColumns);
  if (options.rerouted) gate.rules.push(REROUTED);
  const queries = await prepareQueries(workspace, gate);
  const table = (name: string): Table => options.lookups?.tables?.get(name) as Table;
  const calls = await prepareCalls(workspace, gate, options.now, table);
  try {
    const settled = await settleDoubts(workspace, gate);
    if (settled) return await inspect(workspace, settled, contract, options, round);
    if (doubts(gate).length) return stopped(doubts(gate));
    const called = await runCalls(workspace, `${options.name}${round || ''}-calls`, gate, calls);
    gate.calls = called.columns;
    const audited = await audit(
      workspace,
      `${options.name}${round || ''}`,
      gate,
      options.keepsRejects,
      options.lookups,
    );
    const wider = await reconsider(workspace, audited);
    if (wider) return await inspect(workspace, wider, contract, options, round + 1);
    const measured = measure(
      audited,
      new Map([...called.answers, ...(await runQueries(workspace, `${options.name}-queries`, queries))]),
      options.now,
    );
    const findings = [
      ...ofSchema,
      ...called.findings,
      ...measureFindings(gate, measured),
      ...(await rowFindings(workspace, audited, options.samples)),
    ];
    const broken = new Set(findings.map(({ rule }) => rule));
    const passed = [...gate.rules, ...gate.measures].flatMap(({ name }) =>
      broken.has(name) || name === REROUTED.name ? [] : name,
    );
    findings.sort((a, b) => a.severity.localeCompare(b.severity));
    return {
      report: { ...about, rows: audited.rows, findings, passed, notEnforced, detected: detectedIn(gate) },
      audit: audited,
      measured,
    };
  } catch (error) {
    return stopped([damaged(error)]);
  }
}
