import { type Message, REPORT_TYPES, reportType, type Tally, total } from '../model/feedback.js';
import type { SubmissionResult } from '../model/submission.js';
import type { Sheet } from '../xlsx.js';

/** With its header and its last line, a sheet stays below Excel's 1,048,576 rows. */
const SHEET_ROWS = 1_000_000;

const shown = (value: string | number | null): string => String(value ?? 'None');

function statusText({ submissionResult, statistics }: SubmissionResult): string {
  if (submissionResult === 'processing_failed')
    return 'There was an issue processing the submission. Please contact support.';
  if (statistics.submissionRejections) return 'File has been rejected';
  if (statistics.recordRejections) return 'File has been accepted with record rejections';
  return `File has been accepted, ${statistics.warnings ? 'all records accepted with warnings' : 'no issues to report'}`;
}

const label = (key: string): string =>
  key === 'file_size'
    ? 'File Size (Bytes)'
    : key.replace(/(?:^|_)(.)/g, (_, first: string) => ` ${first.toUpperCase()}`).trim();

function summary(result: SubmissionResult, tallies: Tally[]): string[][] {
  const details = Object.entries({ submission_id: result.loadId, ...result.metadata });
  const entities = [...new Set(tallies.map(({ entity }) => entity))];
  const talliesOf = (entity: string): Tally[] => tallies.filter((each) => each.entity === entity);
  const count = (type: Tally['type'], entity: string): string => String(total(talliesOf(entity), type));
  const rows = [
    ['Data Summary'],
    ['Status', statusText(result)],
    ...details.flatMap(([key, value]) => (value === null || value === undefined ? [] : [[label(key), String(value)]])),
    ['Total Number of Records Processed', String(result.rows.read)],
    ...(result.status === 'block' ? [] : [['Total Number of Records Rejected', String(result.rows.rejected)]]),
    [],
    ['', ...entities],
    ...REPORT_TYPES.map((type) => [type, ...entities.map((entity) => count(type, entity))]),
  ];
  return [[], ...rows.map((row) => ['', ...row])];
}

export const aggregates = (tallies: Tally[]): Tally[] =>
  tallies.toSorted((a, b) => a.type.localeCompare(b.type, 'en') || b.count - a.count);

const DATA = [
  'Group',
  'Type',
  'Error Code',
  'Data Item Submission Name',
  'Errors and Warnings',
  'Record Index',
  'Value',
  'ID',
  'Category',
];

const cellsOf = (m: Message): string[] =>
  [
    m.Entity,
    reportType(m),
    m.ErrorCode,
    m.ReportingField,
    m.ErrorMessage,
    m.RecordIndex,
    m.Value,
    m.Key,
    m.Category,
  ].map(shown);

/** DVE's three sheets. `messages` gives as many as the tallies count, in batches. */
export async function buildErrorSheets(
  result: SubmissionResult,
  tallies: Tally[],
  messages: AsyncIterator<Message[]>,
  sheetRows = SHEET_ROWS,
): Promise<Sheet[]> {
  const whole = (name: string, rows: string[][], more: Partial<Sheet>): Sheet => ({
    name,
    isTable: true,
    sample: rows,
    rows: [rows],
    ...more,
  });
  const counts = aggregates(tallies).map(({ type, entity, field, category, code, count }) =>
    [type, entity, field, category, code, count].map(shown),
  );
  const sheets = Math.ceil(tallies.reduce((sum, { count }) => sum + count, 0) / sheetRows) || 1;
  let pending: Message[] = (await messages.next()).value ?? [];

  async function* data(isLast: boolean): AsyncGenerator<string[][]> {
    yield [DATA];
    for (let room = sheetRows; room > 0 && pending.length; ) {
      const taken = pending.splice(0, room);
      room -= taken.length;
      yield taken.map(cellsOf);
      if (pending.length === 0) pending = (await messages.next()).value ?? [];
    }
    if (!isLast) yield [['Errors continued on next sheet']];
  }

  const longest = tallies.map(({ entity, type, code, field, first: [first] }) =>
    [entity, type, code, field, first?.ErrorMessage ?? ''].map(shown),
  );
  const sample = [DATA, ...longest, ...pending.slice(0, 1000).map(cellsOf)];
  return [
    whole('Summary', summary(result, tallies), { isTable: false, merged: 'B2:G2' }),
    whole(
      'Error Summary',
      [['Type', 'Group', 'Data Item Submission Name', 'Category', 'Error Code', 'Count'], ...counts],
      {},
    ),
    ...Array.from({ length: sheets }, (_, at) => ({
      name: at ? `Error Data_${at + 1}` : 'Error Data',
      isTable: true,
      sample,
      rows: data(at === sheets - 1),
    })),
  ];
}
