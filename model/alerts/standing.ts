import type { Terms } from '../contract/contract.js';
import { type Finding, hasLanded, isPublished, type RowCounts, unusualFindings } from '../result/result.js';
import type { Outcome } from '../run/run.js';
import { shorten } from '../text.js';
import { TROUBLES, type Trouble } from './receivers.js';

/** What may be told of a run. It has no reason, and no message of a rule, since those can quote the data. */
export interface RunNote {
  loadId: string;
  kind: string;
  status: Outcome['status'];
  /** When it ended, in ISO 8601. */
  at: string;
  /** Of a run that has no record. */
  workflowId?: string;
  /** Of a batch. */
  stream?: string;
  rows?: RowCounts;
  /** The worst that it broke. */
  rules: Pick<Finding, 'rule' | 'failedRows'>[];
  /** In words. */
  unusual: string[];
  troubles: Trouble[];
  /** It wrote to the target. */
  hasPublished: boolean;
}

export interface Tracked extends Terms {
  dataset: string;
  /** Checks stand apart, so that one which passes does not hide a load that is blocked. */
  isCheck?: boolean;
  /** By `watch.expectEvery`, and 0 for a watch without it. */
  askedMs?: number;
}

/** How a dataset stands, and what its receivers know of that. The store keeps it as JSON. */
export interface Standing extends Tracked {
  /** When its last load landed or, before any has, its first run ended. */
  since: string;
  /** The latest slot that has landed, in milliseconds since 1970. */
  slot?: number;
  last: RunNote;
  /** Each with the latest run that had it. One with `until` ends then, unless it comes back. */
  troubles: Partial<Record<Trouble, { run: RunNote; until?: string }>>;
  /** By the receiver's name. `incident` lasts from the first alert to the all-clear, and `turn` counts its messages. */
  told: Record<string, { incident: string; turn: number; troubles: Trouble[] }>;
}

export const seriesKey = ({ dataset, object, isCheck }: Tracked): string =>
  JSON.stringify([dataset, object ?? '', Boolean(isCheck)]);

const MOST_LISTED = 5;

export function noteOf(outcome: Outcome, about: Pick<RunNote, 'kind' | 'at' | 'workflowId'>): RunNote {
  const { loadId, rows, batch, source } = outcome;
  const unusual = unusualFindings(outcome);
  const findings = [...(source?.status === 'block' ? [] : (source?.findings ?? [])), ...(outcome.findings ?? [])];
  const rules = findings
    .filter((finding) => !unusual.includes(finding))
    .toSorted((a, b) => a.severity.localeCompare(b.severity) || b.failedRows - a.failedRows);
  // Neither lets a stream publish any more.
  const status = batch?.rerouted || batch?.intervention?.action === 'halt' ? 'block' : outcome.status;
  const has = (trouble: Trouble): boolean =>
    trouble === 'unusual' ? unusual.length > 0 : trouble === status && (status !== 'warn' || rules.length > 0);
  return {
    ...about,
    loadId,
    status,
    stream: batch?.stream,
    rows,
    rules: rules.slice(0, MOST_LISTED).map(({ rule, failedRows }) => ({ rule: shorten(rule, 200), failedRows })),
    unusual: unusual.slice(0, MOST_LISTED).map(({ message }) => message),
    troubles: TROUBLES.filter(has),
    hasPublished: outcome.outputs.some(isPublished),
  };
}

export interface Circumstances {
  /** Another run of the dataset waits for a steward. */
  othersWait?: boolean;
  /** How long a stream has to stay clean before its warnings are over, so that it does not send one for each batch. */
  calmMs?: number;
  /** The run's own, where it has one. */
  slot?: number;
}

/** The standing after one more run. */
export function afterRun(
  before: Standing | undefined,
  subject: Tracked,
  run: RunNote,
  { othersWait, calmMs, slot }: Circumstances = {},
): Standing {
  const troubles = { ...before?.troubles };
  const hasPassed = hasLanded(run);
  if (hasPassed) for (const trouble of ['failed', 'block'] as const) delete troubles[trouble];
  if (!othersWait) delete troubles.waiting;
  // A load that found no new input says nothing of the data.
  if (hasPassed && (run.hasPublished || run.rows?.read))
    for (const trouble of ['unusual', 'warn'] as const) {
      const open = troubles[trouble];
      const until = new Date(Date.parse(run.at) + (calmMs ?? 0)).toISOString();
      troubles[trouble] = open && calmMs ? { until, ...open } : undefined;
    }
  for (const trouble of run.troubles) troubles[trouble] = { run };
  // A backfill is not the load that was waited for.
  const hasCome = hasPassed && run.hasPublished && !(slot !== undefined && slot < (before?.slot ?? slot));
  const since = before && !hasCome ? before.since : run.at;
  const latest = hasCome && slot !== undefined ? Math.min(slot, Date.parse(run.at)) : before?.slot;
  // A load by hand, without `watch`, does not call off the next one.
  const askedMs = subject.askedMs ?? before?.askedMs;
  // A halt cancels a stream's wait for input, which says nothing of its last batch.
  const isHalt = run.kind === 'stream' && run.status === 'cancelled' && before && !before.troubles.waiting;
  return {
    ...subject,
    askedMs,
    since,
    slot: latest,
    last: isHalt ? before.last : run,
    troubles,
    told: before?.told ?? {},
  };
}

export const expectedEvery = ({ isCheck, askedMs, everyMs }: Tracked): number =>
  (!isCheck && (askedMs || everyMs)) || Number.POSITIVE_INFINITY;

/** No load takes just as long as the one before. */
const GRACE = 0.1;

/** Those that hold at that time, in milliseconds since 1970. The worst is first. */
export const troublesOf = (standing: Standing, now: number): Trouble[] =>
  TROUBLES.filter((trouble) => {
    if (trouble === 'late') return now > Date.parse(standing.since) + expectedEvery(standing) * (1 + GRACE);
    const open = standing.troubles[trouble];
    return open && !(open.until && Date.parse(open.until) <= now);
  });
