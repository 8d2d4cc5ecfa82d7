import { type Contract, named } from '../../model/contract/contract.js';
import { placeName } from '../../model/paths.js';
import { BOUNDS, type Changes } from '../../model/request/changes.js';
import type { Place } from '../../model/request/request.js';
import { datasetFinding } from '../../model/result/result.js';
import { eventsPlace } from '../../model/run/strategies.js';
import { count } from '../../model/text.js';
import { sql } from '../../spark/sql.js';
import { asBadRequest, BadKey } from '../errors.js';
import { storeAny } from '../scratch.js';
import type { Snapshot } from '../sources/snapshot.js';
import { readTarget } from '../targets/check-target.js';
import type { LoadStamp } from '../targets/output-rows.js';
import { planValidation } from '../validation/plan.js';
import { castRows } from '../validation/rows.js';
import { unreadable, type ValidateOptions, type Validation, validate } from '../validation/validate.js';
import type { Workspace } from '../workspace.js';
import { eventFields } from './events.js';
import { feedContract } from './feed-contract.js';
import type { FeedRules } from './feed-rules.js';
import { countLive, type StagedMerge, stageMerge } from './merge.js';
import { tiesIn } from './new-events.js';
import { type FeedTables, LOGGED, readEvents, stageEvents, stageKnown } from './stage-events.js';

/** The events of a target that is gone are void. */
async function openTables(workspace: Workspace, place: Place): Promise<[FeedTables, StagedMerge['found']]> {
  const [target, log] = await Promise.all(
    [place, eventsPlace(place)].map((each) => readTarget(workspace, each).catch(asBadRequest('target'))),
  );
  if (log && !named(log.fields, LOGGED.seq))
    throw new BadKey(
      'target.changes',
      `needs ${placeName(eventsPlace(place))} for its events, and that is another table.`,
    );
  return [
    { target, log: target && log },
    { target: Boolean(target), log: Boolean(log) },
  ];
}

function checkHistory({ history }: Changes, place: Place, { target }: FeedTables): void {
  const hasBounds = Boolean(named(target?.fields, BOUNDS.from));
  if (target && hasBounds !== Boolean(history))
    throw new BadKey(
      'target.changes.history',
      `${placeName(place)} ${hasBounds ? 'keeps' : 'keeps no'} history, which cannot change. Use another target.`,
    );
}

export interface Feed {
  changes: Changes;
  place: Place;
  stamp: LoadStamp;
}

/** Validates rows as the events of a change feed, and works out what they would change. It writes only scratch data. */
export async function validateFeed(
  workspace: Workspace,
  snapshot: Snapshot,
  given: Contract,
  options: ValidateOptions,
  { changes, place, stamp }: Feed,
): Promise<Validation> {
  if (unreadable(snapshot).length) return validate(workspace, snapshot, given, options);
  const [tables, found] = await openTables(workspace, place);
  checkHistory(changes, place, tables);
  const stored = (named(tables.log?.fields, LOGGED.seq) ?? named(tables.target?.fields, BOUNDS.from))?.type;
  const { contract, sequence } = await feedContract(workspace, snapshot, given, changes, stored);
  const rules: FeedRules = { sequence, deleteWhen: changes.deleteWhen };
  if (rules.deleteWhen) {
    const { plan } = planValidation(snapshot, contract, options.extraColumns, { feed: rules });
    await workspace.spark.fields(sql`${castRows(workspace, plan)}`).catch(asBadRequest('target.changes.deleteWhen'));
  }
  const judge = async (name: string, feed: FeedRules, rows = snapshot) => {
    const validation = await validate(workspace, rows, contract, { ...options, name, feed });
    const { rowScan } = validation;
    return {
      ...validation,
      events:
        rowScan &&
        (await stageEvents(workspace, `${name}-events`, rowScan, { contract: given, changes, tables, stamp })),
    };
  };

  const first = await judge(options.name, rules);
  if (!first.events) return first;
  const { shape, name } = first.events;
  const known = await stageKnown(workspace, `${name}-known`, first.events, tables);
  // Only otherwise valid rows can tie, as only those would be known to another load.
  const hasTies = await storeAny(workspace, `${name}-ties`, tiesIn(shape, readEvents(workspace, name, shape), known));
  const fields = [...shape.key, ...(sequence.length ? [shape.fields.length] : [])].flatMap(
    (at) => eventFields(shape)[at] ?? [],
  );
  const ties = { name: `${name}-ties`, fields };
  const { events, rowScan, report, measured } = hasTies
    ? await judge(`${options.name}-tied`, { ...rules, ties }, first.rowScan?.plan.snapshot)
    : first;
  if (!events || !rowScan) return { report };

  const merge = await stageMerge(workspace, events.name, events, `${name}-known`);
  const liveRows = merge.counts.deleted || merge.spared ? await countLive(workspace, events, tables) : undefined;
  const doubt = `The key of a reject cannot be read, so ${count(merge.spared ?? 0, 'key')} that the snapshot lacks may be in it, and none is deleted.`;
  const findings = [...report.findings, ...(merge.spared ? [datasetFinding('changes.absent', 'warning', doubt)] : [])];
  return {
    report: { ...report, findings, changes: merge.counts },
    measured,
    rowScan: { ...rowScan, merge: { ...merge, liveRows, found } },
  };
}

/** The same merge from what the tables hold now, for a load that goes on after others may have written. */
export async function restageMerge(workspace: Workspace, merge: StagedMerge, place: Place): Promise<StagedMerge> {
  const name = `merge-${crypto.randomUUID()}`;
  const [tables] = await openTables(workspace, place);
  await stageKnown(workspace, `${name}-known`, merge.events, tables);
  return { ...merge, ...(await stageMerge(workspace, name, merge.events, `${name}-known`)) };
}
