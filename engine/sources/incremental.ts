import { type Contract, columnNames } from '../../model/contract/contract.js';
import { has } from '../../model/formats.js';
import type { Source } from '../../model/request/request.js';
import { BadKey } from '../errors.js';
import { askTableFormats } from '../tables/table-format.js';
import type { Workspace } from '../workspace.js';
import type { Checkpoints, Increment } from './increment.js';
import { latestOffsets, messageColumns, newMessages } from './kafka.js';
import { newFiles } from './new-files.js';
import { newRateRows, RATE_COLUMNS } from './rate.js';
import { emptySnapshot, NOTHING, type Snapshot } from './snapshot.js';

/** `contract` names the columns to look for, and `since` is when the stream or load started. */
export async function findIncrement(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
  { contract, since }: { contract?: Contract; since: number },
): Promise<Increment> {
  if (source.format === 'rate') return newRateRows(source, known, since, Date.now());
  if (source.format === 'kafka') return newMessages(workspace, source, known, contract);
  const ofTable = await askTableFormats(source, (format) => format.findIncrement(workspace, source, known));
  if (ofTable) return ofTable;
  if (source.path === undefined || has(source.format, 'versioned'))
    throw new BadKey('source', `there is no Delta table at ${source.path ?? source.table}.`);
  return newFiles(workspace, source.path, source, known, columnNames(contract));
}

/** The columns of a source that is read a piece at a time, without any rows. Files have none until they arrive. */
export async function pinSchemaOnly(workspace: Workspace, source: Source, contract?: Contract): Promise<Snapshot> {
  if (source.format === 'rate') return emptySnapshot(RATE_COLUMNS);
  if (source.format === 'kafka') {
    await latestOffsets(workspace, source);
    return emptySnapshot(messageColumns(contract, []));
  }
  const table = await askTableFormats(source, (format) => format.pin(workspace, { ...source, options: {} }, 'source'));
  return table ? emptySnapshot(table.columns) : NOTHING;
}
