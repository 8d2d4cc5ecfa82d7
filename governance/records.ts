import { createHash } from 'node:crypto';
import { isPublished, type Result, type Undone, writtenVersion } from '../model/result/result.js';
import type { Outcome, Run, StoredOutcome } from '../model/run/run.js';
import { markFigures } from './figures.js';
import type { Db } from './store.js';
import { doNothing, type LoadRow, now, type Owner, type RunRow } from './tables.js';

export type RunRecord = StoredOutcome & Owner & Pick<RunRow, 'kind' | 'dataset' | 'startedAt' | 'finishedAt'>;

/** Stores a contract as it was used, and returns its hash. */
export async function keepDocument(db: Db, text: string): Promise<string> {
  const hash = createHash('sha256').update(text).digest('hex');
  await db.insertInto('documents').values({ hash, text }).onConflict(doNothing).execute();
  return hash;
}

export const findDocument = async (db: Db, hash: string): Promise<string> =>
  (await db.selectFrom('documents').select('text').where('hash', '=', hash).executeTakeFirstOrThrow()).text;

/** A load that resumes replaces the record of its stop. One that starts afresh adds a record. */
export async function saveRecord(
  db: Db,
  load: Omit<RunRow, 'status' | 'finishedAt' | 'contractHash' | 'writtenVersion' | 'outcome'> & Pick<LoadRow, 'stream'>,
  outcome: Outcome,
  contractHash: string | undefined,
): Promise<void> {
  const { key, claim, loadId, kind, dataset, namespace, workflowId, runId, startedAt } = load;
  const written = outcome.outputs.find(isPublished);
  const row = {
    key,
    claim,
    loadId,
    kind,
    dataset,
    namespace,
    workflowId,
    runId,
    startedAt,
    status: outcome.status,
    finishedAt: now(),
    contractHash: contractHash ?? null,
    writtenVersion: (written && (writtenVersion(written)?.version ?? outcome.datasetVersion)) ?? null,
    outcome: JSON.stringify(outcome),
  };
  // A stream that is started again unmended meets the same batch again.
  if (load.stream && outcome.status === 'block')
    await db.deleteFrom('runs').where('loadId', '=', loadId).where('status', '=', 'block').execute();
  await db
    .insertInto('runs')
    .values(row)
    .onConflict((conflict) => conflict.column('key').doUpdateSet(row))
    .execute();
}

/** For a pipeline or a submission, which claims no load id. A later record under the same key replaces it. */
export const saveUnclaimedRecord = (
  db: Db,
  run: Owner & Pick<RunRow, 'key' | 'kind' | 'dataset' | 'startedAt'>,
  outcome: Outcome,
): Promise<void> =>
  saveRecord(db, { ...run, claim: run.key, loadId: outcome.loadId, stream: null }, outcome, undefined);

/** The records of submissions that are between their first stage and their last. */
export const runningRecords = (db: Db): Promise<RunRow[]> =>
  db.selectFrom('runs').selectAll().where('status', '=', 'running').execute();

/** Changes nothing if a run has brought the record up to date since it was read. */
export async function failRecord(db: Db, { key, finishedAt, outcome }: RunRow, reason: string): Promise<void> {
  await db
    .updateTable('runs')
    .set({ status: 'failed', outcome: JSON.stringify({ ...JSON.parse(outcome), status: 'failed', reason }) })
    .where((where) => where.and({ key, finishedAt, status: 'running' }))
    .execute();
}

/** For a batch that waited for a steward, and was dropped. */
export async function forgetRecord(db: Db, key: string): Promise<void> {
  await db.deleteFrom('runs').where('key', '=', key).execute();
}

export async function findOutcome(db: Db, { loadId, claim }: Run): Promise<Outcome | undefined> {
  for (const table of ['loads', 'runs'] as const) {
    const query = db.selectFrom(table).select('outcome').where('loadId', '=', loadId).where('claim', '=', claim);
    const row = await query.executeTakeFirst();
    if (!row?.outcome) continue;
    const {
      rejectTypes: _types,
      rejectColumns: _columns,
      sourceDigest: _digest,
      ...outcome
    }: StoredOutcome = JSON.parse(row.outcome);
    return outcome;
  }
  return undefined;
}

/** What a load id has written. A stream's earlier batches are in the records alone, and a run that publishes none is not there. */
export async function findLanded(db: Db, loadId: string): Promise<{ key: string; outcome: Result } | undefined> {
  for (const table of ['loads', 'runs'] as const) {
    const rows = await db
      .selectFrom(table)
      .select(['key', 'outcome'])
      .where('loadId', '=', loadId)
      .orderBy('startedAt', 'desc')
      .execute();
    const found = rows
      .map(({ key, outcome }) => ({ key, outcome: JSON.parse(outcome ?? '{}') as Result }))
      .find(({ outcome }) => outcome.outputs?.length);
    if (found) return found;
  }
  return undefined;
}

export async function markUndone(db: Db, key: string, undone: Undone): Promise<void> {
  await markFigures(db, key, 'undone');
  for (const table of ['loads', 'runs'] as const) {
    const row = await db.selectFrom(table).select('outcome').where('key', '=', key).executeTakeFirst();
    if (row?.outcome)
      await db
        .updateTable(table)
        .set({ outcome: JSON.stringify({ undone, ...JSON.parse(row.outcome) }) })
        .where('key', '=', key)
        .execute();
  }
}

/** The newest runs first. */
export async function datasetHistory(db: Db, dataset: string, limit: number): Promise<RunRecord[]> {
  const rows = await db
    .selectFrom('runs')
    .select(['kind', 'dataset', 'startedAt', 'finishedAt', 'namespace', 'workflowId', 'runId', 'outcome'])
    .where('dataset', '=', dataset)
    .orderBy('startedAt', 'desc')
    .limit(limit)
    .execute();
  return rows.map(({ outcome, ...about }) => ({ ...about, ...JSON.parse(outcome) }));
}

/** Some of the ids, each by one look into the index. */
export async function datasets(db: Db, limit = 500): Promise<string[]> {
  const ids: string[] = [];
  const first = db.selectFrom('runs').select('dataset').orderBy('dataset').limit(1);
  while (ids.length < limit) {
    const last = ids.at(-1) ?? '';
    const next = await first.where('dataset', '>', last).executeTakeFirst();
    if (!next) break;
    ids.push(next.dataset);
  }
  return ids;
}

/** What was said of a version of a dataset when it was written. */
export interface StoredVerdict {
  status: string;
  reason?: string;
  loadId?: string;
  /** The path or table. */
  place?: string;
}

/** The newest first. Tables in several places can share a contract, and so an id. */
export async function verdictsOn(db: Db, dataset: string, writtenVersion: string): Promise<StoredVerdict[]> {
  const rows = await db
    .selectFrom('runs')
    .select('outcome')
    .where((where) => where.and({ dataset, writtenVersion }))
    .orderBy('startedAt', 'desc')
    .limit(100)
    .execute();
  return rows.map((row) => {
    const { status, reason, loadId, outputs }: Outcome = JSON.parse(row.outcome);
    const { path, table } = outputs.find(isPublished) ?? {};
    return { status, reason, loadId, place: path ?? table };
  });
}
