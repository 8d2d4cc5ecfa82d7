import type { TableLocation } from '../../../model/paths.js';
import type { Spark } from '../../../spark/spark.js';
import { list, literal, type Sql, sql } from '../../../spark/sql.js';
import { findStem, refresh, unlessAbsent } from './catalog.js';

/** What Weir reads in a snapshot's summary. Tables keep these keys, so they stay. */
export const SUMMARY = {
  /** Iceberg publishes no snapshot whose id here an ancestor has. Weir's is the transaction. */
  staged: 'wap.id',
  /** These two are all that a cherry-pick keeps of the staged snapshot's summary. */
  published: 'published-wap-id',
  source: 'source-snapshot-id',
  rows: 'added-records',
  mark: 'weir.mark',
  mode: 'weir.mode',
  /** The table's snapshot when the work began. */
  base: 'weir.base',
  /** Of a snapshot that ends work of two steps: that of the first. */
  follows: 'weir.follows',
  /** Of an empty snapshot that keeps the mark of a cherry-picked one: the source of that. */
  notes: 'weir.notes',
} as const;

export interface IcebergSnapshot {
  id: string;
  parent?: string;
  time: number;
  operation: string;
  summary: Partial<Record<(typeof SUMMARY)[keyof typeof SUMMARY], string>>;
}

export interface Snapshots {
  all: Map<string, IcebergSnapshot>;
  /** The snapshot of each branch and tag. */
  refs: Map<string, string>;
  /** What readers see, the newest first, as far back as it has not expired. */
  main: IcebergSnapshot[];
  /** When each snapshot became the current one, the newest first. */
  log: Pick<IcebergSnapshot, 'id' | 'time'>[];
}

/** From that snapshot back to the first, or to one whose parent has expired. */
export function ancestry({ all }: Pick<Snapshots, 'all'>, id?: string): IcebergSnapshot[] {
  const line = [];
  for (let each = all.get(id ?? ''); each; each = all.get(each.parent ?? '')) line.push(each);
  return line;
}

interface Row {
  kind: 'ref' | 'log' | 'snapshot';
  id: string;
  /** A ref's name, or a snapshot's parent. */
  other: string | null;
  time: bigint;
  operation: string;
  summary: IcebergSnapshot['summary'];
}

/** Undefined where there is no Iceberg table. A mark can be large, so it comes only with the snapshots of `withMark`. */
export async function readSnapshots(
  spark: Spark,
  table: TableLocation,
  withMark: Sql = sql`false`,
): Promise<Snapshots | undefined> {
  if (table.table === undefined || !(await refresh(spark, table))) return undefined;
  const stem = await findStem(spark, table);
  const small = list(Object.values(SUMMARY).flatMap((key) => (key === SUMMARY.mark ? [] : literal(key))));
  const rows = await spark
    .rows<Row>(
      sql`SELECT 'ref' AS kind, string(snapshot_id) AS id, name AS other, 0L AS time, NULL AS operation, NULL AS summary FROM ${stem}.refs
      UNION ALL SELECT 'log', string(snapshot_id), NULL, unix_millis(made_current_at), NULL, NULL FROM ${stem}.history
      UNION ALL SELECT 'snapshot', string(snapshot_id), string(parent_id), unix_millis(committed_at), operation,
        map_filter(summary, (key, value) -> key IN (${small}) OR (key = ${literal(SUMMARY.mark)} AND ${withMark})) FROM ${stem}.snapshots`,
    )
    .catch(unlessAbsent);
  if (!rows) return undefined;
  const of = (kind: Row['kind']): Row[] => rows.filter((row) => row.kind === kind);
  const all = new Map(
    of('snapshot').map(({ id, other, time, operation, summary }) => [
      id,
      { id, parent: other ?? undefined, time: Number(time), operation, summary: summary ?? {} },
    ]),
  );
  const refs = new Map(of('ref').map(({ other, id }) => [other ?? '', id]));
  // The three scans may see the table at different moments.
  if ([...refs.values()].some((id) => !all.has(id))) throw new Error(`${table.table} changed while it was read.`);
  const log = of('log').map(({ id, time }) => ({ id, time: Number(time) }));
  return { all, refs, main: ancestry({ all }, refs.get('main')), log: log.sort((a, b) => b.time - a.time) };
}
