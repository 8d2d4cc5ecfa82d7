import type { Finding } from '../../model/result/result.js';
import { shorten } from '../../model/text.js';

export const STAGES = ['file_transformation', 'data_contract', 'business_rules', 'error_report'] as const;
export type Stage = (typeof STAGES)[number];

/** The finding of a file that another submission has published to the same target. */
export const REPEATED_FILE = 'file.repeated';

export const CATEGORIES = ['Bad value', 'Blank', 'Wrong format', 'Bad file'] as const;
export type Category = (typeof CATEGORIES)[number];
export type FailureLevel = 'record' | 'submission' | 'integrity';

/** One line of `errors/*.jsonl`, under DVE's names and in its order. */
export interface Message {
  Entity: string;
  Key: string;
  FailureType: FailureLevel;
  Status: 'error' | 'informational';
  ErrorType: string | null;
  ErrorLocation: string | null;
  ErrorMessage: string | null;
  ErrorCode: string | null;
  ReportingField: string | null;
  RecordIndex: number | null;
  Value: string | null;
  Category: Category | null;
}

/** A message that rejects the file before any record is validated. */
export const fileRejection = (code: string, message: string, more: Partial<Message> = {}): Message => ({
  Entity: 'Pre-validation',
  Key: '',
  FailureType: 'submission',
  Status: 'error',
  ErrorType: null,
  ErrorLocation: 'Whole File',
  ErrorMessage: message,
  ErrorCode: code,
  ReportingField: more.ErrorLocation ?? 'Whole File',
  RecordIndex: null,
  Value: null,
  Category: null,
  ...more,
});

export const malformedFile = (entity: string, message: string): Message =>
  fileRejection('MalformedFile', message, { Entity: entity });

export const REPORT_TYPES = ['File Rejection', 'Record Rejection', 'Warning'] as const;
export type ReportType = (typeof REPORT_TYPES)[number];

export function reportType({ Status, FailureType }: Message): ReportType {
  if (Status === 'informational') return 'Warning';
  return FailureType === 'record' ? 'Record Rejection' : 'File Rejection';
}

/** Messages of one kind. Their number is bounded by the dischema, not by the rows. */
export interface Tally {
  type: ReportType;
  entity: string;
  field: string | null;
  category: Category | null;
  code: string | null;
  count: number;
  first: Pick<Message, 'ErrorMessage' | 'RecordIndex' | 'Value'>[];
}

const SAMPLES = 3;

export function tally(tallies: Map<string, Tally>, message: Message): void {
  const { Entity: entity, ReportingField: field, Category: category, ErrorCode: code } = message;
  const type = reportType(message);
  const key = `${type}\0${entity}\0${field}\0${category}\0${code}`;
  const found = tallies.get(key) ?? { type, entity, field, category, code, count: 0, first: [] };
  tallies.set(key, found);
  if (found.count++ >= SAMPLES) return;
  const [ErrorMessage, Value] = [message.ErrorMessage, message.Value].map((text) => text && shorten(text, 300));
  found.first.push({ ErrorMessage: ErrorMessage ?? null, RecordIndex: message.RecordIndex, Value: Value ?? null });
}

export const total = (tallies: readonly Tally[], type: ReportType): number =>
  tallies.reduce((sum, each) => sum + (each.type === type ? each.count : 0), 0);

export const findingOf = ({ type, entity, field, code, count, first }: Tally): Finding => ({
  rule: [entity, field, code].filter(Boolean).join('.'),
  column: field ?? undefined,
  severity: type === 'Warning' ? 'warning' : 'error',
  failedRows: first[0]?.RecordIndex === null && type === 'File Rejection' ? 0 : count,
  message: first[0]?.ErrorMessage ?? 'The filter does not hold.',
  samples: first.flatMap(({ RecordIndex, Value }) =>
    RecordIndex === null && Value === null ? [] : { record: RecordIndex?.toString() ?? null, value: Value },
  ),
});
