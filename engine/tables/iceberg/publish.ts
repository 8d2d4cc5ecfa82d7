import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { IntegrityFailure } from '../../../model/errors.js';
import { placeName, type TableLocation } from '../../../model/paths.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, literal, numeral, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import { type Mark, markText } from '../marks.js';
import { appendNothing, backOff, branchesOf, branchPrefix, inSummary, tidyUp } from './branches.js';
import { callProcedure, findStem, icebergTable } from './catalog.js';
import { findTransaction, readSnapshotsOf, requireEvidence } from './marks.js';
import { type Snapshots, SUMMARY } from './snapshots.js';

/**
 * Iceberg has no transaction id that makes a second commit a no-op. So an attempt writes on a branch of its own, and
 * publishes that in one of two ways, each of which Iceberg checks within its commit:
 *
 * - A fast-forward fails if the table has moved since it was seen to lack the transaction.
 * - An append can then still be cherry-picked, which fails if the table has its `wap.id`. Other work is done again.
 *
 * Each step follows from the table's state alone, so any attempt can finish what another has staged.
 */
export interface Staging extends Mark {
  mode: 'append' | 'overwrite' | 'merge';
  /** A statement that cannot carry a mark, such as `MERGE`. */
  change?(branch: Sql): Sql;
  /** An `INSERT` with these options, which mark its snapshot. Default: one of no rows. */
  insert?(branch: Sql, options: TextOptions): Sql;
}

async function look(spark: Spark, table: TableLocation, { transaction }: Staging): Promise<Snapshots> {
  const snapshots = await readSnapshotsOf(spark, table, transaction);
  if (!snapshots) throw new IntegrityFailure(`${placeName(table)} was removed while the load wrote to it.`);
  return snapshots;
}

/** The operations have the branch's name, by which a retry waits for them. */
async function stage(spark: Spark, table: TableLocation, staging: Staging, name: string, base: string): Promise<void> {
  const { transaction, mode, change, insert } = staging;
  const branch = sql`${await findStem(spark, table)}.${identifier(`branch_${name}`)}`;
  if (change) await spark.run(`${name} change`, change(branch));
  const follows = change && { [SUMMARY.follows]: (await look(spark, table, staging)).refs.get(name) ?? 'nothing' };
  const marks = { [SUMMARY.staged]: markText({ transaction }), [SUMMARY.mark]: markText(staging) };
  const summary = { ...marks, ...follows, [SUMMARY.mode]: mode, [SUMMARY.base]: base };
  const options = inSummary(summary);
  await spark.run(name, insert?.(branch, options) ?? (await appendNothing(spark, branch, options)));
}

/** A write that is under way when its branch is dropped makes that branch anew, without the step before. */
function stateOf({ all, refs }: Snapshots, staging: Staging, name: string): 'open' | 'ahead' | 'behind' | 'broken' {
  const { summary = {}, parent } = all.get(refs.get(name) ?? '') ?? {};
  if (summary[SUMMARY.mark] !== markText(staging)) return 'open';
  if ((summary[SUMMARY.follows] ?? parent) !== parent) return 'broken';
  return summary[SUMMARY.base] === (refs.get('main') ?? '') ? 'ahead' : 'behind';
}

const isEnded = (error: unknown): error is SparkError => error instanceof SparkError && error.isFinal;

const MOST_STEPS = 30;

/** Returns when the table has the transaction, from this attempt or another. */
export async function publishOnce(spark: Spark, table: TableLocation, staging: Staging): Promise<void> {
  const { transaction } = staging;
  const awaited = new Set<string>();
  let snapshots = await look(spark, table, staging);
  const start = snapshots.refs.get('main');
  /** This attempt's branch, and whether its write has begun. */
  let own: { name: string; isWriting?: true } | undefined;

  async function takeStep(): Promise<unknown> {
    const branches = branchesOf(snapshots, transaction);
    const inState = (state: string): string[] => branches.filter((name) => stateOf(snapshots, staging, name) === state);
    const [[ahead], behind] = [inState('ahead'), inState('behind')];
    own = undefined;
    if (ahead) return callProcedure(spark, table, 'fast_forward', { branch: literal('main'), to: literal(ahead) });
    if (behind[0] && staging.mode === 'append') {
      const id = sql`bigint(${numeral(snapshots.refs.get(behind[0]) ?? '')})`;
      return callProcedure(spark, table, 'cherrypick_snapshot', { snapshot_id: id });
    }
    const running = inState('open').find((name) => !awaited.has(name));
    if (running) {
      awaited.add(running);
      // However it has ended, its branch says what came of it.
      for (const operation of [`${running} change`, running])
        await spark.join(operation).catch((error: unknown) => (isEnded(error) ? undefined : Promise.reject(error)));
      return undefined;
    }
    own = { name: `${branchPrefix(transaction)}${randomUUID().slice(0, 8)}` };
    awaited.add(own.name);
    const base = snapshots.refs.get('main');
    const from = base ? sql`AS OF VERSION ${numeral(base)}` : sql``;
    await spark.rows(
      sql`ALTER TABLE ${icebergTable(table)} CREATE BRANCH ${identifier(own.name)} ${from} RETAIN 7 DAYS`,
    );
    own.isWriting = true;
    return stage(spark, table, staging, own.name, base ?? '');
  }

  for (let steps = 1; !findTransaction(snapshots, transaction); steps++) {
    requireEvidence(snapshots, table, start);
    if (steps > MOST_STEPS) throw new Error(`${placeName(table)} keeps changing before the load can publish its rows.`);
    const before = snapshots.refs;
    const failure = await takeStep().then(
      () => undefined,
      (error: unknown) => (isEnded(error) ? error : Promise.reject(error)),
    );
    if (failure) await backOff(steps);
    snapshots = await look(spark, table, staging);
    if (!failure || findTransaction(snapshots, transaction)) continue;
    const isConflict = !own?.isWriting && !isDeepStrictEqual(before, snapshots.refs);
    if (isConflict && !SparkError.is(failure, /OPERATION_CANCELED/)) continue;
    // Nothing looks for a write that Spark has refused.
    if (failure.fault === 'request') await tidyUp(spark, table, transaction, snapshots);
    throw failure;
  }
  await tidyUp(spark, table, transaction, snapshots);
}
