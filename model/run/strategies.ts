import { has } from '../formats.js';
import { exceeds } from '../request/changes.js';
import type { Load, LoadRequest, Place, Strategy } from '../request/request.js';
import type { ReadStrategy } from '../request/strategy-keys.js';
import type { Split } from '../request/write-strategy.js';
import { isDatasetError, type OutputRole, type Report, type Status } from '../result/result.js';
import { count, grouped } from '../text.js';

export interface PlannedOutput extends Place {
  role: OutputRole;
  mode: Load['target']['mode'];
  rows: number;
  /** With `_errors` and `_warnings`. */
  annotated?: true;
  /** The merge of a change feed, which writes other rows than it counts. */
  isFeed?: true;
}

export interface Verdict {
  status: Status;
  reason?: string;
  /** In the order of their commits. */
  outputs: PlannedOutput[];
}

type Target = Load['target'];

const SPLIT = { strategy: 'split', validSuffix: '', rejectSuffix: 'reject', separator: '_' } as const;

/** A custom strategy may split, so it counts as one that does. */
export function baseOf(strategy: Load['onViolation']): Exclude<Strategy, { strategy: 'strict' }> {
  if (strategy.strategy === 'custom') return SPLIT;
  return strategy.strategy === 'strict' ? strategy.base : strategy;
}

export interface StrategyContext extends Report {
  role: 'source' | 'target';
  loadId: string;
  /** From the request. */
  options: Record<string, unknown>;
}

/** Picks a built-in strategy for what was found, with any of its keys, or blocks for a reason of its own. */
export type CustomStrategy = (context: StrategyContext) => Picked | Promise<Picked>;
type Picked = NonNullable<LoadRequest['onViolation']> | { blocked: string };

export function suffixed({ path, table, format, options, folder }: Place, separator: string, suffix: string): Place {
  const tail = suffix && `${separator}${suffix}`;
  return path === undefined
    ? { table: table?.replace(/[`"]?$/, (quote) => `${tail}${quote}`), format, options }
    : { path: `${path.replace(/\/+$/, '')}${tail}${folder ? `/${folder}` : ''}`, format, options };
}

/** Where a split puts each set. Rejects beside a table take none of its options, which describe other columns. */
export function splitPlaces(
  target: Target,
  { validSuffix, rejectSuffix, separator, rejects }: Omit<Split, 'strategy'>,
): Record<'valid' | 'reject', Place> {
  const sibling = has(target.format, 'versioned') ? { ...target, options: {} } : target;
  return {
    valid: suffixed(target, separator, validSuffix),
    reject: rejects ?? suffixed(sibling, separator, rejectSuffix),
  };
}

/** Where a change feed keeps the events that its target is made from. */
export const eventsPlace = (valid: Place): Place => suffixed({ ...valid, options: {} }, '_', 'changes');

/** Where rejects go, also under a strategy that has none of its own. */
export function rejectPlace({ target, onViolation }: Load): Place {
  const base = baseOf(onViolation);
  return splitPlaces(target, { ...SPLIT, ...base }).reject;
}

const faultyRows = ({ rows, contract }: Report): string =>
  `${grouped(rows.rejected)} of ${count(rows.read, 'row')} broke ${contract ? 'the contract' : 'a rule'}`;

const datasetError = ({ findings }: Report): string | undefined => findings.find(isDatasetError)?.message;

const anyError = (report: Report): string | undefined =>
  datasetError(report) ?? (report.rows.rejected ? `${faultyRows(report)}.` : undefined);

function tooMany(report: Report, { maxRejected }: Split): string | undefined {
  if (maxRejected === undefined) return undefined;
  const { read, rejected } = report.rows;
  return exceeds(maxRejected, rejected, read)
    ? `${faultyRows(report)}, and maxRejected allows ${maxRejected}.`
    : undefined;
}

export const blocked = (reason: string): Verdict => ({ status: 'block', reason, outputs: [] });

const passed = ({ findings }: Report, outputs: PlannedOutput[]): Verdict => ({
  status: findings.length ? 'warn' : 'ok',
  outputs,
});

function strictly(
  base: Verdict,
  report: Report,
  { failOnWarnings, failureMessage }: Extract<ReadStrategy, { strategy: 'strict' }>,
): Verdict {
  const reason = base.reason ?? anyError(report) ?? (failOnWarnings ? report.findings[0]?.message : undefined);
  return reason ? { ...base, status: 'block', reason: failureMessage ?? reason } : base;
}

/** A read passes or is blocked as a whole. */
export function verdictForRead(report: Report, strategy: ReadStrategy = { strategy: 'block' }): Verdict {
  if (strategy.strategy === 'strict') return strictly(passed(report, []), report, strategy);
  const reason = strategy.strategy === 'block' && anyError(report);
  return reason ? blocked(reason) : passed(report, []);
}

/** Rejects that fail again stay where they are. Those that pass are listed before they land, so that none lands twice. */
export function verdictForReprocess(report: Report, { mode, ...target }: Target, released: Place): Verdict {
  const reason = datasetError(report);
  const rows = report.rows.valid;
  if (reason) return blocked(reason);
  const valid = { ...suffixed(target, '', ''), role: 'valid', mode, rows } as const;
  return passed(report, rows ? [{ ...released, role: 'released', mode: 'append', rows }, valid] : []);
}

export function verdictForLoad(report: Report, target: Target, strategy: Strategy): Verdict {
  const { read, valid, rejected } = report.rows;
  const { mode } = target;
  const whole = { ...suffixed(target, '', ''), mode, rows: read };
  switch (strategy.strategy) {
    case 'block': {
      const reason = anyError(report);
      return reason ? blocked(reason) : passed(report, [{ ...whole, role: 'valid' }]);
    }
    case 'noop':
      return passed(report, [{ ...whole, role: 'all' }]);
    case 'annotate':
      return passed(report, [{ ...whole, role: 'all', annotated: true }]);
    case 'split': {
      const reason = datasetError(report) ?? tooMany(report, strategy);
      if (reason) return blocked(reason);
      const places = splitPlaces(target, strategy);
      const rejects: PlannedOutput = { ...places.reject, role: 'reject', mode: 'append', rows: rejected };
      return passed(report, [...(rejected ? [rejects] : []), { ...places.valid, role: 'valid', mode, rows: valid }]);
    }
    case 'strict':
      return strictly(verdictForLoad(report, target, strategy.base), report, strategy);
  }
}
