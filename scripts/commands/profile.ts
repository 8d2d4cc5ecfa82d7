import type { ColumnProfile, ProfileResult } from '../../model/result/profile.js';
import { count, grouped, shorten } from '../../model/text.js';
import { present } from '../conclude.js';
import { execute } from '../execute.js';
import { type DataFlags, sourceFromFlags } from '../flags.js';
import { requestOf } from '../request-file.js';
import { EXIT, printable } from '../terminal/progress.js';
import { table } from '../terminal/table.js';

interface Options extends DataFlags {
  emit?: string;
  action?: string;
  name?: string;
  sample?: number;
  json?: boolean;
}

const HEADER = ['Column', 'Type', 'NULL', 'Distinct', 'Min', 'Max', 'Mean', 'Commonest'];

const cellsOf = ({ logicalType, spelling, mean, top, ...column }: ColumnProfile): string[] =>
  [
    column.name,
    spelling ? `${logicalType} (${spelling})` : logicalType,
    grouped(column.nulls),
    top.length ? grouped(column.distinct) : '',
    column.min ?? '',
    column.max ?? '',
    mean === undefined ? '' : String(Number(mean.toPrecision(6))),
    top
      .slice(0, 2)
      .flatMap(({ value, count }) => (count > 1 ? `${shorten(value, 24)} (${grouped(count)})` : []))
      .join(', '),
  ].map(printable);

export default async function profile(data: string, options: Options): Promise<number> {
  const { emit, action, name, sample, json } = options;
  const results = await execute('profile', [
    requestOf('profile', { source: sourceFromFlags(data, options), emit, action, name, sample }),
  ]);
  const result: ProfileResult | undefined = results[0];
  if (json || !result) return present(results, options);
  for (const { message } of result.findings) console.error(printable(message));
  if (result.status === 'block') return EXIT.blocked;
  console.log(
    result.emitted ??
      [count(result.rows.valid, 'row'), '', ...table([HEADER, ...(result.columns ?? []).map(cellsOf)])].join('\n'),
  );
  return EXIT.ok;
}
