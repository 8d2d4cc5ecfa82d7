import { basename } from 'node:path';
import { stringify } from 'yaml';
import { slug } from '../model/check-functions/arguments.js';
import { NUMERAL } from '../model/contract/conditions.js';
import type { Family } from '../model/contract/contract.js';
import { type FieldPath, labelOf, repeats } from '../model/contract/rules.js';
import type { ColumnProfile } from '../model/result/profile.js';
import { physicalType } from './odcs/types.js';

/** Rules that the profiled data meets. No outlier is trimmed, since that would reject a row of it. */

export const asYaml = (value: unknown): string =>
  stringify(value, { aliasDuplicateObjects: false, lineWidth: 0, compat: 'yaml-1.1' }).trimEnd();

/** The id of a first contract, from the name of its data. */
export const idOf = (name: string, isPath: boolean): string =>
  basename(name)
    .replace(/(\.[a-z\d]+)+$/i, isPath ? '' : '$&')
    .replace(/[^\p{L}\d_.-]+/gu, '_') || 'data';

type Limit = string | number | bigint;

/** A decimal with more digits than YAML's numbers keep gives way to the next whole number outside it. */
function limit(text: string, isDecimal: boolean, outward: bigint): Limit {
  if (/^-?\d+$/.test(text)) return BigInt(text);
  if (!NUMERAL.test(text)) return text;
  const [whole = ''] = text.split('.');
  if (!isDecimal || text.replace(/0*(E.*)?$|\D/g, '').length <= 15) return Number(text);
  return (text.includes('E') ? 0n : BigInt(whole)) + outward;
}

const FORMS: Partial<Record<Family, RegExp>> = {
  integer: NUMERAL,
  number: NUMERAL,
  date: /^\d{4}-\d\d-\d\d/,
  timestamp: /^\d{4}-\d\d-\d\d/,
};

function boundsOf({ logicalType, sourceType, min = '', max = '' }: ColumnProfile): [Limit, Limit] | undefined {
  const form = FORMS[logicalType];
  const isDecimal = sourceType.startsWith('decimal');
  return form?.test(min) && form.test(max) ? [limit(min, isDecimal, -1n), limit(max, isDecimal, 1n)] : undefined;
}

/** A few texts that each come up often. One that looks like a variable would be replaced when it is read. */
function allowedValues(column: ColumnProfile): string[] | undefined {
  const { logicalType, sourceType, count, nulls, distinct, top, maxLength = 0 } = column;
  const values = top.map(({ value }) => value).sort();
  const isFew = distinct > 0 && distinct < 10 && distinct / (count - nulls) < 0.05;
  return logicalType === 'string' &&
    sourceType === 'string' &&
    isFew &&
    maxLength <= 100 &&
    !/[${]\{|\{scheduledTime/.test(values.join())
    ? values
    : undefined;
}

const isComplete = ({ count, nulls, blanks, logicalType }: ColumnProfile): boolean =>
  count > 0 && nulls === 0 && (logicalType === 'string' || blanks === 0);

/** The next file may not show whether the day or the month comes first. A longer text has a time of day too. */
const formatOf = ({ logicalType, spelling = '', maxLength = 0 }: ColumnProfile): string | undefined =>
  logicalType === 'date' && /^[dM]\W[dM]\Wyyyy$/.test(spelling) && maxLength <= 10 ? spelling : undefined;

function propertyOf(column: ColumnProfile, childrenOf: (parent: FieldPath) => ColumnProfile[]): object {
  const { path, logicalType, sourceType } = column;
  const bounds = boundsOf(column);
  const validValues = allowedValues(column);
  const children = childrenOf(path);
  const last = path.length === 1 ? { field: path[0] } : path.at(-1);
  const isExact =
    /^((tiny|small)?int|float|decimal.*|binary|timestamp_ntz)$/.test(sourceType) && physicalType(sourceType);
  const inner = children.map((child) => propertyOf(child, childrenOf));
  return {
    name: typeof last === 'object' ? last.field : undefined,
    // ODCS 3.1 has no maps. An object without properties keeps the type of its source.
    logicalType: logicalType === 'map' ? 'object' : logicalType,
    physicalType: isExact ? sourceType : undefined,
    required: isComplete(column) || undefined,
    logicalTypeOptions: bounds && { minimum: bounds[0], maximum: bounds[1], format: formatOf(column) },
    quality: validValues && [{ metric: 'invalidValues', arguments: { validValues }, mustBe: 0 }],
    ...(logicalType === 'array' && { items: inner[0] }),
    ...(logicalType === 'object' && inner.length > 0 && { properties: inner }),
  };
}

export function contractFrom(columns: ColumnProfile[], id: string): object {
  const parents = new Map<string, ColumnProfile[]>();
  for (const column of columns) {
    const parent = JSON.stringify(column.path.slice(0, -1));
    parents.set(parent, [...(parents.get(parent) ?? []), column]);
  }
  const childrenOf = (parent: readonly unknown[]): ColumnProfile[] => parents.get(JSON.stringify(parent)) ?? [];
  const properties = childrenOf([]).map((column) => propertyOf(column, childrenOf));
  const schema = [{ name: id, properties }];
  return { apiVersion: 'v3.1.0', kind: 'DataContract', id, version: '1.0.0', status: 'active', schema };
}

const quotedText = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`;

/** In backticks where DQX would need them. */
export const columnText = ([column, ...path]: FieldPath): string =>
  [column, ...path.map((step) => (typeof step === 'object' ? step.field : step))]
    .map((name) => (/^[A-Za-z_]\w*$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``))
    .join('.');

/** A check sees text as it stands, so a column in another value format, or with blanks, gets no range. */
export function checksFrom(columns: ColumnProfile[], rows: number): object[] {
  const stems = new Set<string>();
  return columns.flatMap((profile) => {
    const { path, count, nulls, blanks, spelling, logicalType, sourceType } = profile;
    const bounds = boundsOf(profile);
    const values = allowedValues(profile);
    // Findings tell rules apart by name, and DQX's way to make one drops all but ASCII.
    const short = slug(labelOf(path));
    const stem = stems.has(short) || /\P{ASCII}/u.test(labelOf(path)) ? labelOf(path) : short;
    stems.add(stem);
    const entry = (suffix: string, name: string, args?: object): object => ({
      name: `${stem}_${suffix}`,
      criticality: 'error',
      check: { function: name, arguments: { column: columnText(path), ...args } },
    });
    const isFilled = logicalType === 'string' && sourceType === 'string' && blanks === 0;
    const presence = isFilled
      ? entry('is_null_or_empty', 'is_not_null_and_not_empty', { trim_strings: true })
      : entry('is_null', 'is_not_null');
    if (repeats(path)) return [];
    return [
      ...(rows > 0 && count === rows && nulls === 0 ? [presence] : []),
      ...(values ? [entry('other_value', 'is_in_list', { allowed: values.map(quotedText) })] : []),
      ...(bounds && !spelling && !blanks
        ? [entry('isnt_in_range', 'is_in_range', { min_limit: bounds[0], max_limit: bounds[1] })]
        : []),
    ];
  });
}
