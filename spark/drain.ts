import { relation } from './plan.js';
import type { Spark } from './spark.js';
import type { Sql } from './sql.js';

interface Drained {
  isEmpty: boolean;
  /** Where the source stands afterwards, in its own terms. */
  endOffset: unknown;
}

/**
 * Stores as Parquet all that a streaming source has, by a query that then ends. `folder` has to be new.
 * The query carries the client's tag, so `stop` ends it too.
 */
export async function drain(spark: Spark, rows: Sql, folder: string): Promise<Drained> {
  const options = { path: folder, checkpointLocation: `${folder}-checkpoint` };
  // Databricks documents only this trigger for serverless. It may take several batches.
  const trigger = spark.session.channel.isServerless ? { availableNow: true } : { once: true };
  const input = relation(rows, await spark.capabilities());
  const started = await spark.send({ writeStreamOperationStart: { input, format: 'parquet', options, ...trigger } });
  const [queryId] = started.flatMap((reply) => reply.writeStreamOperationStartResult?.queryId ?? []);
  await spark.send({ streamingQueryCommand: { queryId, awaitTermination: {} } });
  const replies = await spark.send({ streamingQueryCommand: { queryId, recentProgress: true } });
  const batches: { numInputRows?: number; endOffset?: unknown }[] = replies
    .flatMap((reply) => reply.streamingQueryCommandResult?.recentProgress?.recentProgressJson ?? [])
    .flatMap((json) => JSON.parse(json).sources ?? []);
  const { endOffset } = batches.at(-1) ?? {};
  if (!endOffset) throw new Error('A streaming query was stopped before it had read its batch.');
  // Spark remembers 100 batches, so a full list may lack those that had the rows.
  const isEmpty = batches.length < 100 && batches.every(({ numInputRows }) => numInputRows === 0);
  return { isEmpty, endOffset: typeof endOffset === 'string' ? JSON.parse(endOffset) : endOffset };
}
