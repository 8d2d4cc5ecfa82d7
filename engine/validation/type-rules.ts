import { type FieldPath, labelOf, type Rule } from '../../model/contract/rules.js';
import { sql } from '../../spark/sql.js';
import { typeText } from '../../spark/types.js';
import { describeFormat, type ValueFormat } from '../text/value-formats.js';
import { cast } from '../types/cast.js';
import { type SourceValue, stepInto, stepsInto } from '../types/nested-fields.js';
import type { PlannedColumn } from './plan.js';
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

function expectedOf({ to, shape }: SourceValue, own?: ValueFormat): string {
  const spelled = typeText(to);
  const [pattern = /^/, noun = ''] = NOUNS.find(([pattern]) => pattern.test(spelled)) ?? [];
  const spelling = shape.format ?? (own && describeFormat(own)) ?? (/^(date|timestamp)/.test(spelled) && 'ISO 8601');
  const kind = { time: 'a time of day', object: 'an object' }[String(shape.family)] ?? spelled.replace(pattern, noun);
  return kind + (spelling ? ` written as ${spelling}` : '');
}

function rulesAt(member: FieldPath, name: string, value: SourceValue, spelling?: ValueFormat): Rule[] {
  const { input, from, to, shape } = value;
  const check = { kind: 'type', expected: expectedOf(value, spelling) } as const;
  const own: Rule[] = cast(input, from, to, shape).fails
    ? [{ name: `${name}.type`, severity: 'error', members: [member], check }]
    : [];
  const nested = stepsInto(to).flatMap((step) =>
    rulesAt([...member, step], labelOf([name, step]), stepInto(value, step, sql`NULL`).child),
  );
  return [...own, ...nested];
}

/** A rule for the column, and for each of its members, whose cast can fail. */
export const typeRules = (column: PlannedColumn): Rule[] =>
  column.source
    ? rulesAt([column.name], column.shape.alias ?? column.name, sourceValue(column), column.choice?.spelling)
    : [];
