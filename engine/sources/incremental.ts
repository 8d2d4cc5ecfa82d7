import type { Contract } from '../../model/contract/contract.js';
import { has } from '../../model/formats.js';
import type { Source } from '../../model/request/request.js';
import { literal, render, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { BadKey } from '../errors.js';
import { askTableFormats } from '../tables/table-format.js';
import type { Workspace } from '../workspace.js';
import { type Checkpoints, type Consumer, type Increment, NO_INCREMENT } from './increment.js';
import { findBounds } from './kafka/bounds.js';
import { messageColumns } from './kafka/messages.js';
import { newMessages } from './kafka/new-messages.js';
import { newFiles } from './new-files.js';
import { emptySnapshot, NOTHING, type Snapshot } from './snapshot.js';

const RATE_COLUMNS: Field[] = [
  { name: 'timestamp', type: 'timestamp' },
  { name: 'value', type: 'bigint' },
];

/** The rows of Spark's source `rate`, which follow from the clock. None are due for a time before `since`. */
function newRateRows({ options }: Source, known: Checkpoints, since: number, now: number): Increment {
  const perSecond = Number(options.rowsPerSecond ?? 1);
  const [first = 0, due = 0]: number[] = JSON.parse(known.loaded.get('rate') ?? '[]');
  const arrived = Math.max(due, since);
  const rows = Math.floor(((now - arrived) * perSecond) / 1000);
  if (rows <= 0 || known.reserved.has('rate')) return NO_INCREMENT;
  const query = sql`SELECT timestamp_micros(${literal(Math.round(arrived * 1000))} + id * 1000000 DIV ${literal(perSecond)}), ${literal(first)} + id
    FROM range(0, ${literal(rows)}, 1, ${literal(Math.ceil(rows / 1_000_000))})`;
  return {
    checkpoints: [['rate', JSON.stringify([first + rows, arrived + (rows * 1000) / perSecond])]],
    snapshot: { format: 'generated', query: render(query), columns: RATE_COLUMNS },
    arrived,
  };
}

export async function findIncrement(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
  consumer: Consumer,
): Promise<Increment> {
  if (source.format === 'rate') return newRateRows(source, known, consumer.since, Date.now());
  if (source.format === 'kafka') return newMessages(workspace, source, known, consumer.contract);
  const ofTable = await askTableFormats(source, (format) => format.findIncrement(workspace, source, known));
  if (ofTable) return ofTable;
  if (source.path === undefined || has(source.format, 'versioned') || source.changeFeed)
    throw new BadKey(
      'source',
      `there is no ${source.path ? 'Delta table at' : 'Delta or Iceberg table'} ${source.path ?? source.table}.`,
    );
  return newFiles(workspace, source.path, source, known, consumer);
}

/** The columns of a source that is read a piece at a time, without any rows. Files have none until they arrive. */
export async function pinSchemaOnly(workspace: Workspace, source: Source, contract?: Contract): Promise<Snapshot> {
  if (source.format === 'rate') return emptySnapshot(RATE_COLUMNS);
  if (source.format === 'kafka') {
    await findBounds(workspace, source);
    return emptySnapshot(messageColumns(contract, []));
  }
  const table = await askTableFormats(source, (format) => format.pin(workspace, { ...source, options: {} }, 'source'));
  return table ? emptySnapshot(table.columns) : NOTHING;
}
