import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { asBadRequest } from '../../engine/errors.js';
import { isNothing, isSchemaOnly } from '../../engine/sources/snapshot.js';
import { tableFormat } from '../../engine/tables/table-format.js';
import { findLoad } from '../../governance/loads.js';
import type { LoadRow, TurnRow } from '../../governance/tables.js';
import { dropTurns, findTurn, isPlannedInTurn, passTurn } from '../../governance/turns.js';
import { TARGET_BUSY } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import { changesOf } from '../../model/request/changes.js';
import { placesOf } from '../../model/request/places.js';
import type { Place, Request } from '../../model/request/request.js';
import { quote } from '../../model/text.js';
import { type LoadContext, requireEntry } from '../context/context.js';
import { pause } from '../context/heartbeat.js';
import { isOwnerAlive } from '../context/lease.js';
import { isTurnHeld, turnName } from '../decisions/turn.js';
import { recoverLoad } from '../lifecycle/recover.js';

/** Loads that hold their keys against one target, or merge events into it, take turns, each from its look at the stored keys until it is closed. */

const POLL_MS = 100;
/** The step then fails and is tried again, since the holder may need its slot on the worker. */
const PATIENCE_MS = 5000;

const takesTurns = (request: Request): unknown => request.target?.uniqueAcrossLoads || changesOf(request);

async function needsTurn(context: LoadContext): Promise<boolean> {
  if (!takesTurns(context.request) || !context.policy.persists) return false;
  const [{ target }, snapshot] = [await requireEntry(context, 'contracts'), await requireEntry(context, 'snapshot')];
  return (
    Boolean(changesOf(context.request) ?? target?.rules.some(({ check }) => 'stored' in check)) &&
    !isSchemaOnly(snapshot) &&
    !isNothing(snapshot)
  );
}

/** Undefined once the turn is this run's. */
async function tryTurn({ db }: LoadContext, wanted: TurnRow): Promise<LoadRow | undefined> {
  for (;;) {
    const turn = await findTurn(db, wanted.target);
    if (turn?.claim === wanted.claim) return undefined;
    const holder = turn && (await findLoad(db, turn.loadId));
    if (holder && isTurnHeld(turn, holder)) return holder;
    if (await passTurn(db, wanted, turn)) return undefined;
  }
}

async function awaitTurn(context: LoadContext, wanted: TurnRow, place: Place): Promise<void> {
  const activity = Context.current();
  let holder = await tryTurn(context, wanted);
  if (holder && !(await isOwnerAlive(activity.client, holder))) await recoverLoad(context.services, context.db, holder);
  for (const until = Date.now() + PATIENCE_MS; holder; holder = await tryTurn(context, wanted)) {
    if (Date.now() > until) {
      const message = `The load ${quote(holder.loadId)} holds its keys for ${placeName(place)}, and this one waits for its turn.`;
      throw Object.assign(ApplicationFailure.create({ message, type: TARGET_BUSY, category: 'BENIGN' }), { stack: '' });
    }
    await pause(POLL_MS);
  }
}

export async function takeTurn(context: LoadContext, takenFor: TurnRow['takenFor']): Promise<void> {
  const { db, load, request, workspace } = context;
  if (!(await needsTurn(context)) || (takenFor === 'commit' && (await isPlannedInTurn(db, load)))) return;
  const place = placesOf(request).valid as Place;
  const own = { loadId: load.loadId, claim: load.claim, takenFor };
  await awaitTurn(context, { ...own, target: turnName(place) }, place);
  if (place.path !== undefined) return;
  // Others may write to the table by its path. Names come first for everyone, so no two wait for each other.
  const path = await tableFormat(place.format)?.findPath(workspace.spark, place).catch(asBadRequest('target'));
  if (path) await awaitTurn(context, { ...own, target: turnName({ path }) }, place);
}

/** For a run that goes on waiting for its steward. An approval looks at the keys again. */
export async function leaveTurn({ db, load, request }: LoadContext): Promise<void> {
  if (takesTurns(request)) await dropTurns(db, load);
}
