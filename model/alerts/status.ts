import { describeTrouble, nameOfStanding } from './alert.js';
import type { Trouble } from './receivers.js';
import { type RunNote, type Standing, troublesOf } from './standing.js';

/** A line of `weir status`. */
export interface DatasetStatus extends Pick<Standing, 'dataset' | 'object' | 'owner'> {
  name: string;
  lastRun: Pick<RunNote, 'loadId' | 'kind' | 'status' | 'at' | 'rows'>;
  /** What needs attention, the worst first. */
  troubles: Trouble[];
  details: string[];
  /** What to run next. */
  command?: string;
}

function statusOf(standing: Standing, now: number): DatasetStatus {
  const { dataset, object, owner, last } = standing;
  const troubles = troublesOf(standing, now).filter((trouble) => trouble !== 'warn');
  const described = troubles.map((trouble) => describeTrouble(standing, trouble));
  return {
    dataset,
    object,
    name: nameOfStanding(standing),
    owner,
    lastRun: { loadId: last.loadId, kind: last.kind, status: last.status, at: last.at, rows: last.rows },
    troubles,
    details: [...new Set(described.flatMap(({ lines }) => lines))],
    command: described[0]?.command,
  };
}

/** Those that need attention first. A dataset's checks show beside its loads only while one is the latest run, or at fault. */
export function statusesOf(all: Standing[], now: number): DatasetStatus[] {
  const loaded = new Map(all.flatMap((each) => (each.isCheck ? [] : [[nameOfStanding(each), each.last.at]])));
  return all
    .filter(
      (each) =>
        !each.isCheck || each.last.at > (loaded.get(nameOfStanding(each)) ?? '') || statusOf(each, now).troubles.length,
    )
    .map((each) => statusOf(each, now))
    .sort((a, b) => Number(!a.troubles.length) - Number(!b.troubles.length) || a.name.localeCompare(b.name));
}
