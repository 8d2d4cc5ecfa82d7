import { DataType, tableFromIPC, type Vector } from 'apache-arrow';

/** 64-bit integers are `bigint`, decimals are their exact text, and dates and timestamps are `Date`. */
export type ArrowValue =
  null | boolean | number | bigint | string | Date | Uint8Array | ArrowValue[] | { [name: string]: ArrowValue };
export type ArrowRow = Record<string, ArrowValue>;

function decimalText(unscaled: bigint, scale: number): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale ? '.' : ''}${digits.slice(point)}`;
}

function decode(value: unknown, type: DataType): ArrowValue {
  if (value === null || value === undefined) return null;
  if (DataType.isDecimal(type)) return decimalText(BigInt(String(value)), type.scale);
  if (DataType.isDate(type) || DataType.isTimestamp(type)) return new Date(value as number);
  if (DataType.isList(type)) return Array.from(value as Vector, (item) => decode(item, type.valueType));
  if (DataType.isMap(type)) {
    const entries = Array.from(value as Iterable<[unknown, unknown]>);
    return Object.fromEntries(entries.map(([key, item]) => [String(key), decode(item, type.valueType)]));
  }
  if (DataType.isStruct(type)) {
    const fields = Array.from(value as Iterable<[string, unknown]>);
    return Object.fromEntries(type.children.map(({ name, type }, index) => [name, decode(fields[index]?.[1], type)]));
  }
  return value as ArrowValue;
}

export function decodeRows(batch: Uint8Array): ArrowRow[] {
  const table = tableFromIPC(batch);
  const columns = table.schema.fields.map((field, index) => ({ field, values: table.getChildAt(index) }));
  return Array.from({ length: table.numRows }, (_, row) =>
    Object.fromEntries(columns.map(({ field, values }) => [field.name, decode(values?.get(row), field.type)])),
  );
}
