import { columnsOf } from '../../model/contract/rules.js';
import type { RowCounts } from '../../model/result/result.js';
import { countIn } from '../../spark/counts.js';
import { SparkError } from '../../spark/errors.js';
import { counted, list, literal, raw, render, type Sql, sql } from '../../spark/sql.js';
import type { StagedMerge } from '../changes/merge.js';
import { functionMessage } from '../check-functions/columns.js';
import { asBadRule } from '../errors.js';
import { readScratch, writeScratch } from '../scratch.js';
import { sourceColumn } from '../sources/snapshot.js';
import { rejectText } from '../types/reject-text.js';
import type { Workspace } from '../workspace.js';
import { ageTimestamps } from './dataset-rules.js';
import { watchedValues } from './figures.js';
import { findFaultyKeys, type Lookups, withKeyFlags } from './keys.js';
import { breaksAny, forBroken, hasError, maskNames, masks } from './mask.js';
import type { ValidationPlan } from './plan.js';
import { castRows, rowRules, rulesWhere, violations } from './rows.js';

/** What one scan of a plan found, and where in the scratch folder it left the evidence. */
export interface RowScan {
  plan: ValidationPlan;
  rows: RowCounts;
  /** For each rule, the rows that break it. */
  failedRows: number[];
  /** The rows with a warning, whether or not they have an error too. */
  anyWarning: number;
  faults: { name: string; rows: number };
  faultyKeys?: string;
  /** All that the scan counted on its way. */
  counts: Record<string, number>;
  /** Of a change feed. */
  merge?: StagedMerge;
}

/** Among the faulty rows, the original text of the plan's column with that index. */
export const textColumn = (index: number): Sql => raw(`t${index}`);

const messagesOf = ({ calls }: ValidationPlan): Sql[] =>
  calls?.rules.flatMap(({ index, message }) => (message ? functionMessage(index) : [])) ?? [];

/** One task takes this many cells in less time than a shuffle would, and writes one file of them. */
const FEW_CELLS = 200_000;

/** The rows that break some rule: `position`, `file`, `malformed`, the mask and the text columns. */
export function faultyRows({ scratch }: Workspace, { plan, faults }: Pick<RowScan, 'plan' | 'faults'>): Sql {
  const numbers = ['position', ...maskNames(plan)].map((name) => ({ name, type: 'bigint' }));
  const texts = [
    'file',
    'malformed',
    ...plan.columns.map((_, index) => `t${index}`),
    ...messagesOf(plan).map((name) => render(name)),
  ].map((name) => ({ name, type: 'string' }));
  const rows = readScratch(`${scratch}/${faults.name}`, [...numbers, ...texts]);
  return faults.rows * plan.columns.length > FEW_CELLS ? rows : sql`(SELECT /*+ COALESCE(1) */ * FROM ${rows})`;
}

function scanQuery(workspace: Workspace, plan: ValidationPlan, faultyKeys: string | undefined, keepsAll: boolean): Sql {
  const every = rulesWhere(plan, () => true);
  const shown = new Set([...plan.primaryKey, ...plan.rules.flatMap(columnsOf)]);
  const evidence = plan.columns.flatMap(({ name, source }, index) =>
    source && (keepsAll || shown.has(name)) ? { ...source, name: textColumn(index) } : [],
  );
  const kept = list([sql`file, malformed`, ...messagesOf(plan), ...evidence.map(({ index }) => sourceColumn(index))]);
  const texts = evidence.map(
    ({ name, index, type }) => sql`${rejectText(sql`fault.${sourceColumn(index)}`, type)} AS ${name}`,
  );
  const mask = list(maskNames(plan).map(raw));
  const masked = sql`SELECT *, ${masks(plan, violations(plan, faultyKeys !== undefined), every)} FROM ${withKeyFlags(workspace, plan, faultyKeys, castRows(workspace, plan, true))}`;
  const [moments, watched] = [ageTimestamps(plan), watchedValues(plan)];
  // Counting copies each row, so the sound ones are emptied first.
  const slim = sql`SELECT ${list([sql`position`, mask, ...moments.columns, ...watched.columns])}, IF(${breaksAny(every)}, struct(${kept}), NULL) AS fault FROM (${masked})`;
  const faulty = sql`SELECT ${list([sql`position, ${mask}, fault.file, fault.malformed`, ...texts, ...messagesOf(plan).map((name) => sql`fault.${name}`)])} FROM ${counted('read', slim, sql`true`, [...moments.figures, ...watched.figures])} WHERE fault IS NOT NULL`;
  return sql`SELECT * FROM ${counted('faulty', faulty)}`;
}

/** These stand among the rules' indexes for the rows that have an error, only warnings, and any warning. */
const ANY_ERROR = -1;
const ONLY_WARNINGS = -2;
const ANY_WARNING = -3;

async function countFaults(
  workspace: Workspace,
  plan: ValidationPlan,
  faults: RowScan['faults'],
): Promise<Map<number, number>> {
  const mask = list(maskNames(plan).map(raw));
  const hasWarning = breaksAny(rowRules(plan, 'warning'));
  const broken = forBroken([...plan.rules.keys()], (rules) => sql`array(${list(rules.map(literal))})`);
  const rows = await workspace.spark.rows<{ rule: number; n: bigint }>(
    sql`SELECT rule, sum(n) AS n FROM (SELECT ${mask}, count(1) AS n FROM ${faultyRows(workspace, { plan, faults })} GROUP BY ${mask})
      LATERAL VIEW explode(concat(${broken}, IF(${hasError(plan)}, array(${literal(ANY_ERROR)}), IF(${hasWarning}, array(${literal(ONLY_WARNINGS)}), array())), IF(${hasWarning}, array(${literal(ANY_WARNING)}), array()))) AS rule GROUP BY rule`,
  );
  return new Map(rows.map(({ rule, n }) => [rule, Number(n)]));
}

/** Java refuses a few patterns that ECMA-262 allows, and Spark's error would not say whose. */
async function checkPatterns({ spark }: Workspace, { rules, columns }: ValidationPlan): Promise<void> {
  const probes = [
    ...rules.flatMap(({ name, check }) =>
      check.kind === 'valid' && check.regex ? { name, probe: sql`'' RLIKE ${literal(check.regex)}` } : [],
    ),
    ...columns.flatMap(({ name, shape, choice }) => {
      const format = choice?.spelling && 'date' in choice.spelling ? choice.spelling.date : shape.format;
      return format ? { name: `${name}.format`, probe: sql`try_to_timestamp('', ${literal(format)})` } : [];
    }),
  ];
  for (const { name, probe } of probes) await spark.rows(sql`SELECT ${probe} AS probe`).catch(asBadRule(name));
}

/**
 * Casts and validates every row in one scan, and keeps the faulty ones. Rules of keys take one scan more.
 * `outputRows` scans again for the valid rows, and has to find the same faults: see there.
 * Without `keepsAll` only the columns that samples show are read and kept.
 */
export async function scanRows(
  workspace: Workspace,
  name: string,
  plan: ValidationPlan,
  keepsAll: boolean,
  lookups?: Lookups,
): Promise<RowScan> {
  try {
    const faultyKeys = (await findFaultyKeys(workspace, `${name}-keys`, plan, lookups)) ? `${name}-keys` : undefined;
    const counts = await writeScratch(workspace, `${name}-faults`, scanQuery(workspace, plan, faultyKeys, keepsAll));
    const [read, faulty] = [countIn(counts, 'read'), countIn(counts, 'faulty')];
    const faults = { name: `${name}-faults`, rows: faulty };
    const failed = faulty ? await countFaults(workspace, plan, faults) : new Map<number, number>();
    const rejected = failed.get(ANY_ERROR) ?? 0;
    const rows = { read, valid: read - rejected, rejected, warned: failed.get(ONLY_WARNINGS) ?? 0 };
    return {
      plan,
      rows,
      failedRows: plan.rules.map((_, index) => failed.get(index) ?? 0),
      faults,
      faultyKeys,
      counts,
      anyWarning: failed.get(ANY_WARNING) ?? 0,
    };
  } catch (error) {
    if (SparkError.isRefusal(error)) await checkPatterns(workspace, plan);
    throw error;
  }
}
