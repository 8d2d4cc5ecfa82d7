import { resolve } from 'node:path';
import { alertLines } from '../../formats/alerts.js';
import { statusHeadline, statusPage, troubleWords } from '../../formats/report/status.js';
import { readAllStandings } from '../../governance/alerts/standings.js';
import { now } from '../../governance/tables.js';
import { type DatasetStatus, statusesOf } from '../../model/alerts/status.js';
import { grouped } from '../../model/text.js';
import { saveFile } from '../save-file.js';
import { noRecords, withStore } from '../store.js';
import { EXIT, printable } from '../terminal/progress.js';
import { table } from '../terminal/table.js';

function cellsOf(each: DatasetStatus): string[] {
  const { at, kind, status, rows } = each.lastRun;
  return [
    each.name,
    at.slice(0, 16).replace('T', ' '),
    kind,
    status,
    rows ? grouped(rows.read) : '-',
    troubleWords(each),
  ];
}

const detailLines = ({ name, details, owner, command }: DatasetStatus): string[] =>
  command ? ['', name, ...alertLines({ lines: details, owner, command }).map((line) => `  ${line}`)] : [];

export default async function status({ out, json }: { out?: string; json?: boolean }): Promise<number> {
  const standings = await withStore(readAllStandings);
  if (!standings) throw noRecords();
  const datasets = statusesOf([...standings.values()], Date.now());
  const needsAttention = datasets.some(({ troubles }) => troubles.length);
  if (out) await saveFile('--out', resolve(out), statusPage(datasets, now()));
  const lines = [
    ...table([['Dataset', 'Last run (UTC)', 'Kind', 'Status', 'Rows', 'Attention'], ...datasets.map(cellsOf)]),
    ...datasets.flatMap(detailLines),
    '',
    `${statusHeadline(datasets)}.`,
  ];
  console.log(json ? JSON.stringify({ needsAttention, datasets }, null, 2) : lines.map(printable).join('\n'));
  return needsAttention ? EXIT.blocked : EXIT.ok;
}
