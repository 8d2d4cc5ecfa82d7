import { Duration } from 'luxon';
import { datasetFinding, type Finding } from '../result/result.js';
import { count, grouped, quote, shorten } from '../text.js';
import { type Condition, describeCondition, meets } from './conditions.js';
import { describeFault, type Measure, type Rule, subjectOf } from './rules.js';

const figureOf = (text: string): number =>
  ({ true: 1, false: 0 })[text.toLowerCase()] ?? Number(text.trim() || Number.NaN);

const meetsAll = (conditions: Condition[], value: string): boolean =>
  conditions.every((condition) =>
    meets(condition, (limit) => (limit === value ? 0 : figureOf(value) - figureOf(limit))),
  );

const wanted = (conditions: Condition[], show = (limit: string): string => limit): string =>
  conditions
    .map(({ operator, limit, upper }) =>
      describeCondition({ operator, limit: show(limit), upper: upper && show(upper) }),
    )
    .join(' and ');

function describeAge(seconds: string): string {
  const parts = Duration.fromObject({ seconds: Math.round(Number(seconds)) }, { locale: 'en' });
  return parts.shiftTo('days', 'hours', 'minutes', 'seconds').toHuman({ showZeros: false }) || '0 seconds';
}

/** What a measure demands, such as `the number of rows must be above 0`. */
export function describeMeasure(measure: Measure): string {
  const { quantity, conditions } = measure;
  if (quantity.kind === 'call') return `it must not be that ${quantity.fault}`;
  if (quantity.kind === 'age')
    return `the age of the ${quantity.of} ${quote(subjectOf(measure) ?? '')} must be ${wanted(conditions, describeAge)}`;
  return `${quantity.kind === 'rows' ? 'the number of rows' : `the result of the query ${quote(measure.name)}`} must be ${wanted(conditions)}`;
}

/** A measured value as text, which is NULL where there is none, or why it could not be measured. */
export type Measured = { value: string | null } | { failure: string };

/** `isSecret` keeps the value out of the message. */
export function checkMeasure(measure: Measure, measured: Measured, isSecret = false): Finding[] {
  const { name, severity, quantity, conditions } = measure;
  if (quantity.kind === 'call') {
    const detail = 'failure' in measured ? `it could not be checked: ${measured.failure}` : measured.value;
    const fault =
      'failure' in measured
        ? quote(name)
        : quantity.fault.replace(/^./, (first) => first.toUpperCase()).replace(/\.$/, '');
    return detail === null
      ? []
      : [
          datasetFinding(
            name,
            severity,
            `${fault}${detail && !isSecret ? `: ${shorten(detail, 1000)}` : ''}.`,
            subjectOf(measure),
          ),
        ];
  }
  const finding = (outcome: string): Finding[] => {
    const demand = describeMeasure(measure).replace(/^t/, 'T');
    return [datasetFinding(name, severity, `${demand}, but ${outcome}`, subjectOf(measure))];
  };
  if ('failure' in measured) return finding(isSecret ? 'the query failed.' : `the query failed: ${measured.failure}`);
  const { value } = measured;
  // Nothing is kept too long in an empty dataset.
  if (value === null) return quantity.kind === 'age' && quantity.of === 'oldest' ? [] : finding('there is no value.');
  if (meetsAll(conditions, value)) return [];
  if (isSecret) return finding('it is not.');
  return finding(`it is ${quantity.kind === 'age' ? describeAge(value) : value.slice(0, 100)}.`);
}

export const describeTolerance = ({ conditions, inPercent }: NonNullable<Rule['tolerance']>): string =>
  wanted(conditions, (limit) => (inPercent ? `${limit}%` : limit));

/** The message for a dataset in which so many rows break a rule with a tolerance. Undefined if it is met. */
export function beyondTolerance(rule: Rule, failed: number, read: number): string | undefined {
  const { tolerance } = rule;
  // Rounded, since 7 of 100 would otherwise be 7.000000000000001%.
  const percent = read ? Number(((100 * failed) / read).toPrecision(14)) : 0;
  if (!tolerance || meetsAll(tolerance.conditions, String(tolerance.inPercent ? percent : failed))) return undefined;
  const share = `${grouped(failed)} of ${count(read, 'row')}${tolerance.inPercent ? ` (${Number(percent.toPrecision(4))}%)` : ''}`;
  return `In ${share}, ${describeFault(rule)}. That must be ${describeTolerance(tolerance)}.`;
}

export type Measurements = Map<Measure, Measured>;
