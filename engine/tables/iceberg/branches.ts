import { setTimeout as sleep } from 'node:timers/promises';
import type { TableLocation } from '../../../model/paths.js';
import type { Transaction } from '../../../model/run/run.js';
import { SparkError } from '../../../spark/errors.js';
import { derivedId } from '../../../spark/ids.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, list, literal, numeral, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import { noRows } from '../../../spark/types.js';
import { markText } from '../marks.js';
import { callProcedure, icebergTable } from './catalog.js';
import { findTransaction, noteOn, readSnapshotsOf, transactionIn } from './marks.js';
import { ancestry, type IcebergSnapshot, type Snapshots, SUMMARY } from './snapshots.js';

/** The branches on which a transaction's attempts stage their work, and their removal. */

export const branchPrefix = ({ appId, version }: Transaction): string =>
  `weir_${derivedId(appId, version).replaceAll('-', '')}_`;

export const branchesOf = ({ refs }: Snapshots, transaction: Transaction): string[] =>
  [...refs.keys()].filter((name) => name.startsWith(branchPrefix(transaction)));

export const pairs = (options: TextOptions): Sql =>
  list(Object.entries(options).map(([key, value]) => sql`${literal(key)} = ${literal(value)}`));

export const inSummary = (summary: IcebergSnapshot['summary']): TextOptions =>
  Object.fromEntries(Object.entries(summary).map(([key, value]) => [`snapshot-property.${key}`, value]));

/** Spark 4.0 drops the options of an `INSERT` whose query reads the same table, so this names only its columns. */
export const appendNothing = async (spark: Spark, to: Sql, options: TextOptions): Promise<Sql> =>
  sql`INSERT INTO ${to} WITH (${pairs(options)}) ${noRows(await spark.fields(to))}`;

/** So that two who collide do not do so again. */
export const backOff = (tries: number): Promise<void> => sleep(Math.random() * 100 * tries);

/** The snapshots from these back that no reader has seen, and that no other branch or tag has. */
function unpublished(snapshots: Snapshots, heads: string[], branches: string[]): string[] {
  const others = [...snapshots.refs].flatMap(([name, id]) => (branches.includes(name) ? [] : id));
  const kept = new Set<string>();
  for (const start of [...others, ...snapshots.log.map(({ id }) => id)])
    for (let id: string | undefined = start; id && !kept.has(id); id = snapshots.all.get(id)?.parent) kept.add(id);
  return [...new Set(heads.flatMap((head) => ancestry(snapshots, head).flatMap(({ id }) => (kept.has(id) ? [] : id))))];
}

/** Once a snapshot has expired, nobody can publish it. With that time, no other snapshot goes. */
async function discardBranches(
  spark: Spark,
  table: TableLocation,
  snapshots: Snapshots,
  branches: string[],
  strays: string[],
): Promise<void> {
  for (const name of branches)
    await spark.rows(sql`ALTER TABLE ${icebergTable(table)} DROP BRANCH IF EXISTS ${identifier(name)}`);
  const ids = unpublished(
    snapshots,
    [...branches.flatMap((name) => snapshots.refs.get(name) ?? []), ...strays],
    branches,
  );
  if (ids.length === 0) return;
  await callProcedure(spark, table, 'expire_snapshots', {
    older_than: sql`TIMESTAMP '1970-01-02'`,
    snapshot_ids: sql`array(${list(ids.map((id) => sql`bigint(${numeral(id)})`))})`,
  }).catch((error: unknown) => {
    if (!/GC is disabled/.test(String(error))) throw error;
  });
}

async function tidyOnce(spark: Spark, table: TableLocation, transaction: Transaction, seen?: Snapshots): Promise<void> {
  const snapshots = seen ?? (await readSnapshotsOf(spark, table, transaction));
  if (!snapshots) return;
  const source = findTransaction(snapshots, transaction)?.summary[SUMMARY.source] ?? '';
  const bearer = noteOn(snapshots, source);
  if (bearer?.id === source) {
    const note = inSummary({ [SUMMARY.mark]: bearer.summary[SUMMARY.mark] ?? '', [SUMMARY.notes]: source });
    await spark.rows(await appendNothing(spark, icebergTable(table), note));
  }
  const own = [...snapshots.all.values()].filter((each) => transactionIn(each) === markText({ transaction }));
  const strays = own.map(({ id }) => id);
  await discardBranches(spark, table, snapshots, branchesOf(snapshots, transaction), strays);
}

const MOST_TRIES = 8;

/** Removes what the attempts have staged. What a table refuses to let go of changes no row, and its branch expires by itself. */
export async function tidyUp(
  spark: Spark,
  table: TableLocation,
  transaction: Transaction,
  seen?: Snapshots,
): Promise<void> {
  for (let tries = 1; tries <= MOST_TRIES; tries++) {
    try {
      return await tidyOnce(spark, table, transaction, tries === 1 ? seen : undefined);
    } catch (error) {
      if (!(error instanceof SparkError && error.isFinal)) throw error;
      await backOff(tries);
    }
  }
}
