import { z } from 'zod';
import { text } from './options.js';

/** A count, or a share of some whole. */
export const countOrShare = z.union(
  [z.int().min(0), z.string().regex(/^(\d+|(100|\d?\d(\.\d+)?) ?%)$/, 'must be like 100 or 5%')],
  'must be like 100 or 5%',
);

export function exceeds(limit: z.output<typeof countOrShare>, part: number, whole: number): boolean {
  // Rounded, since 7 of 100 would otherwise be 7.000000000000001%.
  const actual = String(limit).endsWith('%') ? Number(((100 * part) / whole).toPrecision(14)) : part;
  return actual > Number.parseFloat(String(limit));
}

const columns = z.array(text).min(1);

export const changeKeys = z.strictObject({
  /** Orders the events of a key. */
  sequence: z.union([text, columns], 'must be a column, or a list of them').optional(),
  /** A Spark SQL condition. */
  deleteWhen: text.optional(),
  history: z
    .union(
      [z.boolean(), z.strictObject({ track: columns }), z.strictObject({ ignore: columns })],
      'must be true, { track: [...] } or { ignore: [...] }',
    )
    .optional(),
  /** A NULL keeps the stored value. */
  ignoreNulls: z.boolean().optional(),
  /** The source is whole, so absent keys are deleted. */
  snapshot: z.boolean().optional(),
  /** Default: 50% for a snapshot, and else no limit. */
  maxDeleted: countOrShare.optional(),
  /** Stands in for a sequence, in ISO 8601. Default for a snapshot: its slot, or the start of its load. */
  at: text.optional(),
});
export type Changes = z.output<typeof changeKeys>;

/** What the sources of change events add to a row: the kind of change, and its position. */
export const EVENT_COLUMNS = {
  debezium: { operation: '_op', position: '_position', deleted: 'd' },
  changeFeed: { operation: '_change_type', position: '_commit_version', deleted: 'delete' },
} as const;

interface Feeding {
  source: { envelope?: 'debezium'; changeFeed?: boolean };
  target?: { mode: string; changes?: Changes };
}

export const eventColumnsOf = ({ source }: Feeding) =>
  source.envelope ? EVENT_COLUMNS[source.envelope] : source.changeFeed ? EVENT_COLUMNS.changeFeed : undefined;

/** With what its source implies. Undefined for a plain merge, and for any other mode. */
export function changesOf(request: Feeding): Changes | undefined {
  const { mode, changes } = request.target ?? {};
  const own = eventColumnsOf(request);
  if (mode !== 'merge' || !own) return changes;
  const { sequence = own.position, deleteWhen = `${own.operation} = '${own.deleted}'` } = changes ?? {};
  return { ...changes, sequence, deleteWhen };
}

export const BOUNDS = { from: '_valid_from', to: '_valid_to' } as const;
