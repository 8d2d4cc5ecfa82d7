import { relation } from './plan.js';
import type { Spark } from './spark.js';
import type { Sql } from './sql.js';

interface Drained {
  isEmpty: boolean;
  /** Where the source stands afterwards, in its own terms. */
  endOffset: unknown;
  /** Where it ends, if it tells. */
  latestOffset: unknown;
}

const parsed = (offset: unknown): unknown => (typeof offset === 'string' ? JSON.parse(offset) : offset);

/**
 * Stores as Parquet all that a streaming source has, by a query that then ends. In a `folder` that is not new, it goes on
 * from where it stood. `keepsLimits` has it heed the source's limits on a batch.
 * The query carries the client's tag, so `stop` ends it too.
 */
export async function drain(spark: Spark, rows: Sql, folder: string, keepsLimits = false): Promise<Drained> {
  const options = { path: folder, checkpointLocation: `${folder}-checkpoint` };
  // Databricks documents only this trigger for serverless. It may take several batches.
  const trigger = keepsLimits || spark.session.channel.isServerless ? { availableNow: true } : { once: true };
  const input = relation(rows, await spark.capabilities());
  const started = await spark.send({ writeStreamOperationStart: { input, format: 'parquet', options, ...trigger } });
  const [queryId] = started.flatMap((reply) => reply.writeStreamOperationStartResult?.queryId ?? []);
  await spark.send({ streamingQueryCommand: { queryId, awaitTermination: {} } });
  const replies = await spark.send({ streamingQueryCommand: { queryId, recentProgress: true } });
  const batches: ({ numInputRows?: number } & Partial<Drained>)[] = replies
    .flatMap((reply) => reply.streamingQueryCommandResult?.recentProgress?.recentProgressJson ?? [])
    .flatMap((json) => JSON.parse(json).sources ?? []);
  const { endOffset, latestOffset } = batches.at(-1) ?? {};
  if (!endOffset) throw new Error('A streaming query was stopped before it had read its batch.');
  // Spark remembers 100 batches, so a full list may lack those that had the rows.
  const isEmpty = batches.length < 100 && batches.every(({ numInputRows }) => numInputRows === 0);
  return { isEmpty, endOffset: parsed(endOffset), latestOffset: parsed(latestOffset) };
}
