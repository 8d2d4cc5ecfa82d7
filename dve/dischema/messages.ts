import { overRow, type RowTemplate } from '../jinja/template.js';
import { compare, is, repr, str, type Value } from '../jinja/values.js';
import { type Dataset, type Dischema, detailOf, type Filter, RECORD_INDEX } from '../model/dischema.js';
import type { Category, Message } from '../model/feedback.js';

export type Row = ReadonlyMap<string, Value>;

/** What the contract found in one value. */
export interface Fault {
  /** Names, and the places in lists. */
  path: string[];
  category: Category;
  type: string;
  /** The reason of a warning, or the text of a record that cannot be read. */
  note?: string;
}

const SEPARATOR = ' -- ';
const MOST_ITEMS = 10;
const ERROR_VALUE = '__error_value';

const keyOf = (fields: readonly string[], row: Row): string =>
  fields.every((field) => row.has(field))
    ? fields.map((field) => `${field}: ${timeText(row.get(field) ?? null)}`).join(SEPARATOR)
    : '';

const timeText = (value: Value): string => (is(value, 'datetime') ? value.text.replace(' ', 'T') : str(value));

function shown(value: Value = null): string | null {
  if (is(value, 'decimal')) return value.text.includes('.') ? value.text.replace(/\.?0*$/, '') : value.text;
  return value === null ? null : timeText(value);
}

export function contractMessages(
  dischema: Dischema,
  dataset: Dataset,
): (row: Row, index: number, fault: Fault) => Message {
  const columns = [...dataset.members.map(({ name }) => name), RECORD_INDEX, ERROR_VALUE];
  const templates = new Map<string, RowTemplate>();
  return (row, index, { path, category, type, note }) => {
    let value = row as Value;
    const location = path.map((part) => {
      const key = Array.isArray(value) ? BigInt(part) : part;
      value = (Array.isArray(value) ? value[Number(part)] : value instanceof Map ? value.get(part) : null) ?? null;
      return key;
    });
    const names = location.filter((part) => typeof part === 'string');
    const { code, message, level, isInformational, entity } = detailOf(dischema, names.join('.'), category);
    if (message !== null && !templates.has(message)) templates.set(message, overRow(message, {}, columns));
    const template = message === null ? undefined : templates.get(message);
    const isWarning = category === 'Wrong format';
    const isOfField = !isWarning && path.length > 0;
    const text = template?.fill(
      template.columns.length ? new Map(row).set(ERROR_VALUE, value).set(RECORD_INDEX, BigInt(index)) : row,
    );
    return {
      Entity: entity ?? dataset.name,
      Key: keyOf(dataset.reportingFields, row),
      FailureType: level,
      Status: isInformational ? 'informational' : 'error',
      ErrorType: type,
      ErrorLocation: isOfField ? (path.length > 1 ? `(${location.map(repr).join(', ')})` : (path[0] ?? null)) : '',
      ErrorMessage: (isWarning ? note : text) ?? null,
      ErrorCode: code,
      ReportingField: (isOfField && names.at(-1)) || null,
      RecordIndex: index,
      Value: isOfField ? shown(value) : isWarning ? null : (note ?? null),
      Category: category,
    };
  };
}

function listed(items: Value[], text: (item: Value) => string | null): string {
  const first = (item: Value): Value => (item instanceof Map ? ([...item.values()][0] ?? null) : item);
  const texts = items
    .toSorted((a, b) => compare(first(a), first(b)))
    .slice(0, MOST_ITEMS)
    .map((item) => text(item) ?? 'None');
  return [...texts, ...(items.length > MOST_ITEMS ? [`only first ${MOST_ITEMS} shown`] : [])]
    .filter(Boolean)
    .join(SEPARATOR);
}

/** A template may give a name in Python's quotes. */
const pathOf = (name: string): string[] => name.replace(/^'|'$/g, '').split('.');

function valueAt(record: Value, name: string): Value {
  const member = (value: Value, key: string): Value => (value instanceof Map ? (value.get(key) ?? null) : null);
  return member(record, name) ?? pathOf(name).reduce(member, record);
}

function reportedValue({ fields, location, isList }: Filter, row: Map<string, Value>): string | null {
  const [field = location] = fields;
  if (field === undefined) return null;
  const holder = location === undefined ? row : valueAt(row, location);
  const pairs = (record: Value): string[] => fields.map((name) => `${name}=${shown(valueAt(record, name)) ?? 'None'}`);
  if (isList) {
    if (Array.isArray(holder))
      return listed(
        holder.map((item) => pairs(item).join(', ')),
        shown,
      );
    return holder instanceof Map ? pairs(holder).sort().join(', ') : shown(holder);
  }
  const value = row.has(field) || location === undefined ? valueAt(row, field) : holder;
  const member = (item: Value = null): Value =>
    item instanceof Map && fields.length && !row.has(field) ? (item.get(field) ?? null) : item;
  return Array.isArray(value) ? listed(value, (item) => shown(member(item))) : shown(member(value));
}

export interface FilterMessages {
  /** Those that a message needs. */
  columns: string[];
  of(row: Row): Message;
}

/** `dataset` is the one whose reporting fields make the key. */
export function filterMessages(given: Filter, columns: readonly string[], dataset?: Dataset): FilterMessages {
  // A column may have a dot in its own name.
  const whole = `${given.location}.${given.fields}`;
  const filter = columns.includes(whole) ? { ...given, fields: [whole], location: undefined } : given;
  const { fields, location, isList, level, message } = filter;
  const template = message === null ? undefined : overRow(message, filter.parameters, columns);
  const keyFields = dataset?.reportingFields ?? [];
  const named = [...fields, location ?? ''].flatMap((name) => [name, ...pathOf(name)]);
  const needed = [RECORD_INDEX, ...keyFields, ...named, ...(template?.columns ?? [])];
  return {
    columns: needed.filter((name) => columns.includes(name)),
    of(row) {
      const index = row.get(RECORD_INDEX) ?? null;
      return {
        Entity: filter.shownEntity ?? filter.entity,
        Key: keyOf(keyFields, row),
        FailureType: level,
        Status: filter.isInformational ? 'informational' : 'error',
        ErrorType: level,
        ErrorLocation: location ?? (isList ? null : (fields[0] ?? null)),
        ErrorMessage: template?.fill(row) ?? null,
        ErrorCode: filter.code,
        ReportingField: filter.shownField ?? (fields.join(', ') || (location ?? null)),
        RecordIndex: index === null ? null : Number(index),
        Value: reportedValue(filter, row as Map<string, Value>),
        Category: filter.category,
      };
    },
  };
}
