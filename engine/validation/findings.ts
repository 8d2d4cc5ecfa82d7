import { beyondTolerance } from '../../model/contract/measures.js';
import { columnsOf, describeFault, type Rule, subjectOf } from '../../model/contract/rules.js';
import { pathOfUri, plainPath } from '../../model/paths.js';
import { type Finding, inRows, type Result, type Sample } from '../../model/result/result.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { Snapshot } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { breaksAny, hasError } from './mask.js';
import { faultyRows, type RowScan, textColumn } from './row-scan.js';
import { columnIndexes, rulesWhere } from './rows.js';

const LISTED_FILES = 20;
const SAMPLED_RULES = 50;
const SAMPLE_COLUMNS = 8;
const SAMPLE_CHARACTERS = 200;

/** What the samples of a rule show, by name. */
function shownBy({ plan }: RowScan, rule: Rule, indexes: Map<string, number>): [string, Sql][] {
  // A malformed record is all its columns in one text.
  if (rule.check.kind === 'wellFormed')
    return plan.columns.some(({ sensitive }) => sensitive) ? [] : [['record', sql`malformed`]];
  const shown = [...new Set([...columnsOf(rule), ...plan.primaryKey])].flatMap((name): [string, Sql][] => {
    const index = indexes.get(name) ?? -1;
    return plan.columns[index]?.sensitive ? [] : [[name, textColumn(index)]];
  });
  return shown.slice(0, SAMPLE_COLUMNS);
}

/** By the index of the rule. */
type Samples = Map<number, Sample[]>;

/** The first rows that break each of the rules, by the rule's index. */
async function takeSamples(workspace: Workspace, rowScan: RowScan, rules: number[], size: number): Promise<Samples> {
  const indexes = columnIndexes(rowScan.plan);
  const sampled = rules
    .map((rule) => ({ rule, shown: shownBy(rowScan, rowScan.plan.rules[rule] as Rule, indexes) }))
    .filter(({ shown }) => shown.length);
  if (size === 0 || sampled.length === 0) return new Map();
  const candidates = sampled.map(({ rule, shown }) => {
    const texts = shown.map(([, text]) => sql`left(${text}, ${literal(SAMPLE_CHARACTERS)})`);
    return sql`${literal(rule)}, IF(${breaksAny([rule])}, array(${list(texts)}), NULL)`;
  });
  const rows = await workspace.spark.rows<{ rule: number; nth: number; texts: (string | null)[] }>(
    sql`SELECT * FROM (SELECT rule, texts, row_number() OVER (PARTITION BY rule ORDER BY position) AS nth
      FROM (SELECT position, stack(${literal(sampled.length)}, ${list(candidates)}) AS (rule, texts) FROM ${faultyRows(workspace, rowScan)})
      WHERE texts IS NOT NULL) WHERE nth <= ${literal(size)}`,
  );
  rows.sort((a, b) => a.nth - b.nth);
  return new Map(
    sampled.map(({ rule, shown }) => [
      rule,
      rows
        .filter((row) => row.rule === rule)
        .map(({ texts }) => Object.fromEntries(shown.map(([name], at) => [name, texts[at] ?? null]))),
    ]),
  );
}

/** The files with the most faulty rows or, where the fault is not in rows, the first files. */
export async function findFaultyFiles(
  workspace: Workspace,
  snapshot: Snapshot,
  rowScan?: RowScan,
): Promise<Result['faultyFiles']> {
  if (!('files' in snapshot)) return undefined;
  if (!rowScan?.rows.rejected || !('files' in rowScan.plan.snapshot))
    return snapshot.files.slice(0, LISTED_FILES).map(({ path }) => ({ path: plainPath(path), failedRows: 0 }));
  const files = await workspace.spark.rows<{ file: string; n: bigint }>(
    sql`SELECT file, count(1) AS n FROM ${faultyRows(workspace, rowScan)} WHERE ${hasError(rowScan.plan)}
      GROUP BY file ORDER BY n DESC, file LIMIT ${literal(LISTED_FILES)}`,
  );
  return files.map(({ file, n }) => ({ path: pathOfUri(file), failedRows: Number(n) }));
}

/** Why a value that looks fine is not of its type. */
function explainLoss({ plan }: RowScan, { check, members: [[name] = ['']] }: Rule, samples: Sample[] = []): string {
  const texts = check.kind === 'type' ? samples.flatMap((sample) => sample[name] ?? []) : [];
  const shows = (pattern: RegExp): boolean => texts.some((text) => pattern.test(text));
  const { family, zone } = plan.columns.find((column) => column.name === name)?.shape ?? {};
  if (family === 'integer' && shows(/\dE\+?(1[1-9]|[2-9]\d)\s*$/i))
    return ' A whole number such as 4.00638E+12 has lost digits, in a spreadsheet or a double.';
  if (shows(/:\d\d\.\d{6}0*[1-9]/)) return ' A timestamp keeps no more than six digits of a second.';
  return zone && shows(/\d[ T]0?[0-3]:\d\d/) ? ` A time that the clocks of ${zone} have skipped is none.` : '';
}

/** One finding for each rule that some row breaks or, if it has a tolerance, that the dataset breaks. */
export async function collectFindings(workspace: Workspace, rowScan: RowScan, sampleSize: number): Promise<Finding[]> {
  const { plan, failedRows, rows } = rowScan;
  const messages = plan.rules.map((rule, index) => {
    const failed = failedRows[index] ?? 0;
    if (rule.tolerance) return beyondTolerance(rule, failed, rows.read);
    return failed ? `${inRows(failed)}, ${describeFault(rule).replace(/\.$/, '')}.` : undefined;
  });
  const broken = rulesWhere(plan, (_, index) => messages[index]);
  const sampled = broken.filter((index) => failedRows[index]).slice(0, SAMPLED_RULES);
  const samples = await takeSamples(workspace, rowScan, sampled, sampleSize);
  return broken.map((index) => {
    const rule = plan.rules[index] as Rule;
    return {
      rule: rule.name,
      column: subjectOf(rule),
      severity: rule.severity,
      failedRows: rule.tolerance ? 0 : (failedRows[index] ?? 0),
      message: (messages[index] ?? '') + explainLoss(rowScan, rule, samples.get(index)),
      samples: samples.get(index) ?? [],
    };
  });
}
