import { named } from '../../../model/contract/contract.js';
import { BadRequest } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import type { Place } from '../../../model/request/target.js';
import { quote, some } from '../../../model/text.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, list, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import { type DataType, type Field, fieldsOf, OTHER, schemaText, typeName, typeText } from '../../../spark/types.js';
import { option } from '../../sources/options.js';
import { mapScalars } from '../../sources/snapshot.js';
import { merges } from '../../targets/fit.js';
import { widens } from '../../types/cast.js';
import { pairs } from './branches.js';
import { icebergTable, openIceberg } from './catalog.js';

export function icebergType(type: DataType): DataType {
  const stored = mapScalars(type, (scalar) => (/^(tiny|small)int$/.test(scalar) ? 'int' : scalar));
  return typeof stored === 'object' && stored.kind === 'map' ? { ...stored, key: icebergType(stored.key) } : stored;
}

function scalarsIn(type: DataType): string[] {
  if (typeof type === 'string') return [type];
  if (type.kind === 'struct')
    return type.fields.length ? type.fields.flatMap((each) => scalarsIn(each.type)) : ['struct<>'];
  return type.kind === 'array' ? scalarsIn(type.element) : [type.key, type.value].flatMap(scalarsIn);
}

const changedTypes = (fields: Field[], stored: Field[]): string[] =>
  fields.flatMap(({ name, type }) => {
    const had = named(stored, name)?.type;
    return !had || merges(icebergType(type), had) || widens(type, had)
      ? []
      : `its column ${quote(name)} is ${typeText(had)}, which Iceberg cannot change to ${typeText(type)}`;
  });

export const replacesSchema = ({ options }: Pick<Place, 'options'>): boolean =>
  option(options, 'overwriteSchema') === 'true';

async function readFormatVersion(spark: Spark, place: Place): Promise<number> {
  if (!(await openIceberg(spark, place))) return Number(option(place.options, 'format-version') ?? 2);
  const [row] = await spark.rows(sql`SHOW TBLPROPERTIES ${icebergTable(place)} ('format-version')`);
  return Number(row?.value);
}

export async function findIcebergTypeProblems(spark: Spark, place: Place, fields: Field[]): Promise<string[]> {
  const having = (scalar: string): string[] =>
    fields.flatMap(({ name, type }) => (scalarsIn(type).includes(scalar) ? quote(name) : []));
  const variants = having('variant').length && (await readFormatVersion(spark, place)) < 3 ? having('variant') : [];
  const replaced = replacesSchema(place) ? await openIceberg(spark, place) : undefined;
  return [
    ...['void', OTHER, 'struct<>'].flatMap(having).map((name) => `Iceberg has no type for ${name}`),
    ...variants.map((name) => `${name} is a variant, which needs the format-version 3`),
    ...changedTypes(fields, replaced?.fields ?? []),
  ];
}

/** The columns, and the members at any depth, that the table lacks. */
function additions(type: DataType, stored: DataType | undefined, path: Sql[]): Sql[] {
  if (stored === undefined) return [sql`${list(path, '.')} ${typeName(type)}`];
  if (typeof type === 'string' || typeof stored === 'string') return [];
  if (type.kind === 'array' && stored.kind === 'array')
    return additions(type.element, stored.element, [...path, sql`element`]);
  if (type.kind === 'map' && stored.kind === 'map') return additions(type.value, stored.value, [...path, sql`value`]);
  return (fieldsOf(type) ?? []).flatMap(({ name, type }) =>
    additions(type, named(fieldsOf(stored), name)?.type, [...path, identifier(name)]),
  );
}

/** Each commit writes a metadata file, which nothing would remove. */
const NEW_TABLE = { 'write.metadata.delete-after-commit.enabled': 'true' };

interface Layout {
  fields: Field[];
  partitionBy?: string[];
  /** Of a new table. */
  properties?: TextOptions;
  /** Whether the columns that the rows lack are dropped. */
  replaces?: boolean;
}

/** Makes the table or gives it the rows' columns, and returns all that it has then. A branch has no schema of its own. */
export async function alignSchema(
  spark: Spark,
  table: Pick<Place, 'table'>,
  { fields, partitionBy = [], properties, replaces }: Layout,
): Promise<Field[]> {
  const name = icebergTable(table);
  const open = async (): Promise<Field[] | undefined> => (await openIceberg(spark, table))?.fields;
  let stored = await open();
  if (!stored) {
    const partitions = partitionBy.length ? sql`PARTITIONED BY (${list(partitionBy.map(identifier))})` : sql``;
    await spark.rows(
      sql`CREATE TABLE IF NOT EXISTS ${name} (${schemaText(fields)}) USING iceberg ${partitions} TBLPROPERTIES (${pairs({ ...NEW_TABLE, ...properties })})`,
    );
    stored = await spark.fields(name);
  }
  const problems = changedTypes(fields, stored);
  if (problems.length) throw new BadRequest(`target: ${placeName(table)} cannot take the rows: ${some(problems)}.`);
  const added = additions({ kind: 'struct', fields }, { kind: 'struct', fields: stored }, []);
  const dropped = replaces ? stored.flatMap((field) => (named(fields, field.name) ? [] : identifier(field.name))) : [];
  if (added.length) await spark.rows(sql`ALTER TABLE ${name} ADD COLUMNS (${list(added)})`);
  if (dropped.length) await spark.rows(sql`ALTER TABLE ${name} DROP COLUMNS IF EXISTS (${list(dropped)})`);
  return added.length || dropped.length ? spark.fields(name) : stored;
}
