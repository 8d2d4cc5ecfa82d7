import type { Family } from '../contract/contract.js';
import type { FieldPath } from '../contract/rules.js';
import type { Result } from './result.js';

export const DLT_FORMS = ['dlt-sql', 'dlt-python', 'dlt-dict'] as const;
export const DLT_ACTIONS = ['drop', 'fail'] as const;
export const EMITS = ['checks', 'contract', ...DLT_FORMS] as const;

/** Of a column, or of something nested in one. A nested field is counted wherever its parent is present. */
export interface ColumnProfile {
  /** Such as `lines[].price`. */
  name: string;
  path: FieldPath;
  /** In the source, as Spark names it. */
  sourceType: string;
  /** Of text: the narrowest that all its values have. */
  logicalType: Family;
  /** Present for text that is not in ISO 8601 or plain numbers. */
  spelling?: string;
  count: number;
  nulls: number;
  /** Texts of nothing but spaces. */
  blanks: number;
  distinct: number;
  /** Of numbers, dates and timestamps, and of the sizes of arrays and maps. As text, which keeps every digit. */
  min?: string;
  max?: string;
  mean?: number;
  stddev?: number;
  /** Of text. */
  minLength?: number;
  maxLength?: number;
  /** The ten commonest values, each of up to 100 characters. */
  top: { value: string; count: number }[];
}

export interface Profile {
  /** Absent with `emit`. */
  columns?: ColumnProfile[];
  /** The text of the file that `emit` asks for. */
  emitted?: string;
}

export interface ProfileResult extends Result, Profile {}
