import type { Shape } from '../../model/contract/contract.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { decimalSize } from '../types/parse.js';
import { UNAVAILABLE } from './feed-rules.js';

/** Debezium's values as the text that a contract's cast takes. What cannot be decoded stays as it is, and so is a reject. */

const BASE64 = '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)$';

/** A whole number in two's complement, of which the last `scale` digits are decimals. */
function decimalText(base64: Sql, scale: Sql): Sql {
  const bytes = sql`transform(regexp_extract_all(hex(unbase64(${base64})), '..', 0), pair -> int(conv(pair, 16, 10)))`;
  const whole = sql`aggregate(${bytes}, CAST(IF(${bytes}[0] > 127, -1, 0) AS decimal(38,0)), (sum, byte) -> try_add(try_multiply(sum, 256), byte))`;
  const digits = sql`concat(repeat('0', ${scale} + 1), string(abs(${whole})))`;
  const plain = sql`concat(left(${digits}, length(${digits}) - ${scale}), IF(${scale} > 0, concat('.', right(${digits}, ${scale})), ''))`;
  return sql`IF(${base64} RLIKE ${literal(BASE64)} AND ${scale} >= 0, concat(IF(${whole} < 0, '-', ''), regexp_replace(${plain}, '^0+(?=[0-9])', '')), NULL)`;
}

/** By the ends of the names of logical types. A time of day counts from midnight, and the others from 1970. */
const UNITS = { Nano: 1, Micro: 1000, '': 1_000_000 };

function temporal(text: Sql, name: Sql): Sql {
  const count = sql`try_cast(${text} AS bigint)`;
  const moment = (nanos: number): Sql => {
    const micros =
      nanos === 1
        ? sql`IF(${count} % 1000 = 0, ${count} DIV 1000, NULL)`
        : sql`try_multiply(${count}, ${literal(nanos / 1000)})`;
    return sql`string(timestamp_micros(${micros}))`;
  };
  const cases = Object.entries(UNITS).flatMap(([unit, nanos]) => [
    sql`WHEN ${literal(`${unit}Timestamp`)} THEN ${moment(nanos)}`,
    sql`WHEN ${literal(`${unit}Time`)} THEN IF(startswith(${moment(nanos)}, '1970-01-01'), substring(${moment(nanos)}, 12), NULL)`,
  ]);
  return sql`CASE ${name} WHEN 'Date' THEN string(date_from_unix_date(try_cast(${text} AS int))) ${list(cases, ' ')} END`;
}

/** Without a schema the contract tells the kind, and the size of a count its unit. */
function likelyName(text: Sql, { family }: Shape): Sql {
  const size = sql`abs(try_cast(${text} AS double))`;
  if (family === 'timestamp')
    return sql`CASE WHEN ${size} >= 1E17 THEN 'NanoTimestamp' WHEN ${size} >= 1E14 THEN 'MicroTimestamp' ELSE 'Timestamp' END`;
  if (family === 'time') return sql`IF(${size} >= 864E5, 'MicroTime', 'Time')`;
  return family === 'date' ? sql`'Date'` : sql`CAST(NULL AS string)`;
}

/** `value` is a variant, and `described` its field in the message's schema, or NULL. */
export function plainValue(value: Sql, described: Sql, shape: Shape = {}): Sql {
  const text = sql`CAST(${value} AS string)`;
  const own = sql`substring_index(${described}.name, '.', -1)`;
  const name = sql`IF(${described} IS NULL, ${likelyName(text, shape)}, ${own})`;
  const isText = sql`schema_of_variant(${value}) = 'STRING'`;
  const declared = decimalSize(shape.type ?? '')?.scale;
  // As text, a decimal with places has a point, which Base64 has not.
  const isEncoded =
    declared === undefined
      ? sql`false`
      : sql`${described} IS NULL AND ${text} NOT RLIKE ${literal(declared ? '[.]' : '^-?[0-9]+$')}`;
  const scale = sql`IF(${own} = 'Decimal', try_cast(${described}.parameters['scale'] AS int), IF(${isEncoded}, ${literal(declared ?? 0)}, NULL))`;
  const isVariable = sql`${own} = 'VariableScaleDecimal' OR (${described} IS NULL AND ${literal(shape.family === 'number')})`;
  const base64 = sql`IF(${isText}, ${text}, IF(${isVariable}, try_variant_get(${value}, '$.value', 'string'), NULL))`;
  const places = sql`IF(${isText}, ${scale}, try_variant_get(${value}, '$.scale', 'int'))`;
  const markers = [Buffer.from(UNAVAILABLE).toString('base64'), JSON.stringify([UNAVAILABLE])].map(literal);
  const decimal = sql`transform(array(struct(${base64} AS bytes, ${places} AS scale)), given -> ${decimalText(sql`given.bytes`, sql`given.scale`)})[0]`;
  return sql`IF(${text} IN (${list(markers)}), ${literal(UNAVAILABLE)}, coalesce(${decimal}, ${temporal(text, name)}, ${text}))`;
}
