import { columnKey } from '../../model/contract/contract.js';
import { anyOf, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, elementOf, fieldsOf } from '../../spark/types.js';

/** Read as a map, an object keeps both of two equal keys. Only the members of the type count. */
function repeats(text: Sql, type: DataType, depth: number): Sql | undefined {
  const item = raw(`repeated${depth}`);
  const element = elementOf(type);
  if (element) {
    const within = repeats(item, element, depth + 1);
    return within && sql`coalesce(exists(from_json(${text}, 'array<string>'), ${item} -> ${within}), false)`;
  }
  const fields = fieldsOf(type);
  if (!fields?.length) return undefined;
  const key = sql`lower(trim(${item}.key))`;
  const entries = sql`map_entries(from_json(${text}, 'map<string,string>'))`;
  const own = sql`filter(transform(${entries}, ${item} -> ${item}.key), ${item} -> lower(trim(${item})) IN (${list(fields.map(({ name }) => literal(columnKey(name))))}))`;
  const nested = fields.flatMap(({ name, type }) => {
    const within = repeats(sql`${item}.value`, type, depth + 1);
    return within ? sql`(${key} = ${literal(columnKey(name))} AND ${within})` : [];
  });
  const twice = sql`exists(array(${own}), ${item} -> size(array_distinct(${item})) < size(${item}))`;
  return sql`coalesce(${nested.length ? sql`${twice} OR exists(${entries}, ${item} -> ${anyOf(nested)})` : twice}, false)`;
}

/** True for a JSON record that names a key twice, of which Spark would take the last. A variant has no such keys. */
export const repeatsKey = (record: Sql, type: DataType): Sql =>
  sql`IF(try_parse_json(${record}) IS NULL, ${repeats(record, type, 0) ?? sql`false`}, false)`;
