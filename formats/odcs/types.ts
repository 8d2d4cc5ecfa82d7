import type { Family, NamedShape, Shape } from '../../model/contract/contract.js';
import { isTimeZone } from '../../model/time.js';
import { formerNames } from './former-names.js';
import type { Item, Property } from './schema.js';

interface Physical {
  family: Family;
  type?: string;
  maxLength?: number;
}

const TYPE_NAMES: [RegExp, Family, string?][] = [
  [/^(tinyint|byte)$/, 'integer', 'tinyint'],
  [/^(smallint|short|int2|int16)$/, 'integer', 'smallint'],
  [/^(int|integer|int4|int32|mediumint|serial)$/, 'integer', 'int'],
  [/^(bigint|long|int8|int64|bigserial)$/, 'integer', 'bigint'],
  [/^(float|real|float4|float32)$/, 'number', 'float'],
  [/^(double|double precision|float8|float64)$/, 'number', 'double'],
  [/^(decimal|dec|numeric|number)$/, 'number', 'decimal(38,18)'],
  [/^(string|n?text|n?(var)?char2?|character( varying)?|clob|uuid)$/, 'string', 'string'],
  [/^(binary|varbinary|bytea|bytes|blob)$/, 'string', 'binary'],
  [/^(bool|boolean|bit)$/, 'boolean', 'boolean'],
  [/^date$/, 'date', 'date'],
  [/^(timestamp(tz|_ltz|_tz| with (local )?time zone)?|datetime(2|offset)?)$/, 'timestamp', 'timestamp'],
  [/^timestamp(_ntz| without time zone)$/, 'timestamp', 'timestamp_ntz'],
  [/^time( with(out)? time zone|tz)?$/, 'time'],
  [/^(array|list|vector)$/, 'array'],
  [/^(struct|record|object)$/, 'object'],
  [/^map$/, 'map'],
];

/** Reads a type as any common store writes it. Undefined for one that Spark has no counterpart of. */
export function physicalType(written = ''): Physical | undefined {
  const [, size, scale = '0'] = /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(written) ?? [];
  const bare = written.toLowerCase().replace(/<.*>|\(.*\)/s, ' ');
  const base = bare.replace(/\s+/g, ' ').trim();
  const [, family, type] = TYPE_NAMES.find(([pattern]) => pattern.test(base)) ?? [];
  if (!family) return undefined;
  if (size && type === 'string') return { family, type, maxLength: Number(size) };
  if (!size || !type?.startsWith('decimal')) return { family, type };
  const digits = Number(size);
  const places = Number(scale);
  return digits >= 1 && digits <= 38 && places <= digits ? { family, type: `decimal(${digits},${places})` } : undefined;
}

const KIN: Partial<Record<Family, Family>> = { integer: 'number', number: 'integer', date: 'timestamp', object: 'map' };

/** ODCS has no decimal type. Contracts give a precision in the physical type, an option or a custom property. */
function writtenType({
  logicalType,
  physicalType: written,
  logicalTypeOptions: options,
  customProperties,
}: Item): string | undefined {
  const [precision, scale = 0] = (['precision', 'scale'] as const).map(
    (key) => options?.[key] ?? customProperties?.find(({ property }) => property === key)?.value,
  );
  if (precision && (written ? /^(dec|decimal|numeric|number)$/i.test(written) : logicalType === 'number'))
    return `decimal(${precision},${scale})`;
  const isHuge = logicalType === 'integer' && /^(u64|[iu]128)$/.test(options?.format ?? '');
  return written ?? (isHuge ? 'decimal(38,0)' : undefined);
}

/** The physical type, unless it is of another kind than the logical one: then the logical one is enforced. */
export function declaredType(item: Item): Physical | undefined {
  const { logicalType } = item;
  const physical = physicalType(writtenType(item));
  const logical = logicalType === 'vector' ? 'array' : logicalType;
  if (!logical) return physical;
  // Text that is stored as a date or number has to be one.
  const agrees = physical && (logical === 'string' || physical.family === logical || physical.family === KIN[logical]);
  return agrees ? physical : { family: logical };
}

/** `mm` is minutes. In a pattern with a year and no month, one beside the year or the day stands for the month. */
export function withMonth(format: string): string {
  const letters = format.replace(/'[^']*'/g, '');
  if (/[ML]/.test(letters) || !/[yY]/.test(letters)) return format;
  return format.replace(/'[^']*'|[Hhk]\W?m+|((?<=[yYdD]\W?)m+|m+(?=\W?[yYdD]))/g, (part, month?: string) =>
    month ? month.toUpperCase() : part,
  );
}

/** The standard's own examples leave the `T` unquoted, and write the year and day of the month in capitals. */
const javaPattern = (format: string): string =>
  format.replace(/'[^']*'|T|Y+|D+|Z$/g, (part) => {
    if (part.startsWith("'")) return part;
    return { T: "'T'", Z: '[XXX][XX]' }[part] ?? part.toLowerCase();
  });

/** The arguments of `array<…>`, `map<…, …>` or `struct<…>`. */
function typeArguments(written = ''): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of /<(.*)>/s.exec(written)?.[1] ?? '') {
    depth += Number('<('.includes(character)) - Number('>)'.includes(character));
    parts.push(...(character === ',' && depth === 0 ? [''] : [`${parts.pop()}${character}`]));
  }
  return parts.map((part) => part.trim()).filter(Boolean);
}

/** What is nested in a property, with the types that only its own physical type gives. */
function nestedShapes(item: Item, family?: Family): Shape {
  const [first, second] = typeArguments(item.physicalType);
  const typed = (child: Item | undefined, written?: string): Shape | undefined =>
    child || written ? propertyShape({ ...child, physicalType: child?.physicalType ?? written }) : undefined;
  if (family === 'map') return { keys: typed(item.map?.key, first), values: typed(item.map?.value, second) };
  if (family === 'array') {
    const element = item.logicalTypeOptions?.elementType ?? 'float32';
    const vector = element === 'float64' ? 'double' : /int/.test(element) ? 'int' : 'float';
    return { items: typed(item.items, item.logicalType === 'vector' ? vector : first) };
  }
  const written = typeArguments(item.physicalType).map((field) => {
    const [, name = '', physicalType] = /^`?(.*?)`?\s*[:\s]\s*(.*)$/s.exec(field) ?? [];
    return { name, physicalType };
  });
  const fields = item.properties?.length ? item.properties : written;
  return family === 'object' && fields.length ? { fields: fields.map(namedShapeOf) } : {};
}

export function propertyShape(item: Item): Shape {
  const declared = declaredType(item);
  const { format: given, defaultTimezone: zone = 'UTC' } = item.logicalTypeOptions ?? {};
  const format = given && withMonth(given);
  const implied = item.properties ? 'object' : item.map ? 'map' : item.items && 'array';
  const family = declared?.family === 'map' && item.properties ? 'object' : (declared?.family ?? implied);
  // Before ODCS 3.1 a timestamp was a date with a time in its format.
  const timed = family === 'date' && !declared?.type && /[Hhms]/.test(format?.replace(/'[^']*'/g, '') ?? '');
  return {
    family: timed ? 'timestamp' : family,
    type: declared?.type,
    format: format && /^(date|time|timestamp)$/.test(family ?? '') ? javaPattern(format) : undefined,
    zone: (timed || family === 'timestamp') && !/^(Etc\/)?UTC$/.test(zone) && isTimeZone(zone) ? zone : undefined,
    ...nestedShapes(item, family),
  };
}

export const storedName = ({ name, physicalName }: Property): string => physicalName ?? name;

export const namedShapeOf = (property: Property): NamedShape => ({
  name: storedName(property),
  alias: storedName(property) === property.name ? undefined : property.name,
  formerNames: formerNames(property),
  id: property.id,
  ...propertyShape(property),
});
