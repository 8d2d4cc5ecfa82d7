import type { Watermark } from '../../engine/tables/marks.js';
import { findLoadedItems, findSpentId } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import { moveWatermarks, type WatermarkMove } from '../../governance/watermarks.js';
import { IntegrityFailure } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import { placesOf } from '../../model/request/places.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { count, quote, some } from '../../model/text.js';
import type { LoadContext } from '../context/context.js';
import { loadIdOf, repeatedRuns } from '../decisions/catch-up.js';
import { feedOf, resetCommand } from '../decisions/feed.js';
import { adoptRuns, type Inspection, inspectTarget } from './inspect-target.js';

export interface Alignment {
  notices: Finding[];
  watermarks?: WatermarkMove<Watermark>;
}

const tableOf = ({ request }: LoadContext): string => placeName(placesOf(request).valid ?? {});

function noticesOf(context: LoadContext, { lost, runs, takenBack, fate }: Inspection, repeated: string[]): Finding[] {
  const [table, reset] = [tableOf(context), resetCommand(context.load)];
  const ids = some([...new Set(takenBack.map((mark) => quote(loadIdOf(mark, context.load.stream !== null))))]);
  const isSure = takenBack.every(({ state }) => state === 'undone');
  const messages = {
    'store.behind':
      lost.length > 0 &&
      `${table} is ahead of the store, which has caught up with ${count(runs.length, 'run')} from it${runs.length ? `: ${some(runs.map(({ load }) => quote(load)))}` : ''}. Their input is not loaded again, and their records are lost.`,
    'target.doubled':
      repeated.length > 0 &&
      `${table} may have rows twice: another run has loaded the input of ${some(repeated.map(quote))} again, since the store had lost it.`,
    'target.restored': takenBack.length
      ? `${table} was restored, which ${isSure ? 'took' : 'may have taken'} back the rows of ${ids}. They stay missing unless you run: ${reset} --restored`
      : fate === 'replaced' &&
        `${table} lacks versions that it had, so it is an older copy or a new table. Rows that were loaded may be missing. To load all again, remove it and run: ${reset} --from start`,
    'target.removed':
      fate === 'removed' &&
      !context.policy.rebuildsTarget &&
      `${table} is gone, and gets only what is new. To load all again, remove it and run: ${reset} --from start`,
  };
  return Object.entries(messages).flatMap(([rule, message]) =>
    message ? datasetFinding(rule, 'warning', message) : [],
  );
}

/** The tables outlast a store that is put back, so they have the last word on what was loaded. */
export async function alignWithTarget(context: LoadContext): Promise<Alignment> {
  const { db, load, request, policy, workspace } = context;
  if (!policy.persists) return { notices: [] };
  const feed = feedOf(request);
  for (;;) {
    const inspection = await inspectTarget(db, workspace.spark, request);
    const { lost, runs, doubts, nextBatch, watermarks } = inspection;
    const repeated = runs.length ? repeatedRuns(runs, await findLoadedItems(db, feed)) : [];
    const notices = noticesOf(context, inspection, repeated);
    if (lost.length === 0) return { notices, watermarks };
    if (doubts.length)
      throw new IntegrityFailure(
        `${tableOf(context)} is ahead of the store, which cannot catch up: ${some(doubts)}. Put back a newer store, or delete the rows of those loads and run: ${resetCommand(context.load)} --from ledger. With --from now, all that the source has counts as loaded.`,
      );
    const isFirst = await db.transaction().execute(async (transaction) => {
      if (!(await moveWatermarks(transaction, feed, watermarks))) return false;
      await adoptRuns(transaction, feed, inspection);
      if (load.stream !== null) await updateLoad(transaction, load, { batch: nextBatch });
      return true;
    });
    if (isFirst) return { notices, watermarks: { from: watermarks.to, to: watermarks.to } };
  }
}

/** A lost run's id takes no new input: the table would skip the commit, and the rejects would share their ids. */
export async function checkSpentId(context: LoadContext): Promise<Finding[]> {
  const { db, load, request } = context;
  const spent = load.stream === null ? await findSpentId(db, feedOf(request), load.loadId) : undefined;
  const lostRun = `${quote(load.loadId)} has written to ${tableOf(context)} in a run that the store has lost`;
  if (spent === 'given up') throw new IntegrityFailure(`${lostRun}, and was given up. Load under another loadId.`);
  return spent ? [datasetFinding('load.landed', 'warning', `${lostRun}. What is new waits for another loadId.`)] : [];
}
