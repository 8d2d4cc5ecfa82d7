import type { Options } from '../../model/request/request.js';
import { quote } from '../../model/text.js';
import { SETTING } from '../../spark/capabilities.js';
import { countIn } from '../../spark/counts.js';
import { allOf, counted, inferred, list, literal, literalPath, raw, read, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, typeName, typeText } from '../../spark/types.js';
import { BadKey } from '../errors.js';
import { writeFolder } from '../scratch.js';
import { overDefaults, without } from '../sources/options.js';
import { mapScalars } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { jsonRecords, withoutEmptyTexts, wrapped } from './json.js';
import { byPlace, mergedFields, writtenFields } from './keys.js';
import type { TextSnapshot } from './layout.js';
import { type FilePart, readerOptions } from './lines.js';
import { repeatsKey } from './repeated-keys.js';
import type { ParsedRecords } from './scan.js';
import { withoutNamespaces, xmlRecords } from './xml.js';

const MALFORMED = '_weir_malformed';

/** Attributes count as fields, and all values stay text. */
const XML = { attributePrefix: '', ignoreNamespace: true, inferSchema: false };

/** Secrets are for the storage, and must not stand in the text of a query. */
function parserOptions({ format, options }: TextSnapshot): Record<string, string> {
  const given = without(
    readerOptions(options),
    'multiLine',
    'nullValue',
    'rowTag',
    'samplingRatio',
    'recordPath',
    'dateFormat',
    'timestampFormat',
  );
  const all: Options = {
    ...(format === 'xml' ? { ...overDefaults(XML, given), nullValue: '' } : given),
    columnNameOfCorruptRecord: MALFORMED,
  };
  return Object.fromEntries(
    Object.entries(all).flatMap(([key, value]) => (typeof value === 'object' ? [] : [[key, String(value)]])),
  );
}

const recordsOf = (part: FilePart): Sql =>
  part.layout.markup ? xmlRecords(part, part.layout.markup) : jsonRecords(part);

const NAMES = {
  // Every string is matched, so that none is taken from its middle. A key has a colon after it.
  json: String.raw`"((?:[^"\\]++|\\.)*+)"\s*+:|"(?:[^"\\]++|\\.)*+"`,
  xml: String.raw`(?:<|\s(?=[^\s<>=]++\s*+=\s*+["']))(?:[^\s<>=/:]++:)?([^\s<>=/!?:]++)`,
};

/** In a session that ignores letter case, Spark makes one key of two such names, and the values of one would be lost. */
async function refuseCaseVariants({ spark }: Workspace, format: keyof typeof NAMES, records: Sql): Promise<void> {
  const name = format === 'json' ? sql`coalesce(get_json_object(concat('["', name, '"]'), '$[0]'), name)` : sql`name`;
  const [variants] = await spark.rows<{ one: string; other: string }>(
    sql`SELECT min(name) AS one, max(name) AS other FROM (SELECT ${name} AS name FROM (SELECT DISTINCT name FROM ${records}
      LATERAL VIEW explode(regexp_extract_all(record, ${literal(NAMES[format])}, 1)) AS name)) GROUP BY lower(name) HAVING one != other LIMIT 1`,
  );
  if (variants)
    throw new BadKey(
      'source',
      `has the keys ${quote(variants.one)} and ${quote(variants.other)}, which this server cannot tell apart, since it refuses the setting ${SETTING.caseSensitive}. Rename one.`,
    );
}

/** Before 4.2 Spark infers a schema only from files. It stops at a fault in one, so each is a well-formed document. */
async function storeAsXmlFiles(
  workspace: Workspace,
  records: Sql,
  options: Record<string, string>,
): Promise<Sql | undefined> {
  const parsed = sql`from_xml(record, ${literal(`${MALFORMED} string`)}, map(${list(Object.entries(options).flat().map(literal))}))`;
  const renamed = sql`regexp_replace(regexp_replace(record, ${literal(String.raw`^<[^\s/>]+`)}, '<weir_record'), ${literal(String.raw`</[^<>]+>\z`)}, '</weir_record>')`;
  const sound = sql`SELECT ${renamed} AS record, monotonically_increasing_id() DIV 2000 AS part FROM ${records} WHERE ${parsed}.${raw(MALFORMED)} IS NULL`;
  const documents = sql`SELECT concat('<weir>', concat_ws('', collect_list(record)), '</weir>') FROM (${sound}) GROUP BY part`;
  const path = `${workspace.scratch}/xml-${crypto.randomUUID()}`;
  const how = { format: 'text', options: { maxRecordsPerFile: '1' } };
  const counts = await writeFolder(workspace, path, sql`SELECT * FROM ${counted('documents', documents)}`, how);
  const own = without(options, 'basePath', 'pathGlobFilter', 'modifiedBefore', 'modifiedAfter');
  const source = {
    format: 'xml',
    paths: [literalPath(path)],
    options: workspace.reveal({ ...own, rowTag: 'weir_record' }),
  };
  return countIn(counts, 'documents') ? read(source) : undefined;
}

/** Every record is read for its keys, since one that first shows far down would otherwise be left out without a word. */
export async function findKeys(workspace: Workspace, snapshot: TextSnapshot): Promise<Field[]> {
  const format = snapshot.format === 'xml' ? 'xml' : 'json';
  const record = format === 'xml' ? withoutNamespaces(sql`line`) : withoutEmptyTexts(sql`line`);
  const texts = list(
    snapshot.groups.map(
      (group) => sql`SELECT ${record} FROM ${recordsOf({ workspace, snapshot, ...group })} WHERE NOT flawed`,
    ),
    ' UNION ALL ',
  );
  const records = sql`(${texts}) AS records(record)`;
  const options = parserOptions(snapshot);
  const { infersXml, refusedSettings } = await workspace.spark.capabilities();
  const ignoresCase = refusedSettings.has(SETTING.caseSensitive);
  if (ignoresCase) await refuseCaseVariants(workspace, format, records);
  const rows =
    format === 'json' || infersXml
      ? inferred(format, texts, options)
      : await storeAsXmlFiles(workspace, records, options);
  const fields = rows ? await (ignoresCase ? workspace.spark : workspace.spark.caseSensitive()).fields(rows) : [];
  return fields.filter(({ name }) => name !== MALFORMED).map(({ name, type }) => ({ name, type }));
}

const struct = (fields: Field[]): DataType => ({ kind: 'struct', fields });

/** JSON values come as text, which keeps numbers as they are written. */
export function parseNested(part: FilePart): ParsedRecords {
  const { snapshot } = part;
  const asText = (fields: Field[]): Field[] =>
    fields.map(({ name, type }) => ({ name, type: mapScalars(type, () => 'string') }));
  const columns = asText(snapshot.columns);
  const judged = asText(snapshot.judged ?? columns);
  const keys = writtenFields(snapshot.keys, columns);
  const isXml = snapshot.format === 'xml';
  const corrupt = { name: MALFORMED, type: 'string' };
  const fields = isXml ? [...keys, corrupt] : keys;
  const schema = isXml ? fields : [{ name: 'record', type: struct(fields) }, { name: 'end', type: 'boolean' }, corrupt];
  const settings = sql`${literal(typeText(struct(schema)))}, map(${list(Object.entries(parserOptions(snapshot)).flat().map(literal))})`;
  const parsed = isXml
    ? sql`from_xml(${withoutNamespaces(sql`line`)}, ${settings})`
    : sql`from_json(${wrapped(sql`line`)}, ${settings})`;
  const record = sql`CAST(${isXml ? sql`parsed` : sql`parsed.record`} AS ${typeName(byPlace(struct(fields)))})`;
  const fieldAt = mergedFields(sql`record`, keys);
  return {
    rows: sql`(SELECT *, ${record} AS record FROM (SELECT *, ${parsed} AS parsed FROM ${recordsOf(part)}))`,
    isSound: allOf([
      sql`record IS NOT NULL`,
      raw(`parsed.${MALFORMED} IS NULL`),
      ...(isXml ? [] : [sql`parsed.end`]),
      ...judged.flatMap((column) => fieldAt(column).clashes.map((clash) => sql`NOT ${clash}`)),
      ...(isXml ? [] : [sql`NOT ${repeatsKey(sql`line`, struct(judged))}`]),
    ]),
    cellOf: ({ name, type }) => fieldAt({ name, type: mapScalars(type, () => 'string') }).value,
  };
}
