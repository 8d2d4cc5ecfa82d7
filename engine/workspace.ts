import type { Options } from '../model/request/request.js';
import type { Spark } from '../spark/spark.js';
import type { TextOptions } from '../spark/sql.js';
import type { Snapshot } from './sources/snapshot.js';

/** What the engine leaves in a run's journal. */
export interface Memos {
  [counts: `scratch ${string}`]: Record<string, number>;
  [lookup: `snapshot ${string}`]: Snapshot;
}

/** What the engine needs of the run that it works for. */
export interface Workspace {
  spark: Spark;
  /** The run's own folder, which Spark can reach and the worker may not. */
  scratch: string;
  /** The stored outcome of `work`, which runs only if no earlier attempt finished it. */
  once<Name extends keyof Memos>(name: Name, work: () => Promise<Memos[Name]>): Promise<Memos[Name]>;
  /** A request's options as text, with the values of its secrets. */
  reveal(options: Options): TextOptions;
}

/**
 * Set on Weir's own session, so that results do not depend on how a cluster is configured. A server that refuses one is
 * refused in turn, unless spark/capabilities.ts lists that one as tuning or as worked around.
 */
export const SETTINGS: TextOptions = {
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.caseSensitive': 'false',
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.timestampType': 'TIMESTAMP_LTZ',
  'spark.sql.legacy.timeParserPolicy': 'CORRECTED',
  'spark.sql.legacy.javaCharsets': 'true',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.sources.partitionOverwriteMode': 'static',
  // A folder named `code=007` keeps its zeros.
  'spark.sql.sources.partitionColumnTypeInference.enabled': 'false',
  // A pinned list of 10,000 files would otherwise be looked up by 10,000 tasks.
  'spark.sql.sources.parallelPartitionDiscovery.parallelism': '16',
  // Bytes that `decode` cannot read would otherwise fail the job, where they should reject their row.
  'spark.sql.legacy.codingErrorAction': 'true',
  // Its cost grows with the square of the columns: minutes for a thousand.
  'spark.sql.constraintPropagation.enabled': 'false',
  // The JVM does not compile longer methods, which makes many rules several times slower.
  'spark.sql.codegen.hugeMethodLimit': '8000',
};

export const STREAM_SETTINGS: TextOptions = {
  ...SETTINGS,
  // Every batch adds small files. After a commit that leaves 50 of them, Delta packs them into files of up to 32 MB.
  'spark.databricks.delta.autoCompact.enabled': 'true',
  'spark.databricks.delta.autoCompact.maxFileSize': String(32 * 1024 * 1024),
  // Delta replays its log to look up each transaction id, by default in 50 tasks.
  'spark.databricks.delta.snapshotPartitions': '1',
};
