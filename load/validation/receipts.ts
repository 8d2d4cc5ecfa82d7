import { digestOfSnapshot } from '../../engine/sources/pin.js';
import type { Snapshot } from '../../engine/sources/snapshot.js';
import { packCheckpoints } from '../../engine/tables/marks.js';
import type { Commit } from '../../engine/targets/commit.js';
import { readReserved } from '../../governance/ledger.js';
import { has } from '../../model/formats.js';
import { derivedId } from '../../spark/ids.js';
import type { LoadContext } from '../context/context.js';
import type { Contracts } from '../context/journal.js';
import { idempotencyFields } from '../decisions/claim.js';
import { feedOf } from '../decisions/feed.js';

/** Has each commit to a table say whose it is, and the last one what its run has loaded. */
export async function addReceipts(
  { db, load, request, policy }: LoadContext,
  { hashes }: Contracts,
  snapshot: Snapshot,
  commits: Commit[],
): Promise<Commit[]> {
  const { key, loadId } = load;
  const checkpoints = policy.pins === 'increment' ? await readReserved(db, key) : undefined;
  const asked = idempotencyFields(load.kind, JSON.parse(load.request));
  const input = derivedId(asked, hashes, digestOfSnapshot(snapshot) ?? key, checkpoints);
  const receipt = { key, load: loadId, input, feed: checkpoints && derivedId(feedOf(request)) };
  const last = { last: true, loaded: checkpoints && packCheckpoints(checkpoints) } as const;
  return commits.map((commit) =>
    has(commit.format, 'versioned')
      ? { ...commit, receipt: { ...receipt, ...(commit === commits.at(-1) && last) } }
      : commit,
  );
}
