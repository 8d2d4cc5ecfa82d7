import { DateTime } from 'luxon';
import { type Condition, compareLimits, NUMERAL } from '../../model/contract/conditions.js';
import type { Shape } from '../../model/contract/contract.js';
import { type Path, type Reading, refuse } from '../reading.js';
import type { operators, Quality } from './schema.js';

const MOMENT = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(?<offset>Z|[+-]\d\d(:?\d\d)?)?)?$/;

/** In ISO 8601 or the property's own format. One without an offset is in the property's zone. */
function moment(text: string, { family, format, zone }: Shape): string | undefined {
  const match = MOMENT.exec(text);
  const settings = { zone: zone ?? 'UTC', locale: 'en' };
  const time = match
    ? DateTime.fromISO(text.replace(' ', 'T').replace(' ', ''), settings)
    : format
      ? DateTime.fromFormat(text, format, settings)
      : undefined;
  if (!time?.isValid) return undefined;
  if (match && (match.groups?.offset || !zone)) return text;
  return family === 'date' ? time.toISODate() : time.toISO({ suppressMilliseconds: true });
}

/** A limit as the engine compares it, or what it would have to be. */
export function readLimit(text: string, shape: Shape): { limit: string } | { wanted: string } {
  const choose = (limit: string | undefined | false, wanted: string) => (limit ? { limit } : { wanted });
  switch (shape.family) {
    case 'integer':
    case 'number':
      return choose(NUMERAL.test(text) && text, 'a number');
    case 'date':
    case 'timestamp':
      return choose(moment(text, shape), 'written like 2026-01-31 or 2026-01-31T23:00:00Z');
    case 'time':
      return choose(
        /^\d\d:\d\d(:\d\d(\.\d+)?)?$/.test(text) && `${text}${text.length === 5 ? ':00' : ''}`,
        'written like 23:00:00',
      );
    case 'string':
    case undefined:
      return choose(NUMERAL.test(text) ? text : moment(text, shape), 'a number or a date');
    default:
      return { wanted: 'on a property whose type is a number, date or time' };
  }
}

type OperatorKey = keyof typeof operators;

export const OPERATORS: Record<OperatorKey, Condition['operator']> = {
  mustBe: '=',
  mustNotBe: '!=',
  mustBeGreaterThan: '>',
  mustBeGreaterOrEqualTo: '>=',
  mustBeGreaterThanOrEqualTo: '>=',
  mustBeLessThan: '<',
  mustBeLessOrEqualTo: '<=',
  mustBeLessThanOrEqualTo: '<=',
  mustBeBetween: 'between',
  mustNotBeBetween: 'outside',
};

export const operatorsOf = (quality: Quality): OperatorKey[] =>
  (Object.keys(OPERATORS) as OperatorKey[]).filter((key) => quality[key] !== undefined);

/** One operator of a quality rule, on a value of that shape. */
export function readCondition(quality: Quality, key: OperatorKey, shape: Shape, path: Path): Condition | Reading {
  const operator = OPERATORS[key];
  const given = [quality[key] ?? []].flat();
  const at = [...path, key];
  const isRange = operator === 'between' || operator === 'outside';
  if (given.length !== (isRange ? 2 : 1))
    return refuse(at, `must be ${isRange ? 'a list of two limits' : 'one value'}`);
  const isFree =
    (operator === '=' || operator === '!=') && !/^(integer|number|date|timestamp)$/.test(shape.family ?? '');
  const limits = given.map((text) => (isFree ? { limit: text } : readLimit(text, shape)));
  const wrong = limits.find((each) => 'wanted' in each);
  if (wrong && 'wanted' in wrong) return refuse(at, `must be ${wrong.wanted}`);
  const [limit = '', upper] = limits.flatMap((each) => ('limit' in each ? each.limit : []));
  if (upper === undefined) return { operator, limit };
  return compareLimits(limit, upper) < 0
    ? { operator, limit, upper }
    : refuse(at, 'must have the lower limit first, and the two must differ');
}
