import { writeFolder } from '../../engine/scratch.js';
import { cellsOf } from '../../engine/text/csv.js';
import { decode } from '../../engine/text/encoding.js';
import { splitRows } from '../../engine/text/header.js';
import type { Head } from '../../engine/text/heads.js';
import { wrapped } from '../../engine/text/json.js';
import type { Workspace } from '../../engine/workspace.js';
import { columnKey } from '../../model/contract/contract.js';
import { countIn } from '../../spark/counts.js';
import { counted, identifier, list, literal, render, type Sql, sql } from '../../spark/sql.js';
import { typeName } from '../../spark/types.js';
import { type CsvReader, type Dataset, RECORD_INDEX } from '../model/dischema.js';
import { fileRejection, type Message } from '../model/feedback.js';
import { MALFORMED, struct, textFields } from './contract.js';
import { isAnyOf, type Records, readCsvRecords } from './records.js';

/** One dataset on its way from the file to its folder, where every value is text. */
export interface Transformation {
  workspace: Workspace;
  dataset: Dataset;
  path: string;
}

export interface TransformResult {
  records: number;
  rejections: Message[];
}

const index = identifier(RECORD_INDEX);
const malformed = identifier(MALFORMED);

/** Returns the number of rows, and of those that cannot be parsed. */
async function save({ workspace, path }: Transformation, rows: Sql): Promise<[number, number]> {
  const figures = [sql`count(${malformed})`, sql`coalesce(sum(${index}), 0)`];
  const counts = await writeFolder(workspace, path, sql`SELECT * FROM ${counted('rows', rows, undefined, figures)}`);
  const [count, unread, sum] = [countIn(counts, 'rows'), countIn(counts, 'rows1'), countIn(counts, 'rows2')];
  if (sum !== Number((BigInt(count) * BigInt(count + 1)) / 2n))
    throw new Error('Spark cut the file in other places than when its records were counted.');
  return [count, unread];
}

export async function transformJson(transformation: Transformation, rows: Records): Promise<TransformResult> {
  const fields = textFields(transformation.dataset);
  const schema = typeName(struct({ record: { kind: 'struct', fields }, end: 'boolean', _corrupt_record: 'string' }));
  const values = list(fields.map(({ name }) => sql`parsed.record.${identifier(name)}`));
  const isSound = sql`NOT flawed AND parsed.record IS NOT NULL AND parsed._corrupt_record IS NULL AND parsed.end`;
  const [records] = await save(
    transformation,
    sql`SELECT ${values}, bigint(n) AS ${index}, IF(${isSound}, NULL, line) AS ${malformed}
      FROM (SELECT *, from_json(${wrapped(sql`line`)}, ${literal(render(schema))}) AS parsed FROM ${rows})`,
  );
  return { records, rejections: [] };
}

function headerRejections(
  { name, members }: Dataset,
  reader: CsvReader,
  header: string[],
  declared: ReadonlySet<string>,
): Message[] {
  const told = (label: string, names: string[]): string =>
    names.length ? `${label} fields: ${[...new Set(names)].sort().join(', ')};` : '';
  const missing = members.flatMap((member) => (header.includes(member.name) ? [] : member.name));
  const additional = header.filter((each) => !declared.has(each));
  const Value = told('missing', missing) + told('additional', additional);
  const { code, message } = reader.mismatch;
  return Value ? [fileRejection(code, message, { ErrorLocation: name, ReportingField: 'csv_header', Value })] : [];
}

/** The cell of each field. A header that names them all is believed, so that swapped columns are not misread. */
function cellIndexes({ members }: Dataset, { match, header: hasHeader }: CsvReader, header: string[]): number[] {
  const keys = header.map(columnKey);
  const named = members.map(({ name }) =>
    match === 'name' || header.includes(name) ? header.indexOf(name) : keys.indexOf(columnKey(name)),
  );
  return hasHeader && (match !== 'position' || !named.includes(-1)) ? named : members.map((_, at) => at);
}

/** The one row that all rows repeat. */
async function transformRepeatedRow(
  transformation: Transformation,
  rows: Sql,
  { code, message }: NonNullable<CsvReader['notUnique']>,
): Promise<TransformResult> {
  const { workspace, dataset } = transformation;
  const names = dataset.members.map(({ name }) => identifier(name));
  const distinct = sql`(SELECT DISTINCT ${list(names)}, ${malformed} FROM (${rows}))`;
  const firstValues = names.map((name) => sql`slice(array_sort(collect_set(coalesce(${name}, 'None'))), 1, 20)`);
  const [{ count = 0n, values = [] } = {}] = await workspace.spark.rows<{ count?: bigint; values?: string[][] }>(
    sql`SELECT count(1) AS count, array(${list(firstValues)}) AS values FROM ${distinct}`,
  );
  await save(transformation, sql`SELECT ${list(names)}, 1L AS ${index}, ${malformed} FROM ${distinct} LIMIT 1`);
  const differing = dataset.members.flatMap(({ name }, at) =>
    values[at]?.[1] === undefined ? [] : `${name}: ${values[at].join(', ')}`,
  );
  const about = { ErrorLocation: dataset.name, Category: 'Bad file', Value: differing.sort().join(' -- ') } as const;
  const rejection = fileRejection(code, message ?? `Found ${count} distinct combination of header values.`, about);
  return { records: Number(count), rejections: count > 1 ? [rejection] : [] };
}

/** `declared` has the fields of all datasets. */
export async function transformCsv(
  transformation: Transformation,
  head: Head,
  reader: CsvReader,
  declared: ReadonlySet<string>,
): Promise<TransformResult> {
  const { workspace, dataset } = transformation;
  const header = splitRows(decode(head, reader.encoding).text, reader, 0, 1)[0]?.cells.map((cell) => cell.trim()) ?? [];
  const rejections = reader.checksHeader && reader.header ? headerRejections(dataset, reader, header, declared) : [];
  if (rejections.length) return { records: 0, rejections };

  const places = cellIndexes(dataset, reader, header);
  const records = await readCsvRecords(workspace, head, reader);
  const values = dataset.members.map(({ name }, at) => {
    const cell = sql`get(cells, ${literal(places[at] ?? -1)})`;
    const value = reader.trims ? sql`trim(${cell})` : cell;
    return sql`IF(${isAnyOf(value, reader.nullValues)}, NULL, ${value}) AS ${identifier(name)}`;
  });
  const isByName = reader.match === 'name';
  const fits = isByName ? sql`size(cells) <= ${literal(header.length)}` : sql`size(cells) = ${literal(places.length)}`;
  const above = literal(Number(reader.header));
  const rows = sql`SELECT ${list(values)}, bigint(n) - ${above} AS ${index},
    IF(NOT flawed AND cells IS NOT NULL AND ${reader.isStrict ? fits : sql`true`}, NULL, line) AS ${malformed}
    FROM (SELECT *, ${cellsOf(reader)} AS cells FROM ${records} WHERE n > ${above})`;
  const [count, unread] = await save(transformation, rows);
  if ((reader.isStrict && unread) || (isByName && (count === 0 || places.includes(-1)))) {
    const { code, message } = reader.mismatch;
    return { records: count, rejections: [fileRejection(code, message, { Entity: 'csv_structure' })] };
  }
  return reader.notUnique
    ? transformRepeatedRow(transformation, rows, reader.notUnique)
    : { records: count, rejections: [] };
}
