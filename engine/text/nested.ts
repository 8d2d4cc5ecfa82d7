import type { Options } from '../../model/request/request.js';
import { allOf, inferred, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, typeName, typeText } from '../../spark/types.js';
import { overDefaults, without } from '../sources/options.js';
import { mapScalars } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { jsonRecords, withoutEmptyTexts, wrapped } from './json.js';
import { byPlace, mergedFields, writtenFields } from './keys.js';
import type { TextSnapshot } from './layout.js';
import { type FilePart, readerOptions } from './lines.js';
import type { ParsedRecords } from './scan.js';
import { withoutNamespaces, xmlRecords } from './xml.js';

const MALFORMED = '_weir_malformed';

/** Attributes count as fields, and all values stay text. */
const XML = { attributePrefix: '', ignoreNamespace: true, inferSchema: false };

/** Secrets are for the storage, and must not stand in the text of a query. */
function parserOptions({ format, options }: TextSnapshot): Record<string, string> {
  const given = without(readerOptions(options), 'multiLine', 'nullValue', 'rowTag', 'samplingRatio');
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

/** Every record is read for its keys, since one that first shows far down would otherwise be left out without a word. */
export async function findKeys(workspace: Workspace, snapshot: TextSnapshot): Promise<Field[]> {
  const format = snapshot.format === 'xml' ? 'xml' : 'json';
  const record = format === 'xml' ? withoutNamespaces(sql`line`) : withoutEmptyTexts(sql`line`);
  const records = snapshot.groups.map(
    (group) => sql`SELECT ${record} FROM ${recordsOf({ workspace, snapshot, ...group })} WHERE NOT flawed`,
  );
  const fields = await workspace.spark
    .caseSensitive()
    .fields(inferred(format, list(records, ' UNION ALL '), parserOptions(snapshot)));
  return fields.filter(({ name }) => name !== MALFORMED).map(({ name, type }) => ({ name, type }));
}

const struct = (fields: Field[]): DataType => ({ kind: 'struct', fields });

/** JSON values come as text, which keeps numbers as they are written. */
export function parseNested(part: FilePart): ParsedRecords {
  const { snapshot } = part;
  const columns = snapshot.columns.map(({ name, type }) => ({ name, type: mapScalars(type, () => 'string') }));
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
      ...columns.flatMap((column) => fieldAt(column).clashes.map((clash) => sql`NOT ${clash}`)),
    ]),
    cellOf: ({ name, type }) => fieldAt({ name, type: mapScalars(type, () => 'string') }).value,
  };
}
