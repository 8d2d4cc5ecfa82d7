import { resolve } from 'node:path';
import { Dc43 } from '../../governance/dc43.js';
import { runsIn } from '../../governance/dc43-records.js';
import { datasetHistory, datasets, type RunRecord } from '../../governance/records.js';
import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { allNotEnforced, type Draft } from '../../model/result/result.js';
import { type Trend, trendsOf } from '../../model/result/trends.js';
import { grouped } from '../../model/text.js';
import { configure } from '../../workers/config.js';
import { noRecords, withStore } from '../store.js';
import { EXIT, printable } from '../terminal/progress.js';
import { draftLines, notEnforcedLines } from '../terminal/result.js';
import { submissionLines } from '../terminal/submission.js';
import { table } from '../terminal/table.js';

interface History {
  dataset: string;
  /** The newest first. */
  runs: RunRecord[];
  drafts: Draft[];
  rules: Trend[];
}

const COUNTS = ['Read', 'Valid', 'Rejected', 'Written'];
const HEADER = ['Started (UTC)', 'Kind', 'Status', 'Contract', ...COUNTS, 'Version', 'Load id'];

const cellsOf = ({ status, review, rows, ...run }: RunRecord): string[] => [
  run.startedAt.slice(0, 19).replace('T', ' '),
  run.kind,
  run.undone
    ? `${status} (undone by ${run.undone.by})`
    : review
      ? `${status} (${review.decision}${review.by ? ` by ${review.by}` : ''})`
      : status,
  run.contract?.version ?? '-',
  ...[rows?.read, rows?.valid, rows?.rejected].map((n) => (n === undefined ? '-' : grouped(n))),
  run.outputs.map(({ role }) => role).join(', ') || '-',
  run.datasetVersion ?? '-',
  run.loadId,
];

const SHOWN_RUNS = 20;

const trendCells = ({ rule, failedRows, broken }: Trend): string[] => [
  `  ${rule}`,
  ...failedRows.map((n, at) => (n === null ? '-' : n === 0 && broken[at] ? 'x' : grouped(n))).slice(-SHOWN_RUNS),
];

function describeHistory({ runs, drafts, rules }: History): string {
  const trends = rules.filter(({ broken }) => broken.includes(true));
  return [
    ...table([HEADER, ...runs.map(cellsOf)]),
    ...(trends.length
      ? ['', 'Faulty rows by rule, the oldest run first (x: the dataset as a whole)', ...table(trends.map(trendCells))]
      : []),
    ...notEnforcedLines(allNotEnforced(runs.find(({ notEnforced }) => notEnforced) ?? {})),
    ...submissionLines(runs),
    ...drafts.flatMap(draftLines),
  ]
    .map(printable)
    .join('\n');
}

/** Those of the store, and those that only a dc43 service has. */
async function readRuns(dataset: string, limit: number): Promise<RunRecord[]> {
  const { catalogue } = configure();
  const own = (await withStore((db) => datasetHistory(db, dataset, limit))) ?? [];
  const shared = catalogue instanceof Dc43 ? await runsIn(catalogue, dataset) : [];
  const others = shared.filter(({ loadId }) => !own.some((run) => run.loadId === loadId));
  return [...own, ...others].sort((a, b) => Date.parse(b.startedAt) - Date.parse(a.startedAt)).slice(0, limit);
}

async function explainUnknown(dataset: string): Promise<BadRequest> {
  const known = await withStore(datasets);
  if (known) return new BadRequest(`No run of the dataset "${dataset}" is recorded${suggest(dataset, known)}`);
  return noRecords();
}

export default async function history(id: string, { limit, json }: { limit: number; json?: boolean }): Promise<number> {
  const byId = await readRuns(id, limit);
  const runs = byId.length ? byId : await readRuns(resolve(id), limit);
  if (!runs[0]) throw await explainUnknown(id);
  const drafts = new Map(
    runs.toReversed().flatMap(({ draft }) => (draft ? [[`${draft.id}@${draft.version}`, draft]] : [])),
  );
  const rules = trendsOf(runs.toReversed());
  const found: History = { dataset: runs[0].dataset, runs, drafts: [...drafts.values()], rules };
  console.log(json ? JSON.stringify(found, null, 2) : describeHistory(found));
  return EXIT.ok;
}
