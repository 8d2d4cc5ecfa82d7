import type { Db } from './store.js';
import { doNothing, type TurnRow } from './tables.js';

/** Whose turn it is to hold keys against a target. A row outlasts its turn, which ends when its load is closed. */

type Holder = Pick<TurnRow, 'claim'>;

export const findTurn = (db: Db, target: string): Promise<TurnRow | undefined> =>
  db.selectFrom('turns').selectAll().where('target', '=', target).executeTakeFirst();

/** False if another run has taken it since `previous` was read. */
export async function passTurn(db: Db, turn: TurnRow, previous?: Holder): Promise<boolean> {
  const passed = previous
    ? db
        .updateTable('turns')
        .set(turn)
        .where((where) => where.and({ target: turn.target, claim: previous.claim }))
        .returning('target')
    : db.insertInto('turns').values(turn).onConflict(doNothing).returning('target');
  return (await passed.execute()).length > 0;
}

export async function dropTurns(db: Db, { claim }: Holder): Promise<void> {
  await db.deleteFrom('turns').where('claim', '=', claim).execute();
}

export async function isPlannedInTurn(db: Db, { claim }: Holder): Promise<boolean> {
  const own = db.selectFrom('turns').select('target').where('claim', '=', claim).where('takenFor', '=', 'plan');
  return (await own.executeTakeFirst()) !== undefined;
}
