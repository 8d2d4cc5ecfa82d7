import { resolve } from 'node:path';
import { reportPage } from '../../formats/report/page.js';
import { readRunReport } from '../../governance/run-report.js';
import { BadRequest } from '../../model/errors.js';
import { quote } from '../../model/text.js';
import { saveFile } from '../save-file.js';
import { noRecords, withStore } from '../store.js';
import { EXIT, printable } from '../terminal/progress.js';
import { nearby } from '../terminal/result.js';

export default async function report(
  given: string | undefined,
  { out, json }: { out?: string; json?: boolean },
): Promise<number> {
  const found = await withStore(async (db) => ({ report: await readRunReport(db, given) }));
  if (!found?.report)
    throw found && given !== undefined
      ? new BadRequest(`No run with the load id ${quote(given)} is recorded. "weir history DATASET" lists the ids.`)
      : noRecords();
  const { loadId, status } = found.report.run;
  const path = resolve(out ?? `report-${loadId.replace(/[^\p{L}\d_.-]+/gu, '-').slice(0, 60)}.html`);
  await saveFile('--out', path, reportPage(found.report));
  console.log(
    json ? JSON.stringify({ loadId, status, report: path }, null, 2) : printable(`The report is ${nearby(path)}`),
  );
  return EXIT.ok;
}
