import type { RowScan } from '../../engine/validation/row-scan.js';
import type { Validation } from '../../engine/validation/validate.js';
import { labelOf } from '../../model/contract/rules.js';
import type { Load, Request, Strategy, StrategyChoice } from '../../model/request/request.js';
import type { ReadStrategy } from '../../model/request/strategy-keys.js';
import { type Batch, type Report, unusualFindings } from '../../model/result/result.js';
import {
  blocked,
  rejectPlace,
  type Verdict,
  verdictForLoad,
  verdictForRead,
  verdictForReprocess,
} from '../../model/run/strategies.js';
import { count, quote } from '../../model/text.js';

/** A built-in strategy, or the reason for which a user's function blocks. */
export type Picked<Built> = Built | { blocked: string };

/** A steward who releases a load lets its source pass, and picks the strategy of its target. */
export function sourceStrategy({ source, target }: Request, approved?: StrategyChoice): StrategyChoice {
  if (!approved) return source.onViolation ?? { strategy: 'block' };
  return target ? { strategy: 'noop' } : approved;
}

export const sourceVerdict = (report: Report, picked: Picked<ReadStrategy>): Verdict =>
  'blocked' in picked ? blocked(picked.blocked) : verdictForRead(report, picked);

/** Faulty rows may be written too, and a merge cannot place one whose key is at fault. */
function withSoundKeys(verdict: Verdict, { plan, failedRows }: RowScan): Verdict {
  const merge = verdict.outputs.find(({ mode }) => mode === 'merge');
  if (!merge) return verdict;
  const { primaryKey, columns, rules } = plan;
  const absent = columns.find(({ name, source }) => !source && primaryKey.includes(name));
  const broken = rules.find(({ check, members, severity }, index) => {
    const columns = members.map(labelOf);
    const onKey =
      check.kind === 'unique' ? columns.join() === primaryKey.join() : primaryKey.includes(columns[0] ?? '');
    const spoilsKey = check.kind === 'wellFormed' || (onKey && ['unique', 'type', 'required'].includes(check.kind));
    return spoilsKey && failedRows[index] && (merge.role === 'all' || severity === 'warning');
  });
  const cause = absent ? `the source lacks "${absent.name}"` : broken && `rows break ${broken.name}`;
  return cause ? blocked(`A merge needs sound keys, and ${cause}.`) : verdict;
}

export type ForcedVerdict = Verdict & Pick<Batch, 'rerouted'>;

/** The verdict where no strategy has a say, so that a user's function is not asked. */
export function forcedVerdict(
  request: Load,
  { report, rowScan }: Validation,
  { isApproved = false, rerouted = false },
): ForcedVerdict | undefined {
  const { source, target, expectations } = request;
  if (!rowScan) return verdictForRead(report);
  if (rerouted) {
    const rejects = { ...rejectPlace(request), role: 'reject', mode: 'append', rows: report.rows.read } as const;
    return { status: 'warn', outputs: [rejects], rerouted };
  }
  if (source.rejects) return withSoundKeys(verdictForReprocess(report, target, source.rejects.released), rowScan);
  const fatal = report.findings.find(
    ({ rule, severity }) => severity === 'error' && expectations?.[rule]?.action === 'fail',
  );
  if (!fatal || isApproved) return undefined;
  return blocked(`${count(fatal.failedRows, 'row')} broke ${quote(fatal.rule)}, which must hold.`);
}

export function targetVerdict({ target }: Load, { report, rowScan }: Validation, picked: Picked<Strategy>): Verdict {
  const verdict = 'blocked' in picked ? blocked(picked.blocked) : verdictForLoad(report, target, picked);
  return rowScan ? withSoundKeys(verdict, rowScan) : verdict;
}

/** Stops a load that would pass but for its unusual figures, whatever its strategy. They are errors then. */
export function holdUnusual({ watch }: Load, report: Report, { status }: Verdict): (Verdict & Validation) | undefined {
  const unusual = unusualFindings(report);
  if (!unusual[0] || status === 'block' || watch?.action === 'warn') return undefined;
  const errors = unusual.map((finding) => ({ ...finding, severity: 'error' as const }));
  const findings = [...errors, ...report.findings.filter((finding) => !unusual.includes(finding))];
  return { ...blocked(unusual[0].message), report: { ...report, findings } };
}

export const isHeld = (report: Report): boolean => unusualFindings(report)[0]?.severity === 'error';
