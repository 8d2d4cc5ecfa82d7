import { select } from '../../engine/targets/check-target.js';
import type { Commit } from '../../engine/targets/commit.js';
import type { OutputRows } from '../../engine/targets/output-rows.js';
import { countStoredKeys } from '../../engine/validation/keys.js';
import { lookUpStored, lookupIn } from '../../engine/validation/lookups.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import { isPlannedInTurn } from '../../governance/turns.js';
import { IntegrityFailure } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import { count, quote } from '../../model/text.js';
import { sql } from '../../spark/sql.js';
import type { LoadContext } from '../context/context.js';
import { resetCommand } from '../decisions/feed.js';

function remedyOf({ load, policy }: LoadContext): string {
  const plain = 'Remove those rows from the target, and run it again';
  if (load.kind === 'reprocess') return plain;
  const anew = policy.pins === 'increment' ? `run ${resetCommand(load)} --held again` : 'load it under another id';
  return `${plain}. Or delete the rejects with its _load_id, and ${anew}`;
}

/**
 * A plan cannot change once a part of it has landed. So where the target may have gained keys since the plan was made,
 * the valid rows are held against it again, and stay out if it has any of theirs.
 */
export async function requireNewKeys(
  context: LoadContext,
  { plan }: RowScan,
  { commit, rows, isFirst }: { commit: Commit; rows: OutputRows; isFirst: boolean },
): Promise<void> {
  const { db, load, workspace } = context;
  if (commit.role !== 'valid' || !plan.rules.some(({ check }) => 'stored' in check)) return;
  const mayHaveLanded = !isFirst && !has(commit.format, 'versioned');
  if (!mayHaveLanded && (await isPlannedInTurn(db, load))) return;
  const stored = await lookUpStored(workspace, commit);
  const own = lookupIn({ rows: sql`(${select(rows, {})})`, fields: rows.columns });
  const taken = stored ? await countStoredKeys(workspace, plan, own, stored) : 0;
  if (taken)
    throw new IntegrityFailure(
      `${placeName(commit)} has gained ${count(taken, 'key')} of the load ${quote(load.loadId)} since that was validated` +
        `${mayHaveLanded ? ', perhaps by its own interrupted write' : ''}, so its valid rows are not written. ${remedyOf(context)}.`,
    );
}
