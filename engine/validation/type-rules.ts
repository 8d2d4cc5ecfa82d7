import { named } from '../../model/contract/contract.js';
import { type FieldPath, labelOf, type PathStep, type Rule } from '../../model/contract/rules.js';
import { sql } from '../../spark/sql.js';
import { typeText } from '../../spark/types.js';
import { describeFormat, type ValueFormat } from '../text/value-formats.js';
import { cast } from '../types/cast.js';
import { type SourceValue, stepInto, stepsInto } from '../types/nested-fields.js';
import type { PlannedColumn } from './matching.js';
import { sourceValue } from './rows.js';

const NOUNS: [RegExp, string][] = [
  [/^bigint$/, 'a whole number'],
  [/^(tiny|small)?int$/, 'a whole number that fits $&'],
  [/^double$/, 'a number'],
  [/^(float|decimal.*)$/, 'a number that fits $&'],
  [/^boolean$/, 'true or false'],
  [/^string$/, 'valid text'],
  [/^(date|timestamp).*/, 'a $1'],
  [/^struct<.*/s, 'an object'],
  [/^array<.*/s, 'an array'],
  [/^map<.*/s, 'a map with distinct keys of its type'],
  [/^.*$/s, 'of the type $&'],
];

const PER_FILE = { date: 'in the rest of its file' };

function expectedOf({ to, shape }: SourceValue, own?: ValueFormat): string {
  const written = typeText(to);
  const [pattern = /^/, noun = ''] = NOUNS.find(([pattern]) => pattern.test(written)) ?? [];
  const valueFormat = shape.format ?? (own && describeFormat(own)) ?? (/^(date|timestamp)/.test(written) && 'ISO 8601');
  const kind = { time: 'a time of day', object: 'an object' }[String(shape.family)] ?? written.replace(pattern, noun);
  return kind + (valueFormat ? ` written as ${valueFormat}` : '');
}

function rulesAt(field: FieldPath, name: string, value: SourceValue, format?: ValueFormat): Rule[] {
  const { input, from, to, shape } = value;
  const check = { kind: 'type', expected: expectedOf(value, format) } as const;
  const own: Rule[] = cast(input, from, to, shape).fails
    ? [{ name: `${name}.type`, severity: 'error', members: [field], check }]
    : [];
  const isDeclared = (step: PathStep): unknown =>
    typeof step === 'string' || !shape.fields?.length || named(shape.fields, step.field);
  const nested = stepsInto(to)
    .filter(isDeclared)
    .flatMap((step) => rulesAt([...field, step], labelOf([name, step]), stepInto(value, step, sql`NULL`).child));
  return [...own, ...nested];
}

/** A rule for the column, and for each of its nested fields, whose cast can fail. */
export const typeRules = (column: PlannedColumn): Rule[] =>
  column.source
    ? rulesAt(
        [column.name],
        column.shape.alias ?? column.name,
        sourceValue(column),
        column.choice?.exceptions ? PER_FILE : column.choice?.spelling,
      )
    : [];
