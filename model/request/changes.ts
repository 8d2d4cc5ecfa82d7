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
  sequence: z
    .union([text, columns], 'must be a column, or a list of them')
    .optional()
    .describe(
      'The column, or a list of them, that orders the events of a primary key. It is needed unless there is `snapshot` or `at`, or the source is Debezium or a change data feed.',
    ),
  deleteWhen: text
    .optional()
    .describe("A Spark SQL condition that makes an event a delete, such as `op = 'D'`. Any other event is an upsert."),
  history: z
    .union(
      [
        z.boolean(),
        z.strictObject({ track: columns.describe('Only a change in one of these columns starts a new version.') }),
        z.strictObject({ ignore: columns.describe('A change in these columns starts no new version.') }),
      ],
      'must be true, { track: [...] } or { ignore: [...] }',
    )
    .optional()
    .describe(
      'Keeps every version of a row (SCD type 2), with `_valid_from` and `_valid_to`. `track` or `ignore` picks the columns whose change starts a new version.',
    ),
  ignoreNulls: z
    .boolean()
    .optional()
    .describe(
      'A NULL in an event keeps the stored value, as for partial updates. A required column still needs a value.',
    ),
  snapshot: z.boolean().optional().describe('The source is a full snapshot, so stored keys that it lacks are deleted.'),
  maxDeleted: countOrShare
    .optional()
    .describe(
      'Blocks a load that would delete more rows than this count or share of the table, such as `100` or `10%`. Default: `50%` for a snapshot, else no limit.',
    ),
  at: text
    .optional()
    .describe(
      'The time of the rows, in ISO 8601, in place of a `sequence`. Default: for a snapshot its scheduled time, else the start of the load.',
    ),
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
