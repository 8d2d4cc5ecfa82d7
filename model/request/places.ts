import type { Checked, Problem } from '../errors.js';
import { has } from '../formats.js';
import { isWithin } from '../paths.js';
import { baseOf, rejectPlace, splitPlaces, suffixed } from '../run/strategies.js';
import { type Kind, parseRequestKeys, type Request, type Requests } from './request.js';
import { atTime } from './schedule.js';

type Place = Pick<Request['source'], 'path' | 'table' | 'options'> & { format?: string };

/** Every place that a request reads or writes. */
export function placesOf(request: Request): { source: Place; valid?: Place; reject?: Place } {
  const { source } = request;
  if (!request.target) return { source };
  const strategy = baseOf(request.onViolation);
  if (strategy.strategy === 'split') return { source, ...splitPlaces(request.target, strategy) };
  return {
    source,
    valid: suffixed(request.target, '', ''),
    ...('intervention' in request && { reject: rejectPlace(request) }),
  };
}

const inside = (inner?: Place, outer?: Place): boolean =>
  Boolean(inner?.path && outer?.path && isWithin(inner.path, outer.path));
const overlap = (a?: Place, b?: Place): boolean => inside(a, b) || inside(b, a);

export function clashes(request: Request): Problem[] {
  const { source, valid, reject } = placesOf(request);
  const problems: Problem[] = [];
  const sameTable =
    valid?.table && valid.table.toLowerCase() === reject?.table?.toLowerCase() && valid.format === reject.format;
  if (sameTable || overlap(valid, reject)) {
    problems.push({
      path: ['onViolation'],
      message: 'the rejects need a place apart from the valid rows, and neither may be within the other',
    });
  }
  if (request.target?.mode === 'overwrite' && !has(valid?.format, 'versioned') && overlap(source, valid)) {
    problems.push({
      path: ['target', 'path'],
      message: 'overwriting it would delete source files before they are read',
    });
  }
  const readsOwnRows = (place?: Place): boolean =>
    inside(place, source) ||
    (source.table !== undefined && source.table === place?.table && has(place.format, 'versioned'));
  if (request.source.incremental && (readsOwnRows(valid) || readsOwnRows(reject)))
    problems.push({ path: ['target'], message: 'it is within the source, so its rows would be read as new ones' });
  return problems;
}

export function withPaths<Value>(value: Value, resolve: (path: string) => string, key?: string): Value;
export function withPaths(value: unknown, resolve: (path: string) => string, key = ''): unknown {
  if (typeof value === 'string') return ['path', 'file', 'root', 'checks'].includes(key) ? resolve(value) : value;
  if (
    typeof value !== 'object' ||
    value === null ||
    ['options', 'variables', 'pipelineContext', 'userMetadata'].includes(key) ||
    Array.isArray(value)
  )
    return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, withPaths(child, resolve, key)]));
}

/** Checks a request, fills in its defaults and makes its paths absolute. */
export function parseRequest<Given extends Kind>(
  kind: Given,
  input: unknown,
  resolve: (path: string) => string,
): Checked<Requests[Given]> {
  const checked = parseRequestKeys(kind, input);
  if (checked.problems) return checked;
  const value = withPaths(checked.value, resolve);
  const problems = [...clashes(value), ...(atTime(value, 0).problems ?? [])];
  return problems.length ? { problems } : { value };
}
