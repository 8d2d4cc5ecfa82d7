import { placeName } from '../engine/tables/delta.js';
import { isWithin } from '../model/paths.js';
import type { Place } from '../model/request/request.js';
import { quote } from '../model/text.js';
import type { Planned } from './plan.js';

/** Why the inputs of an asset cannot feed it. */
export function inputFaults({ edges, asked, hasSource }: Planned, all: Map<string, Planned>): string[] {
  const needsFeed = asked.incremental && !hasSource;
  if (needsFeed && !edges.length) return ['an incremental table needs a source or an input'];
  return edges.flatMap(({ name, producer, isRejects }, at) => {
    const from = all.get(producer);
    if (!from) return [];
    const place = from.located[isRejects ? 'reject' : 'valid'];
    if (!place) return `${quote(producer)} keeps no rejects. Give it the strategy split`;
    const { incremental, target } = from.asked;
    const format = (!isRejects && target?.format) || place.format;
    if (format !== 'delta') return `${quote(name)} is stored as ${format}, and only Delta has versions to read`;
    const appends = target?.mode ? target.mode === 'append' : incremental;
    return at === 0 && needsFeed && !(appends && (incremental || !isRejects))
      ? `an incremental table needs a first input that only appends, and ${quote(name)} does not`
      : [];
  });
}

const overlap = (a?: Place, b?: Place): boolean =>
  a?.path && b?.path
    ? isWithin(a.path, b.path) || isWithin(b.path, a.path)
    : a?.table !== undefined && a.table.toLowerCase() === b?.table?.toLowerCase() && a.format === b.format;

/** Why an asset cannot land where it would. Only rejects may share a place, since they are never overwritten. */
export function placeFault(
  { located: { source, valid, reject }, asked }: Planned,
  others: Planned[],
): string | undefined {
  if (!asked.target?.path && source.path && valid.path && isWithin(source.path, valid.path))
    return `it would land in ${valid.path}, where its source is. Give it another name, root or target.path`;
  for (const { name, located: other } of others) {
    const taken =
      overlap(valid, other.valid) || overlap(reject, other.valid)
        ? other.valid
        : overlap(valid, other.reject) && other.reject;
    if (taken) return `${quote(name)} lands in ${placeName(taken)} too`;
  }
  return undefined;
}
