import { parseText } from '../formats/document.js';
import { readContract } from '../formats/odcs/contract.js';
import { describeFault } from '../model/contract/rules.js';
import type { Result } from '../model/result/result.js';
import type { RunReport, RunSummary } from '../model/result/run-report.js';
import { noBatches, withBatch } from '../model/result/stream.js';
import { findDocument } from './records.js';
import type { Db } from './store.js';

const TREND_RUNS = 30;
const SHOWN_BATCHES = 100;
const PAGE = 1000;

type Recorded = RunSummary & { key: string; dataset: string; contractHash: string | null };

const runs = (db: Db) =>
  db.selectFrom('runs').select(['key', 'kind', 'dataset', 'startedAt', 'finishedAt', 'contractHash', 'outcome']);

async function findRun(query: ReturnType<typeof runs>): Promise<Recorded[]> {
  return (await query.execute()).map(({ outcome, ...about }) => ({ ...JSON.parse(outcome), ...about }));
}

const newest = (query: ReturnType<typeof runs>, limit = 1): Promise<Recorded[]> =>
  findRun(query.orderBy('startedAt', 'desc').limit(limit));

/** The rules of the contract as it was used, in words. One that needs variables keeps its rules' names. */
async function readFaults(db: Db, { contractHash, contract }: Recorded): Promise<RunReport['faults']> {
  const read = contractHash
    ? readContract(parseText('', await findDocument(db, contractHash)).value, { object: contract?.object })
    : undefined;
  const rules = read && !read.problems ? read.value.rules.filter(({ tolerance }) => !tolerance) : [];
  return new Map(rules.map((rule) => [rule.name, describeFault(rule).replace(/\.$/, '')]));
}

/** A stream is recorded batch by batch, and may have had any number of them. */
async function ofStream(db: Db, loadId: string, last: Recorded): Promise<RunReport> {
  let totals = noBatches(loadId);
  let trend: Recorded[] = [];
  let { startedAt } = last;
  for (let after = { startedAt: '', key: '' }; ; ) {
    const later = runs(db)
      .where('dataset', '=', last.dataset)
      .where((is) => is(is.refTuple('startedAt', 'key'), '>', is.tuple(after.startedAt, after.key)));
    const page = await findRun(later.orderBy('startedAt').orderBy('key').limit(PAGE));
    const own = page.filter(({ batch, rows }) => batch?.stream === loadId && rows);
    if (trend.length === 0) startedAt = own[0]?.startedAt ?? startedAt;
    for (const batch of own) totals = withBatch(totals, batch as Result, Date.parse(batch.finishedAt));
    trend = [...trend, ...own].slice(-SHOWN_BATCHES);
    if (page.length < PAGE) break;
    after = page.at(-1) as Recorded;
  }
  const latest = trend.at(-1) ?? last;
  const passed = latest.passed?.filter((name) => !totals.findings.some(({ rule }) => rule === name));
  const run = { ...latest, ...totals, passed, startedAt, datasetVersion: undefined };
  return { run, trend, batches: totals.batches, faults: await readFaults(db, latest), parts: new Map() };
}

async function buildReport(db: Db, run: Recorded): Promise<RunReport> {
  const before = runs(db).where('dataset', '=', run.dataset).where('startedAt', '<=', run.startedAt);
  const parts: RunReport['parts'] = new Map();
  for (const { name, loadId, status } of run.assets ?? []) {
    const [load] = status === 'skipped' ? [] : await newest(runs(db).where('loadId', '=', loadId));
    if (load) parts.set(name, { run: load, trend: [], faults: await readFaults(db, load), parts: new Map() });
  }
  return { run, trend: (await newest(before, TREND_RUNS)).reverse(), faults: await readFaults(db, run), parts };
}

/** The newest run of a load id or, without one, the run that ended last. */
export async function readRunReport(db: Db, loadId?: string): Promise<RunReport | undefined> {
  const [run] = await (loadId === undefined
    ? findRun(runs(db).orderBy('finishedAt', 'desc').limit(1))
    : newest(runs(db).where('loadId', '=', loadId)));
  if (loadId === undefined && run?.batch) return ofStream(db, run.batch.stream, run);
  const [batch] = loadId === undefined ? [] : await newest(runs(db).where('loadId', '=', `${loadId}#0`));
  if (batch?.batch && !(run && run.kind !== 'stream')) {
    const report = await ofStream(db, batch.batch.stream, batch);
    if (!run || run.finishedAt < report.run.finishedAt) return report;
  }
  return run && buildReport(db, run);
}
