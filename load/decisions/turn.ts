import type { LoadRow, TurnRow } from '../../governance/tables.js';
import { plainPath, type TableLocation } from '../../model/paths.js';
import { SWEEPER } from '../context/lease.js';

/** The same for all spellings of a place. Tables of one name in different schemas share it, which costs only a wait. */
export function turnName({ path, table = '' }: TableLocation): string {
  if (path === undefined) return `table ${table.toLowerCase().replace(/[`"[\]]|.*\./g, '')}`;
  const scheme = /^(?:(s3)[an]|(abfs|wasb)s):/i;
  return `path ${plainPath(path).replace(scheme, '$1$2:').replace(/\/+/g, '/').replace(/\/$/, '')}`;
}

/** A load that is being cleaned up may still be writing. One that has resumed has to take a new turn. */
export const isTurnHeld = (turn: Pick<TurnRow, 'claim'>, load: Pick<LoadRow, 'state' | 'claim'>): boolean =>
  load.state === 'open' && (load.claim === turn.claim || load.claim.startsWith(SWEEPER));
