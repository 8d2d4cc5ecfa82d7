import { scratchFolder } from '../../engine/scratch.js';
import { checkTarget } from '../../engine/targets/check-target.js';
import type { Commit } from '../../engine/targets/commit.js';
import { hasFormat } from '../../engine/targets/formatted.js';
import { type LoadStamp, outputRows } from '../../engine/targets/output-rows.js';
import type { RowScan } from '../../engine/validation/row-scan.js';
import { expireFolder, SNAPSHOT_LIFE_MS } from '../../governance/retention.js';
import type { Contract } from '../../model/contract/contract.js';
import { DEFAULT_FORMAT, has } from '../../model/formats.js';
import { BOUNDS } from '../../model/request/changes.js';
import { REASON_COLUMNS } from '../../model/request/check-keys.js';
import { PROVENANCE } from '../../model/request/target.js';
import { isPublished } from '../../model/result/result.js';
import { OWN_PREFIX } from '../../model/run/run.js';
import type { PlannedOutput } from '../../model/run/strategies.js';
import { derivedId } from '../../spark/ids.js';
import type { LoadContext } from '../context/context.js';

export const stampFor = ({ load, request }: LoadContext): LoadStamp => ({
  loadId: load.loadId,
  time: Date.parse(load.startedAt),
  metadata: request.userMetadata,
  names: request.resultColumns,
  provenance: request.target?.provenance,
});

/** A `memory` target is a view of a Delta table in the work folder, which is removed a week after its last write. */
async function placeMemoryTarget(
  { services, db, load }: LoadContext,
  output: PlannedOutput,
): Promise<PlannedOutput & Pick<Commit, 'view' | 'format'>> {
  if (output.format !== 'memory') return { ...output, format: output.format };
  const { table: view = '', ...rest } = output;
  const path = scratchFolder(`${services.work}/memory`, derivedId(load.stream ?? load.loadId, view));
  await expireFolder(db, path, SNAPSHOT_LIFE_MS);
  return { ...rest, format: DEFAULT_FORMAT, path, view };
}

/** Looks at the output's table, so that one which cannot take the rows is found before anything is committed. */
export async function planCommit(
  context: LoadContext,
  rowScan: RowScan,
  contract: Contract | undefined,
  planned: PlannedOutput,
): Promise<Commit> {
  const output = await placeMemoryTarget(context, planned);
  const isReject = !isPublished(output);
  // Rows that a table holds already would break a new required column.
  const required = new Set(rowScan.plan.columns.filter(({ required }) => required).map(({ name }) => name));
  const mayAdd = (name: string): boolean =>
    isReject ||
    (Boolean(context.request.target?.provenance) && PROVENANCE.some((each) => each === name)) ||
    Object.values(context.request.resultColumns ?? REASON_COLUMNS).includes(name) ||
    (Boolean(contract?.id) && (!required.has(name) || output.mode === 'overwrite'));
  return {
    ...output,
    ...(await checkTarget(
      context.workspace,
      output,
      outputRows(context.workspace, rowScan, output, stampFor(context)),
      mayAdd,
    )),
    // The batches of a stream share an id, since Delta keeps each one in its log.
    transaction: {
      appId: `${OWN_PREFIX}${context.load.stream ?? context.load.loadId}:${isReject ? 'reject' : 'rows'}`,
      version: context.load.batch ?? 0,
    },
    partitionBy: isReject ? [] : (contract?.partitionBy ?? []),
    mergeKey: [...(contract?.primaryKey ?? []), ...(rowScan.merge?.events.shape.tracked ? [BOUNDS.from] : [])],
    formats: !isReject && has(output.format, 'textual') ? contract?.columns.filter(hasFormat) : undefined,
  };
}

/**
 * A store that was put back gives out the id of a reprocess again, which a table would skip. The list of the released
 * rejects, which is written first, has a new version for each reprocess that has landed.
 */
export function inTurn(commits: Commit[]): Commit[] {
  const version = Number(commits[0]?.after ?? -1) + 1;
  return commits.map((commit) => ({ ...commit, transaction: { ...commit.transaction, version } }));
}
