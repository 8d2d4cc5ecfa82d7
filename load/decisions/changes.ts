import type { StagedMerge } from '../../engine/changes/merge.js';
import { type Changes, exceeds } from '../../model/request/changes.js';
import { isPublished } from '../../model/result/result.js';
import { blocked, eventsPlace, type PlannedOutput, type Verdict } from '../../model/run/strategies.js';
import { count, grouped } from '../../model/text.js';

/** The verdict on a change feed. Its events land before the merge, and only a steward lets too many deletes through. */
export function withEvents(verdict: Verdict, merge: StagedMerge, changes: Changes, isApproved: boolean): Verdict {
  const published = verdict.outputs.find(isPublished);
  if (!published) return verdict;
  if (published.role === 'all')
    return blocked('A change feed cannot publish faulty rows. Use the strategy block or split.');
  const { counts, spared = 0, liveRows = 0, added, found } = merge;
  const { maxDeleted = changes.snapshot ? '50%' : undefined } = changes;
  const deleted = counts.deleted + spared;
  if (!isApproved && deleted && maxDeleted !== undefined && exceeds(maxDeleted, deleted, liveRows))
    return blocked(
      `The load would delete ${grouped(deleted)} of ${count(liveRows, 'row')}, and maxDeleted allows ${maxDeleted}.`,
    );
  const others = verdict.outputs.filter((output) => output !== published);
  // Without an event, nothing shows the type of the sequence.
  if (!found.target && added === 0) return { ...verdict, outputs: others };
  const isVoid = found.log && !found.target;
  const place = { ...eventsPlace(published), ...(isVoid && { options: { overwriteSchema: true } }) };
  const events: PlannedOutput = { ...place, role: 'events', mode: isVoid ? 'overwrite' : 'append', rows: added };
  return { ...verdict, outputs: [...others, ...(added ? [events] : []), { ...published, isFeed: true }] };
}
