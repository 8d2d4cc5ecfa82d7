export const SOURCE_FORMATS = [
  'csv',
  'json',
  'jsonl',
  'xml',
  'xlsx',
  'parquet',
  'orc',
  'avro',
  'delta',
  'iceberg',
  'jdbc',
  'kafka',
  'rate',
] as const;
export const TARGET_FORMATS = ['delta', 'iceberg', 'parquet', 'csv', 'json', 'jdbc', 'kafka', 'memory'] as const;

interface Format {
  /** Plain files in a folder. Their names end in one of these. */
  files?: string[];
  /** A table with versions, which can merge and commits a load once. `engine/tables/` has an implementation. */
  versioned?: true;
  /** Has only a name in a catalog, and no path. */
  named?: true;
  /** Keeps Spark's types, and can gain a column. */
  typed?: true;
  /** Gives its rows back with their types, so that a load's keys can be compared with them. */
  queryable?: true;
  /** Holds dates and times as text. */
  textual?: true;
  /** Has no end, and so can only be read a piece at a time. */
  streaming?: true;
}

/** What each format can do. Other code asks `has`, and names a format only where it reads or writes that format. */
const FORMATS = {
  csv: { files: ['csv', 'tsv', 'psv', 'tab', 'txt'], textual: true },
  json: { files: ['json'], textual: true },
  jsonl: { files: ['jsonl', 'ndjson'], textual: true },
  xml: { files: ['xml'], textual: true },
  xlsx: { files: ['xlsx', 'xlsm'], textual: true },
  parquet: { files: ['parquet'], typed: true, queryable: true },
  orc: { files: ['orc'], typed: true, queryable: true },
  avro: { files: ['avro'], typed: true },
  delta: { versioned: true, typed: true, queryable: true },
  iceberg: { versioned: true, named: true, typed: true, queryable: true },
  jdbc: { queryable: true },
  kafka: { streaming: true, textual: true },
  rate: { streaming: true },
  memory: {},
} satisfies Record<(typeof SOURCE_FORMATS | typeof TARGET_FORMATS)[number], Format>;

/** Of a place that names none, and of the tables that Weir makes for itself. */
export const DEFAULT_FORMAT = 'delta';

type Name = keyof typeof FORMATS;
export type FormatWith<Trait extends keyof Format> = {
  [Each in Name]: Trait extends keyof (typeof FORMATS)[Each] ? Each : never;
}[Name];

export const has = <Trait extends keyof Format>(
  format: string | undefined,
  trait: Trait,
): format is FormatWith<Trait> =>
  format !== undefined && Object.hasOwn(FORMATS, format) && trait in FORMATS[format as Name];

export const VERSIONED_FORMATS = TARGET_FORMATS.filter((name) => has(name, 'versioned'));

/** Those that a source with a path can have. */
export const PATH_FORMATS = SOURCE_FORMATS.filter(
  (name) => has(name, 'files') || (has(name, 'versioned') && !has(name, 'named')),
);

export function formatByExtension(path: string): FormatWith<'files'> | undefined {
  const extension = /\.([a-z]+)(\.(gz|bz2|zstd?))?$/.exec(path.toLowerCase())?.[1] ?? '';
  return SOURCE_FORMATS.filter((name) => has(name, 'files')).find((name) => FORMATS[name].files.includes(extension));
}

/** How a file is packed that the worker has to unpack. Other kinds of workbook count, so that they are refused by name. */
export function packingOf(path: string, format?: string): 'zip' | 'zstd' | 'workbook' | undefined {
  if (has(format, 'typed')) return undefined;
  if (/\.zip$/i.test(path)) return 'zip';
  if (/\.zstd?$/i.test(path)) return 'zstd';
  return format === 'xlsx' || /\.(xls[xmb]?|ods)$/i.test(path) ? 'workbook' : undefined;
}
