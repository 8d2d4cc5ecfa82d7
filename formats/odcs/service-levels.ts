import { Duration } from 'luxon';
import { columnKey, type Shape } from '../../model/contract/contract.js';
import { repeats } from '../../model/contract/rules.js';
import { type Path, type Reading, refuse, skip, warn } from '../reading.js';
import { ownFieldPath } from './relationships.js';
import type { ServiceLevel } from './schema.js';
import type { ContractScope } from './site.js';

const UNITS: [RegExp, string][] = [
  [/^(s|sec|second)s?$/, 'seconds'],
  [/^(min|minute)s?$/, 'minutes'],
  [/^(h|hr|hour)s?$/, 'hours'],
  [/^(d|day)?s?$/, 'days'],
  [/^(w|wk|week)s?$/, 'weeks'],
  [/^(mo|month)s?$/, 'months'],
  [/^(y|yr|year)s?$/, 'years'],
];

export const LATENCY = /^(latency|ly|freshness)$/i;
export const FREQUENCY = /^(frequency|fy)$/i;

/** A month is 30 days and a year 365. `m` is minutes of freshness, and months of retention. */
export function secondsOf({ value = '', unit = '' }: ServiceLevel, of: 'newest' | 'oldest'): number {
  const [, amount, suffix] = /^(\d+(?:\.\d+)?) *([a-z]*)$/i.exec(value) ?? [];
  if (!amount) return Duration.fromISO(value).as('seconds');
  const written = (suffix || unit).toLowerCase().replace(/^m$/, of === 'newest' ? 'min' : 'mo');
  const known = UNITS.find(([names]) => names.test(written))?.[1];
  return known ? Duration.fromObject({ [known]: Number(amount) }).as('seconds') : Number.NaN;
}

const mayBeTimestamp = ({ family = 'string' }: Shape = {}): boolean =>
  ['date', 'timestamp', 'string', 'object'].includes(family);

/** `others` are the names of the contract's other objects, whose service levels are not this one's. */
export function readServiceLevel(level: ServiceLevel, scope: ContractScope, others: string[], path: Path): Reading[] {
  const name = level.id ?? `sla.${level.property}`;
  const of = LATENCY.test(level.property) ? 'newest' : /^(retention|re)$/i.test(level.property) ? 'oldest' : undefined;
  if (FREQUENCY.test(level.property)) return [skip(name, 'no data breaks it; "weir status" tells when a load is late')];
  if (!of) return [skip(name, 'the data does not show it')];
  if (!level.element) return [skip(name, 'it names no element to measure')];
  const seconds = secondsOf(level, of);
  if (!(seconds >= 0))
    return [refuse([...path, 'value'], 'must be a length of time, such as 4 with the unit d, or P4D')];

  return level.element.split(',').flatMap((element): Reading[] => {
    const field = ownFieldPath(element.trim(), scope);
    if (!field && others.some((other) => columnKey(element).startsWith(`${columnKey(other)}.`))) return [];
    if (field && !repeats(field) && mayBeTimestamp(scope.columns.find(({ name }) => name === field[0]))) {
      const conditions = [{ operator: '<=' as const, limit: String(seconds) }];
      return [{ measure: { name, severity: 'error', members: [field], quantity: { kind: 'age', of }, conditions } }];
    }
    const reason = `"${element.trim()}" is no date or timestamp of the contract`;
    return [skip(name, reason), warn([...path, 'element'], reason)];
  });
}
