import { asBadRequest } from '../../engine/errors.js';
import { TABLE_FORMATS } from '../../engine/tables/table-format.js';
import { functionCall } from '../../model/contract/rules.js';
import { DEFAULT_FORMAT } from '../../model/formats.js';
import { placeName, type TableLocation } from '../../model/paths.js';
import { REASON_COLUMNS } from '../../model/request/check-keys.js';
import { isPublished, type OutputRole } from '../../model/result/result.js';
import { OWN_PREFIX } from '../../model/run/run.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import type { LoadContext } from '../context/context.js';
import type { LoadPlan } from '../context/journal.js';

/** Summary metrics, in the layout of DQX's table: a row for each. */

const TEXTS = [
  'run_id',
  'run_name',
  'input_location',
  'output_location',
  'quarantine_location',
  'checks_location',
  'rule_set_fingerprint',
  'metric_name',
  'metric_value',
];
const COLUMNS = `${TEXTS.map((name) => `${name} string`).join()}, run_time timestamp, error_column_name string, warning_column_name string, user_metadata map<string, string>`;

const rowsOf = (rows: object[]): Sql =>
  sql`SELECT inline(from_json(${literal(JSON.stringify(rows))}, ${literal(`array<struct<${COLUMNS}>>`)}))`;
const placeOf = (place: TableLocation = {}): string | undefined => placeName(place) || undefined;

/** Makes the table before anything lands, so that one which cannot be written fails the request and not its record. */
export async function prepareMetrics({
  request: { metrics },
  policy,
  workspace: { spark },
}: LoadContext): Promise<void> {
  if (!metrics || !policy.persists) return;
  const tables = TABLE_FORMATS[metrics.format ?? DEFAULT_FORMAT];
  if (await tables.open(spark, metrics).catch(asBadRequest('metrics'))) return;
  await tables.append(spark, 'create metrics', metrics, rowsOf([])).catch(asBadRequest('metrics'));
}

export async function appendMetrics(
  { load, request, policy, workspace }: LoadContext,
  { result, rowScan, commits }: LoadPlan,
): Promise<void> {
  const { metrics, checks, resultColumns: names = REASON_COLUMNS } = request;
  if (!metrics || !policy.persists || !rowScan || (!policy.commitsEmpty && rowScan.rows.read === 0)) return;
  const { plan, rows, failedRows, anyWarning } = rowScan;
  const ofRows = plan.rules.flatMap((rule, index) =>
    rule.check.kind === 'wellFormed' && !failedRows[index] ? [] : { ...rule, failed: failedRows[index] ?? 0 },
  );
  // A check on the whole table marks no row, and counts once.
  const whole = plan.measures.map((each) => ({
    ...each,
    failed: Number(result.findings.some(({ rule }) => rule === each.name)),
  }));
  const byCheck = [...ofRows, ...whole].map(({ name, severity, failed }) => ({
    check_name: name,
    error_count: severity === 'error' ? failed : 0,
    warning_count: severity === 'error' ? 0 : failed,
  }));
  const figures = {
    input_row_count: rows.read,
    error_row_count: rows.rejected,
    warning_row_count: anyWarning,
    valid_row_count: rows.valid - rows.warned,
    check_metrics: byCheck,
  };
  const written = (test: (commit: { role: OutputRole }) => boolean): string | undefined => placeOf(commits.find(test));
  const about = {
    run_id: result.loadId,
    run_name: metrics.name ?? 'weir',
    input_location: placeOf(request.source),
    output_location: written(isPublished),
    quarantine_location: written(({ role }) => role === 'reject'),
    checks_location: typeof checks === 'string' ? checks : Array.isArray(checks) ? undefined : placeOf(checks),
    rule_set_fingerprint: plan.rules.map((rule) => functionCall(rule)?.reason.rule_set_fingerprint).find(Boolean),
    run_time: load.startedAt,
    error_column_name: names.errors,
    warning_column_name: names.warnings,
    user_metadata: request.userMetadata,
  };
  const transaction = { appId: `${OWN_PREFIX}${load.stream ?? load.key}:metrics`, version: load.batch ?? 0 };
  const entries = Object.entries(figures);
  const all = entries.map(([metric_name, value]) => ({ ...about, metric_name, metric_value: JSON.stringify(value) }));
  const tables = TABLE_FORMATS[metrics.format ?? DEFAULT_FORMAT];
  await tables.append(workspace.spark, 'metrics', metrics, rowsOf(all), transaction).catch(asBadRequest('metrics'));
}
