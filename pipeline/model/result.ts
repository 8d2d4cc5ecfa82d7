import type { NotEnforced } from '../../model/contract/contract.js';
import { allNotEnforced } from '../../model/result/result.js';
import type { AssetSummary } from '../../model/result/run-report.js';
import { quote, shorten, some } from '../../model/text.js';
import type { AssetResult, ExpectationReport, PipelineResult, Schedule } from './pipeline.js';

/** Temporal takes no payload above 2 MiB. */
const MOST_CHARACTERS = 600_000;

/** Two pipelines may share a load id, such as a date, and the name of an asset. */
export const assetLoadId = (loadId: string, pipeline: string, asset: string): string =>
  `${loadId}/${pipeline}/${asset}`;

const MOST_NOT_ENFORCED = 200;

/** The rules of several assets in one list, each after its asset's name. */
export function notEnforcedIn(assets: Pick<AssetResult, 'name' | 'notEnforced'>[]): NotEnforced[] {
  const all = assets.flatMap(({ name, notEnforced }) =>
    notEnforced.map(({ rule, reason }) => ({ rule: shorten(`${name}/${rule}`, 300), reason: shorten(reason, 300) })),
  );
  const rest = all.splice(MOST_NOT_ENFORCED).length;
  return rest ? [...all, { rule: `${rest} more`, reason: 'the records of the assets list them all' }] : all;
}

const unenforced = (assets: AssetResult[]): NotEnforced[] =>
  notEnforcedIn(assets.map((asset) => ({ name: asset.name, notEnforced: allNotEnforced(asset) })));

function reportsOf(
  { name: asset, passed = [], findings }: AssetResult,
  actions: Schedule['assets'][0]['actions'] = {},
): ExpectationReport[] {
  const report = (rule: string, status: ExpectationReport['status'], failedRows = 0): ExpectationReport => ({
    asset,
    rule,
    status,
    failedRows,
    action: Object.hasOwn(actions, rule) ? actions[rule] : undefined,
  });
  return [
    ...findings.map(({ rule, failedRows }) => report(rule, 'failed', failedRows)),
    ...passed.flatMap((rule) => (rule === 'wellFormed' || rule === 'encoding' ? [] : report(rule, 'passed'))),
  ];
}

function reasonOf(assets: AssetResult[]): string | undefined {
  const stopped = assets.filter(({ status }) => status === 'block' || status === 'failed');
  const skipped = assets.flatMap(({ name, status }) => (status === 'skipped' ? name : []));
  const causes = stopped.map(
    ({ name, status, reason = '' }) =>
      `${quote(name)} ${status === 'block' ? 'is blocked' : 'failed'}: ${shorten(reason, 500)}`,
  );
  return [...causes.slice(0, 5), ...(skipped.length ? [`Skipped: ${some(skipped)}.`] : [])].join(' ') || undefined;
}

/** Each leaves out more than the one before. */
const CUTS: ((asset: AssetResult) => Partial<AssetResult>)[] = [
  ({ findings }) => ({ passed: undefined, findings: findings.map((finding) => ({ ...finding, samples: [] })) }),
  ({ binding }) => ({ binding: binding && { ...binding, predicates: {} }, detected: undefined, source: undefined }),
  ({ findings, omittedFindings = 0, reason }) => ({
    findings: [],
    omittedFindings: omittedFindings + findings.length,
    notEnforced: [],
    reason: reason && shorten(reason, 200),
  }),
];

function verdictOf({ schemaWarnings }: Schedule, assets: AssetResult[]): Pick<PipelineResult, 'status' | 'reason'> {
  const reason = reasonOf(assets);
  const isClean = assets.every(({ status }) => status === 'ok') && schemaWarnings.length === 0;
  return { status: reason ? 'block' : isClean ? 'ok' : 'warn', reason };
}

export function pipelineResult(schedule: Schedule, assets: AssetResult[]): PipelineResult {
  const { name, loadId, schemaWarnings, dryRun } = schedule;
  const { status, reason } = verdictOf(schedule, assets);
  let result: PipelineResult = {
    status,
    name,
    loadId,
    reason,
    assets,
    notEnforced: unenforced(assets),
    schemaWarnings,
    dryRun,
    expectations: assets.flatMap((asset, at) => reportsOf(asset, schedule.assets[at]?.actions)),
  };
  const fits = (): boolean => JSON.stringify(result).length <= MOST_CHARACTERS;
  for (const cut of CUTS)
    if (!fits())
      result = { ...result, abridged: true, assets: result.assets.map((asset) => ({ ...asset, ...cut(asset) })) };
  if (!fits()) result.expectations = result.expectations.filter(({ status }) => status === 'failed').slice(0, 1000);
  return result;
}

export type PipelineSummary = Pick<PipelineResult, 'status' | 'name' | 'loadId' | 'reason' | 'notEnforced'> & {
  assets: AssetSummary[];
};

/** What the pipeline's own record keeps. The rest is in those of its assets. */
export function pipelineSummary(schedule: Schedule, results: AssetResult[]): PipelineSummary {
  const { status, reason } = verdictOf(schedule, results);
  const assets = results.map(({ name, status, loadId, rows, reason }, at) => ({
    name,
    status,
    loadId,
    rows,
    reason: reason && shorten(reason, 300),
    after: schedule.assets[at]?.after ?? [],
  }));
  return { status, name: schedule.name, loadId: schedule.loadId, reason, assets, notEnforced: unenforced(results) };
}
