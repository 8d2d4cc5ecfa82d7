import type { Family } from '../../model/contract/contract.js';
import { labelOf } from '../../model/contract/rules.js';
import type { ColumnProfile } from '../../model/result/profile.js';
import { identifier, list, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { type DataType, typeText } from '../../spark/types.js';
import { writeScratch } from '../scratch.js';
import { formatEvidence, type Snapshot } from '../sources/snapshot.js';
import { KIND_OF_TEXT } from '../text/recount.js';
import { chooseFormat, describeFormat, type FormatChoice, type KindCounts, normalize } from '../text/value-formats.js';
import { parse } from '../types/parse.js';
import type { Workspace } from '../workspace.js';
import { distinctValues, type ProfiledField } from './values.js';

/** The types that text is tried as, the narrowest first. */
const TRIED = { integer: 'bigint', number: 'double', date: 'date', timestamp: 'timestamp' } as const;
type Tried = keyof typeof TRIED;

type Choices = Partial<Record<Tried, FormatChoice>>;

/** Spares most words the parsers. */
const MAY_BE_FIGURE = sql`length(text) <= 60 AND text RLIKE '[0-9]|NaN|(?i:inf)'`;

/** The format in which a plan would read each part, if its contract gave it that type. */
async function detectFormats(
  { spark }: Workspace,
  snapshot: Snapshot,
  parts: ProfiledField[],
  values: Sql,
): Promise<Choices[]> {
  const evidence = formatEvidence(snapshot);
  const free = parts.flatMap(({ path, type }, at) => (evidence && path.length === 1 && type === 'string' ? at : []));
  if (!evidence || free.length === 0) return [];
  const rows = await spark.rows<{ at: number; kind: string | null; n: bigint }>(
    sql`SELECT at, ${KIND_OF_TEXT} AS kind, sum(n) AS n FROM ${values} WHERE at IN (${list(free.map(literal))}) AND ${MAY_BE_FIGURE} GROUP BY 1, 2`,
  );
  const counts = new Map(free.map((at): [number, KindCounts] => [at, {}]));
  for (const { at, kind, n } of rows) if (kind) (counts.get(at) as KindCounts)[kind] = Number(n);
  return parts.map((_, at) => {
    const own = counts.get(at);
    return Object.fromEntries(
      Object.keys(own ? TRIED : {}).map((family) => [family, chooseFormat(evidence, own ?? {}, family as Tried)]),
    );
  });
}

/** The values with a column for each type that is tried, which is NULL where a plan would reject the text. */
async function readings(
  workspace: Workspace,
  snapshot: Snapshot,
  parts: ProfiledField[],
  values: Sql,
): Promise<{ choices: Choices[]; rows: Sql }> {
  const choices = await detectFormats(workspace, snapshot, parts, values);
  const families = Object.entries(TRIED) as [Tried, string][];
  const plain = families.map(([family, type]) => {
    const groups = new Map<string, Sql[]>();
    for (const [at, own] of choices.entries()) {
      const key = JSON.stringify(own[family]?.spelling);
      if (key) groups.set(key, [...(groups.get(key) ?? []), literal(at)]);
    }
    const cases = [...groups].map(
      ([valueFormat, places]) =>
        sql`WHEN at IN (${list(places)}) THEN ${normalize(sql`text`, JSON.parse(valueFormat), type)}`,
    );
    return sql`CASE WHEN NOT (${MAY_BE_FIGURE}) THEN NULL ${list(cases, ' ')} ELSE text END AS ${identifier(`${family} text`)}`;
  });
  const parsed = families.map(
    ([family, type]) => sql`${parse(identifier(`${family} text`), type, {})} AS ${identifier(family)}`,
  );
  await writeScratch(
    workspace,
    'readings',
    sql`SELECT at, text, n, ${list(parsed)} FROM (SELECT *, ${list(plain)} FROM ${values})`,
  );
  return { choices, rows: read({ format: 'parquet', paths: [literalPath(`${workspace.scratch}/readings`)] }) };
}

type Range = { misfits: number; min?: string; max?: string };

/** What the query finds of one part. */
interface Figures extends Record<Tried | 'decimal', Range> {
  at: number;
  count: number;
  nulls: number;
  blanks: number;
  distinct: number;
  minLength?: number;
  maxLength?: number;
  mean?: number;
  stddev?: number;
  /** Values such as `007` or `+4930123`, whose start a number would lose. */
  padded: number;
  notBoolean: number;
}

function figuresQuery(rows: Sql, isTable: boolean): Sql {
  const isBlank = sql`trim(text) = ''`;
  const total = (test: Sql): Sql => sql`coalesce(sum(IF(${test}, n, 0)), 0)`;
  // Only in a table is a cell of spaces an empty one.
  const misfits = (fits: Sql): Sql =>
    sql`count_if(text IS NOT NULL AND NOT (${fits}) ${isTable ? sql`AND NOT ${isBlank}` : sql``})`;
  const show = (family: string, value: Sql): Sql =>
    family === 'timestamp'
      ? sql`replace(date_format(${value}, "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'"), '.000000')`
      : sql`CAST(${value} AS string)`;
  const ranges = Object.keys(TRIED).map((family) => {
    const value = identifier(family);
    return sql`${literal(family)}, named_struct('misfits', ${misfits(sql`${value} IS NOT NULL`)}, 'min', ${show(family, sql`min(${value})`)}, 'max', ${show(family, sql`max(${value})`)})`;
  });
  const order = sql`IF(text IS NULL, NULL, struct(try_cast(text AS double), try_cast(text AS decimal(38,0)), try_cast(text AS decimal(38,18))))`;
  const figures = sql`sum(IF(number IS NULL, 0, n))`;
  return sql`SELECT to_json(named_struct('at', at, 'count', sum(n), 'nulls', ${total(sql`text IS NULL`)}, 'blanks', ${total(isBlank)}, 'distinct', count(text),
      'minLength', min(length(text)), 'maxLength', max(length(text)), 'mean', first(mean), 'stddev', sqrt(try_divide(sum(n * pow(number - mean, 2)), ${figures} - 1)),
      'padded', count_if(trim(text) RLIKE '^([+]|-?0)[0-9]+$'), 'notBoolean', ${misfits(sql`lower(trim(text)) IN ('true', 'false', 'yes', 'no')`)},
      'decimal', named_struct('min', min_by(IF(exact, text, NULL), IF(exact, ${order}, NULL)), 'max', max_by(IF(exact, text, NULL), IF(exact, ${order}, NULL))), ${list(ranges)})) AS json
    FROM ${rows} JOIN (SELECT at, try_divide(sum(n * number), ${figures}) AS mean FROM ${rows} GROUP BY at) USING (at) GROUP BY at`;
}

const FAMILIES: [RegExp, Family][] = [
  [/^struct</, 'object'],
  [/^array</, 'array'],
  [/^map</, 'map'],
  [/int$/, 'integer'],
  [/^(float|double|decimal)/, 'number'],
  [/^boolean$/, 'boolean'],
  [/^date$/, 'date'],
  [/^timestamp/, 'timestamp'],
];

function familyOf({ type, isText }: ProfiledField, figures: Figures | undefined, choices: Choices): Family {
  if (!isText) return FAMILIES.find(([types]) => types.test(typeText(type)))?.[1] ?? 'string';
  if (!figures || figures.count === figures.nulls + figures.blanks) return 'string';
  if (figures.notBoolean === 0) return 'boolean';
  const fits = (family: Tried): boolean =>
    figures[family].misfits === 0 && !choices[family]?.doubt && !(figures.padded && /^(integer|number)$/.test(family));
  // JSON tells a fraction from a whole number itself.
  return (
    (Object.keys(TRIED) as Tried[]).find((family) => fits(family) && !(family === 'integer' && type === 'double')) ??
    'string'
  );
}

const rounded = (figure?: number): number | undefined =>
  Number.isFinite(figure) ? Number(figure?.toPrecision(10)) : undefined;
const isDecimal = (type: DataType): boolean => String(type).startsWith('decimal');

function profileOf(part: ProfiledField, choices: Choices, top: ColumnProfile['top'], figures?: Figures): ColumnProfile {
  const { count = 0, nulls = 0, blanks = 0, distinct = 0, mean, stddev, minLength, maxLength } = figures ?? {};
  const logicalType = familyOf(part, figures, choices);
  const isSized = logicalType === 'array' || logicalType === 'map';
  const range =
    figures?.[isDecimal(part.type) && !part.isText ? 'decimal' : isSized ? 'integer' : (logicalType as Tried)];
  const format = choices[logicalType as Tried]?.spelling;
  return {
    name: labelOf(part.path),
    path: part.path,
    sourceType: typeof part.type === 'string' ? part.type : part.type.kind,
    logicalType,
    spelling: format && describeFormat(format),
    count,
    nulls,
    blanks,
    distinct,
    // A typed value that no parser takes, such as a date before the year 0, is in no range.
    ...(range && !range.misfits && { min: range.min, max: range.max }),
    ...(/^(integer|number)$/.test(logicalType) && { mean: rounded(mean), stddev: rounded(stddev) }),
    ...((logicalType === 'string' || format) && { minLength, maxLength }),
    top: typeof part.type === 'string' ? top : [],
  };
}

/** Statistics of every column and nested field, from one scan of the snapshot. */
export async function profileRows(workspace: Workspace, snapshot: Snapshot, sample?: number): Promise<ColumnProfile[]> {
  const { spark } = workspace;
  const { parts, values } = await distinctValues(workspace, snapshot, sample);
  const { choices, rows } = await readings(workspace, snapshot, parts, values);
  const decimals = list([-1, ...parts.flatMap(({ type }, at) => (isDecimal(type) ? at : []))].map(literal));
  const [found, commonest] = await Promise.all([
    spark.rows<{ json: string }>(
      figuresQuery(sql`(SELECT *, at IN (${decimals}) AS exact FROM ${rows})`, snapshot.format === 'csv'),
    ),
    spark.rows<{ at: number; value: string; n: bigint }>(
      sql`SELECT at, left(text, 100) AS value, n FROM (SELECT *, row_number() OVER (PARTITION BY at ORDER BY n DESC, text) AS nth FROM ${values} WHERE text IS NOT NULL) WHERE nth <= 10 ORDER BY at, nth`,
    ),
  ]);
  const figures = new Map(found.map(({ json }): Figures => JSON.parse(json)).map((each) => [each.at, each]));
  const tops = parts.map((): ColumnProfile['top'] => []);
  for (const { at, value, n } of commonest) tops[at]?.push({ value, count: Number(n) });
  return parts.map((part, at) => profileOf(part, choices[at] ?? {}, tops[at] ?? [], figures.get(at)));
}
