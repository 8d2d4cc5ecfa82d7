import { randomUUID } from 'node:crypto';
import { BadRequest } from '../../../model/errors.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { read, sql } from '../../../spark/sql.js';
import type { Workspace } from '../../workspace.js';
import { readHistory } from './history.js';

/** Delta's own writer honours transaction ids. Asking for its class takes no time, where a first trial takes seconds. */
async function runsDelta(spark: Spark): Promise<boolean> {
  const query = sql`SELECT java_method('org.apache.spark.sql.delta.DeltaOptions', 'TXN_APP_ID') AS name`;
  const [row] = await spark.rows(query).catch(() => []);
  return row?.name === 'txnAppId';
}

/** Some servers accept a transaction id and ignore it, so an unknown one has to commit twice under one id. */
export async function requireTransactions({ spark, scratch }: Workspace): Promise<void> {
  // This fails by name without Delta. What else a server makes of a folder that is not there says nothing.
  await readHistory(spark, { path: `${scratch}/none` }, 1).catch((error: unknown) => {
    if (!SparkError.isRefusal(error)) throw error;
  });
  // Delta on a Spark that is too new for it makes a first commit, and then cannot read it.
  if (!(await spark.capabilities()).isUntried && (await runsDelta(spark))) return;
  // A wrong token fails every call, which says nothing about the server's Delta.
  await spark.rows(sql`SELECT 1`);
  const trial = randomUUID();
  const path = `${scratch}/trial-${trial}`;
  const refuse = (cause: string): BadRequest =>
    new BadRequest(
      `The server at ${spark.session.channel.server} cannot land a load exactly once: ${cause} Use Apache Spark with Delta Lake.`,
    );
  const options = { txnAppId: trial, txnVersion: '0' };
  const write = { rows: sql`SELECT 1 AS n`, format: 'delta', path, mode: 'append', options } as const;
  try {
    await spark.run(`${trial} first`, write);
    await spark.run(`${trial} second`, write);
    const rows = await spark.rows(sql`SELECT * FROM ${read({ format: 'delta', paths: [path] })}`);
    if (rows.length !== 1) throw refuse("it ignores Delta's transaction ids.");
  } catch (error) {
    throw SparkError.isRefusal(error) ? refuse(error.message) : error;
  }
}
