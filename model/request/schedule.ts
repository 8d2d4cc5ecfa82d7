import { DateTime } from 'luxon';
import type { Checked, Problem } from '../errors.js';
import type { Start } from '../run/run.js';
import type { Request } from './request.js';

const TEMPLATE = /\{scheduledTime(?::([^{}]*))?\}/g;
/** The letters that mean the same to Java and to Luxon. `Y` and `D`, a week's year and a day of the year, are traps. */
const PATTERN = /^(yyyy|yy|MM?|dd?|HH?|mm?|ss?|T|'[^']+'|[^A-Za-z'])+$/;

export const hasTemplate = (text: string): boolean => text.search(TEMPLATE) >= 0;

/** A constant id would make every slot after the first a repeat. */
export const scheduleProblems = ({ loadId }: Pick<Request, 'loadId'>): Problem[] =>
  loadId === undefined || hasTemplate(loadId)
    ? []
    : [
        {
          path: ['loadId'],
          message: 'is the same for every slot of a schedule. Leave it out, or put {scheduledTime:yyyy-MM-dd} in it',
        },
      ];

/** Writes the time, in milliseconds since 1970, wherever the request says `{scheduledTime:PATTERN}`. */
export function atTime<Given extends { timeZone?: string }>(request: Given, time: number): Checked<Given> {
  const problems: Problem[] = [];
  const fill = (value: unknown, path: PropertyKey[]): unknown => {
    if (Array.isArray(value)) return value.map((item, index) => fill(item, [...path, index]));
    if (typeof value === 'object' && value)
      return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, fill(child, [...path, key])]));
    if (typeof value !== 'string') return value;
    return value.replace(TEMPLATE, (template, pattern = '') => {
      if (!PATTERN.test(pattern))
        problems.push({ path, message: `${template} needs a pattern of yyyy, MM, dd, HH, mm and ss` });
      const moment = DateTime.fromMillis(time, { zone: request.timeZone ?? 'UTC', locale: 'en-US' });
      return moment.toFormat(pattern.replace(/'[^']+'|T/g, (part: string) => (part === 'T' ? "'T'" : part)));
    });
  };
  const value = fill(request, []) as Given;
  return problems.length ? { problems } : { value };
}

/** The same for the time of a workflow's slot or start. */
export function atStart<Given extends Pick<Request, 'loadId' | 'timeZone'>>(
  request: Given,
  { scheduledTime, startTime }: Start,
): Checked<Given> {
  const problems = scheduledTime ? scheduleProblems(request) : [];
  return problems.length ? { problems } : atTime(request, scheduledTime ?? startTime ?? Date.now());
}
