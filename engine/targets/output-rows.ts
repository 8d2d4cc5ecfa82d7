import { named, type Shape } from '../../model/contract/contract.js';
import { describeFault, functionCall, labelOf, type Rule, type Severity } from '../../model/contract/rules.js';
import { BadRequest } from '../../model/errors.js';
import { REASON_COLUMNS } from '../../model/request/check-keys.js';
import { PROVENANCE } from '../../model/request/target.js';
import type { PlannedOutput } from '../../model/run/strategies.js';
import { identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf, typeText } from '../../spark/types.js';
import { loggedRows, mergedRows } from '../changes/merge.js';
import { functionMessage } from '../check-functions/columns.js';
import { decoded, isFrom, sourceFile } from '../sources/origins.js';
import { isText } from '../sources/snapshot.js';
import { withKeyFlags } from '../validation/keys.js';
import { breaksAny, forBroken, hasError, masks } from '../validation/mask.js';
import type { ValidationPlan } from '../validation/plan.js';
import { faultyRows, type RowScan, textColumn } from '../validation/row-scan.js';
import { castColumn, castRows, rowRules, rulesWhere, violations } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import { fingerprintRule, fingerprintRuleSet } from './fingerprint.js';

/** What every reason of a load says about the load. */
export interface LoadStamp {
  loadId: string;
  /** In milliseconds since 1970. */
  time: number;
  metadata?: Record<string, string>;
  /** Of the two columns of reasons. */
  names?: typeof REASON_COLUMNS;
  /** Whether the published rows say where they are from. */
  provenance?: boolean;
}

export interface OutputColumn extends Field {
  value: Sql;
  shape?: Shape;
  /** Only the rejects have it. */
  isExtra?: boolean;
  /** True for the rows of a file that lacks it. */
  isLacking?: Sql;
}

/** The rows of an output, as columns to select from a relation. */
export interface OutputRows {
  columns: OutputColumn[];
  from: Sql;
  /** In a merge: true for the rows that are to be deleted. */
  isGone?: Sql;
}

const REASON: Field[] = [
  { name: 'name', type: 'string' },
  { name: 'message', type: 'string' },
  { name: 'columns', type: { kind: 'array', element: 'string' } },
  { name: 'filter', type: 'string' },
  { name: 'function', type: 'string' },
  { name: 'run_time', type: 'timestamp' },
  { name: 'run_id', type: 'string' },
  { name: 'user_metadata', type: { kind: 'map', key: 'string', value: 'string' } },
  { name: 'rule_fingerprint', type: 'string' },
  { name: 'rule_set_fingerprint', type: 'string' },
  { name: 'skipped', type: 'boolean' },
];
const REASONS: DataType = { kind: 'array', element: { kind: 'struct', fields: REASON } };

/** One entry of `_errors` or `_warnings`. A submission's rejects have the same layout. */
export const reasonStruct = (value: (field: Field) => Sql): Sql =>
  sql`named_struct(${list(REASON.map((field) => sql`${literal(field.name)}, ${value(field)}`))})`;

/** `_errors` and `_warnings` from the mask, each NULL when it would be empty. */
function reasonColumns(
  { plan, failedRows }: RowScan,
  { loadId, time, metadata, names = REASON_COLUMNS }: LoadStamp,
): OutputColumn[] {
  const ruleSet = fingerprintRuleSet(plan.rules);
  const reason = (rule: Rule): object => ({
    name: rule.name,
    message: describeFault(rule),
    columns: rule.members.length ? rule.members.map(labelOf) : null,
    function: rule.check.kind,
    run_time: new Date(time),
    run_id: loadId,
    rule_fingerprint: fingerprintRule(rule),
    rule_set_fingerprint: ruleSet,
    ...functionCall(rule)?.reason,
    user_metadata: { ...metadata, ...functionCall(rule)?.reason.user_metadata },
  });
  // Spark folds this into one constant, where it would compile code for each of a list of structs.
  const constant = (rules: number[]): Sql =>
    sql`from_json(${literal(JSON.stringify(rules.map((index) => reason(plan.rules[index] as Rule))))}, ${literal(typeText(REASONS))})`;
  const worded = new Set(plan.calls?.rules.flatMap(({ index, message }) => (message ? index : [])));
  const reworded = reasonStruct(({ name }) =>
    name === 'message' ? sql`coalesce(own, one.message)` : sql`one.${identifier(name)}`,
  );
  const entries = (rules: number[]): Sql =>
    rules.some((index) => worded.has(index))
      ? sql`zip_with(${constant(rules)}, array(${list(rules.map((index) => (worded.has(index) ? functionMessage(index) : sql`NULL`)))}), (one, own) -> ${reworded})`
      : constant(rules);
  const column = (name: string, severity: Severity): OutputColumn => {
    const broken = rowRules(plan, severity).filter((index) => failedRows[index]);
    const value = broken.length ? sql`IF(${breaksAny(broken)}, ${forBroken(broken, entries)}, NULL)` : nullOf(REASONS);
    return { name, type: REASONS, value };
  };
  return [column(names.errors, 'error'), column(names.warnings, 'warning')];
}

export const reasonFields = (): Field[] => Object.values(REASON_COLUMNS).map((name) => ({ name, type: REASONS }));

/** The columns that the rejects of a plan have. */
export function rejectFields({ columns }: { columns: { name: string }[] }): Field[] {
  const own = [
    ...['_source_file', '_malformed_record', '_load_id', '_reject_id'].map((name) => ({ name, type: 'string' })),
    ...reasonFields(),
  ];
  return [...columns.map(({ name }) => ({ name: named(own, name) ? `_source${name}` : name, type: 'string' })), ...own];
}

const textOutput = (name: string, value: Sql): OutputColumn => ({ name, type: 'string', value });

/** The source's columns as the rejects have them, beside columns of their `own`. */
export const rejectedColumns = ({ columns }: ValidationPlan, own = rejectFields({ columns: [] })): OutputColumn[] =>
  columns.map(({ name, published }, index) => ({
    ...textOutput(named(own, name) ? `_source${name}` : name, textColumn(index)),
    isExtra: !published,
  }));

export const PROVENANCE_FIELDS: Field[] = PROVENANCE.map((name) => ({
  name,
  type: name === '_loaded_at' ? 'timestamp' : 'string',
}));

function publishedColumns(
  { columns, snapshot }: ValidationPlan,
  { loadId, time, provenance }: LoadStamp,
): OutputColumn[] {
  const own = columns.flatMap(({ name, type, shape, published, source, lackedBy }, index) => {
    const isLacking = source ? lackedBy && isFrom(snapshot, lackedBy) : sql`true`;
    return published ? { name, type, shape, value: castColumn(index), isLacking } : [];
  });
  if (!provenance) return own;
  const taken = PROVENANCE.find((name) => named(own, name));
  if (taken) throw new BadRequest(`target.provenance: adds the column ${taken}, which the data has already.`);
  const values = [literal(loadId), sourceFile(snapshot), sql`timestamp_millis(${literal(time)})`];
  return [...own, ...PROVENANCE_FIELDS.map((field, at) => ({ ...field, value: values[at] as Sql }))];
}

function rejects(workspace: Workspace, rowScan: RowScan, stamp: LoadStamp): OutputRows {
  const own = [
    textOutput('_source_file', decoded(sql`file`)),
    textOutput('_malformed_record', sql`malformed`),
    textOutput('_load_id', literal(stamp.loadId)),
    textOutput('_reject_id', sql`concat(${literal(`${stamp.loadId}:`)}, position)`),
    ...reasonColumns(rowScan, stamp),
  ];
  return {
    columns: [...rejectedColumns(rowScan.plan, own), ...own],
    from: sql`${faultyRows(workspace, rowScan)} WHERE ${hasError(rowScan.plan)}`,
  };
}

/**
 * The rows of an output. Rejects come from the row scan's scratch, the others from a second scan of the snapshot. If the
 * two scans disagree a row is lost or doubled, so both are built from `castRows`, `withKeyFlags` and `violations` of the
 * same plan, and nothing in those may depend on the clock, on chance or on a table that can change.
 */
export function outputRows(
  workspace: Workspace,
  rowScan: RowScan,
  { role, annotated }: Pick<PlannedOutput, 'role' | 'annotated'>,
  stamp: LoadStamp,
): OutputRows {
  if (role === 'reject') return rejects(workspace, rowScan, stamp);
  if (role === 'released') {
    const columns = [textOutput('_reject_id', sql`file`), textOutput('_load_id', literal(stamp.loadId))];
    return { columns, from: outputRows(workspace, { ...rowScan, merge: undefined }, { role: 'valid' }, stamp).from };
  }
  if (rowScan.merge)
    return role === 'events' ? loggedRows(workspace, rowScan.merge, stamp) : mergedRows(workspace, rowScan.merge);
  const { plan, faultyKeys, failedRows } = rowScan;
  const columns = publishedColumns(plan, stamp);
  if (role === 'all' && !annotated) return { columns, from: castRows(workspace, plan) };

  const broken = violations(plan, faultyKeys !== undefined);
  const rows = withKeyFlags(workspace, plan, faultyKeys);
  if (annotated) {
    const reasons = reasonColumns(rowScan, stamp);
    const taken = reasons.find(({ name }) => named(columns, name));
    if (taken)
      throw new BadRequest(
        `onViolation: annotate adds the column ${taken.name}, which the data has already. Give other names in resultColumns.`,
      );
    const failing = rulesWhere(plan, (_, index) => failedRows[index]);
    const mask = masks(plan, broken, failing);
    return { columns: [...columns, ...reasons], from: sql`(SELECT *, ${mask} FROM ${rows})` };
  }
  // A rule that no row broke need not run again. Text is the exception: a file overwritten in mid-scan still parses.
  const errors = rowRules(plan, 'error').filter((index) => isText(plan.snapshot) || failedRows[index]);
  // `position >= 0` is always true. It keeps Spark from pushing the filter below the casts: see `castRows`.
  const sound = sql`(SELECT *, ${masks(plan, broken, errors)} FROM ${rows}) WHERE position >= 0 AND NOT (${breaksAny(errors)})`;
  return { columns, from: errors.length ? sound : rows };
}
