import { type Contract, columnNames } from '../../model/contract/contract.js';
import { has } from '../../model/formats.js';
import { plainPath } from '../../model/paths.js';
import type { Source } from '../../model/request/request.js';
import { datasetFinding } from '../../model/result/result.js';
import { count, some } from '../../model/text.js';
import { literal, render, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { BadKey } from '../errors.js';
import { askTableFormats } from '../tables/table-format.js';
import type { Workspace } from '../workspace.js';
import { pinFiles, sourceFiles } from './files.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from './increment.js';
import { latestOffsets, messageColumns, newMessages } from './kafka.js';
import { option } from './options.js';
import { emptySnapshot, NOTHING, type PinnedFile, type Snapshot } from './snapshot.js';

const stampOf = ({ size, modified }: PinnedFile): string => `${size} bytes at ${modified}`;

/** The oldest files first, so that a limit keeps the order of arrival. */
async function newFiles(
  workspace: Workspace,
  path: string,
  source: Source,
  known: Checkpoints,
  expected: readonly string[],
): Promise<Increment> {
  const free = (await sourceFiles(workspace, path, source)).files.filter((file) => !known.reserved.has(file.path));
  const changed = free.filter((file) => (known.loaded.get(file.path) ?? stampOf(file)) !== stampOf(file));
  const unseen = free.filter((file) => !known.loaded.has(file.path)).sort((a, b) => a.modified - b.modified);
  const files = unseen.slice(0, Number(option(source.options, 'maxFilesPerTrigger')) || undefined);
  const message = `${count(changed.length, 'file')} changed after being loaded, and will not be loaded again: ${some(changed.map((file) => plainPath(file.path)))}.`;
  return {
    checkpoints: [...files, ...changed].map((file) => [file.path, stampOf(file)]),
    // An empty file may still be on its way.
    snapshot: files.length
      ? await pinFiles(workspace, path, source, { files, empty: async () => [] }, expected)
      : undefined,
    notices: changed.length ? [datasetFinding('source.changed', 'warning', message)] : [],
    arrived: files[0]?.modified,
    more: files.length < unseen.length,
  };
}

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
