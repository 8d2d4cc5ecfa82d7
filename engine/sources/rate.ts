import type { Source } from '../../model/request/request.js';
import { literal, render, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from './increment.js';

export const RATE_COLUMNS: Field[] = [
  { name: 'timestamp', type: 'timestamp' },
  { name: 'value', type: 'bigint' },
];

/** The rows of Spark's source `rate`, which follow from the clock. None are due for a time before `since`. */
export function newRateRows({ options }: Source, known: Checkpoints, since: number, now: number): Increment {
  const perSecond = Number(options.rowsPerSecond ?? 1);
  const [first = 0, due = 0]: number[] = JSON.parse(known.loaded.get('rate') ?? '[]');
  const arrived = Math.max(due, since);
  const rows = Math.floor(((now - arrived) * perSecond) / 1000);
  if (rows <= 0 || known.reserved.has('rate')) return NO_INCREMENT;
  const query = sql`SELECT timestamp_micros(${literal(Math.round(arrived * 1000))} + id * 1000000 DIV ${literal(perSecond)}), ${literal(first)} + id
    FROM range(0, ${literal(rows)}, 1, ${literal(Math.ceil(rows / 1_000_000))})`;
  return {
    checkpoints: [['rate', JSON.stringify([first + rows, arrived + (rows * 1000) / perSecond])]],
    snapshot: { format: 'generated', query: render(query), columns: RATE_COLUMNS },
    arrived,
  };
}
