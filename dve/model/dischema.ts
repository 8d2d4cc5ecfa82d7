import type { NotEnforced } from '../../model/contract/contract.js';
import type { Category, FailureLevel } from './feedback.js';

/** A dischema of NHS DVE, with its names looked up and its parameters filled in. */
export interface Dischema {
  datasets: Dataset[];
  /** By the field's dotted path. */
  details: Record<string, Partial<Record<Category, Detail>>>;
  references: Record<string, { table: string } | { path: string }>;
  /** The entity that the statistics count, if the parameters name one. */
  main?: string;
  rules: Step[];
  filters: Filter[];
  postFilterRules: Step[];
  notEnforced: NotEnforced[];
}

export const RECORD_INDEX = '__record_index__';
export const REFERENCE = 'refdata_';
export const ORIGINAL = 'Original';

export interface Dataset {
  name: string;
  members: DeclaredField[];
  reportingFields: string[];
  /** By the extension, with its dot. */
  readers: Record<string, Reader>;
}

export interface DeclaredField {
  name: string;
  shape: DeclaredType;
  isMandatory: boolean;
}

export type DeclaredType =
  Scalar | { kind: 'array'; items: DeclaredType } | { kind: 'struct'; members: DeclaredField[] };

export type Limit = 'multiple_of' | 'le' | 'lt' | 'ge' | 'gt';

export interface Scalar {
  kind: 'text' | 'integer' | 'float' | 'decimal' | 'boolean' | 'date' | 'datetime' | 'time' | 'nhsNumber' | 'postcode';
  /** The error type of every fault, in place of each check's own. */
  errorType?: string;
  /** No text is accepted. */
  refusesText?: boolean;
  limits?: Partial<Record<Limit, string>>;
  isFinite?: boolean;
  maxDigits?: number;
  decimalPlaces?: number;
  /** White space is taken off before the checks. */
  strips?: boolean;
  minLength?: number;
  maxLength?: number;
  /** In Java's syntax. */
  pattern?: string;
  spelling?: DateFormat;
  zone?: 'permit' | 'forbid' | 'require';
  dayOfMonth?: 'first' | 'last';
  /** Of an NHS number that looks like a test's. */
  warns?: boolean;
  normalises?: boolean;
}

/** A date format as a pattern, with the letter of the directive that each group stands for. */
export interface DateFormat {
  pattern: string;
  groups: string[];
}

/** A configured message. */
export interface ConfiguredMessage {
  code: string;
  message: string;
}

export type Reader = CsvReader | { format: 'json'; encoding?: string; multiLine: boolean } | XmlReader;

export interface CsvReader {
  format: 'csv';
  encoding?: string;
  sep: string;
  quote: string;
  escape: string;
  header: boolean;
  match: 'position' | 'name' | 'anyCase';
  /** A row of the wrong width rejects the file. */
  isStrict: boolean;
  trims: boolean;
  nullValues: string[];
  checksHeader: boolean;
  mismatch: ConfiguredMessage;
  /** Present where every row has to repeat the same values. */
  notUnique?: { code: string; message?: string };
}

export interface XmlReader {
  format: 'xml';
  encoding?: string;
  recordTag: string;
  rootTag?: string;
  limit?: number;
  trims: boolean;
  joinsLines: boolean;
  nullValues: string[];
  xsd?: ConfiguredMessage & { path: string };
}

export interface Detail {
  code: string;
  /** A template. */
  message: string | null;
  level: FailureLevel;
  isInformational: boolean;
  entity?: string;
}

const record = { level: 'record', isInformational: false } as const;
const DEFAULT_DETAILS: Record<Category, Detail> = {
  Blank: { ...record, code: 'FieldBlank', message: 'cannot be blank' },
  'Bad value': { ...record, code: 'BadValue', message: 'is invalid' },
  'Wrong format': { ...record, code: 'WrongFormat', message: null, isInformational: true },
  'Bad file': { ...record, code: 'MalformedRecord', message: 'cannot be read as a record' },
};

export const detailOf = ({ details }: Pick<Dischema, 'details'>, path: string, category: Category): Detail =>
  (Object.hasOwn(details, path) && details[path]?.[category]) || DEFAULT_DETAILS[category];

export const removesRow = ({ level, isInformational }: Pick<Detail, 'level' | 'isInformational'>): boolean =>
  level === 'record' && !isInformational;

/** SQL for a select list, with the names that it is to have. */
export interface SelectItem {
  sql: string;
  names: string[];
}

interface JoinKeys {
  target: string;
  condition: string;
}

export type Operation =
  | { operation: 'add'; column: string; expression: string }
  | { operation: 'remove'; column: string }
  | { operation: 'select'; columns: SelectItem[]; distinct: boolean }
  | { operation: 'group_by'; keys: SelectItem[]; aggregates: SelectItem[]; pivot?: string; values?: string[] }
  | { operation: 'filter'; expression: string }
  | ({ operation: 'left_join' | 'inner_join'; columns: SelectItem[]; isOneToOne?: boolean } & JoinKeys)
  | ({ operation: 'semi_join' | 'anti_join' } & JoinKeys)
  | ({ operation: 'has_match'; column: string } & JoinKeys)
  | { operation: 'join_header'; target: string; column: string }
  | { operation: 'union'; target: string }
  | { operation: 'copy' | 'rename' | 'remove_entity' };

/** Where a step or filter stands: its file, line and keys, and its name. */
export interface RuleOrigin {
  place: string;
  name: string;
}

export type Step = Operation & RuleOrigin & { entity: string; newEntity?: string };

export interface Filter extends RuleOrigin {
  entity: string;
  expression: string;
  level: FailureLevel;
  isInformational: boolean;
  code: string | null;
  category: Category;
  /** A template over the parameters and the row. */
  message: string | null;
  parameters: Record<string, unknown>;
  fields: string[];
  /** Each value is shown with its name. */
  isList: boolean;
  /** The column that holds the fields. */
  location?: string;
  shownField?: string;
  shownEntity?: string;
  /** The dataset whose reporting fields make the key. */
  keyEntity?: string;
}
