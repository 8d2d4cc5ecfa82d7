import { identifier, list, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { writeScratch } from '../scratch.js';
import { formatEvidence, type Snapshot } from '../sources/snapshot.js';
import { normalize } from '../text/normalize.js';
import { KIND_OF_TEXT } from '../text/redetect.js';
import { chooseFormat, type FormatChoice, type KindCounts } from '../text/value-formats.js';
import { parse } from '../types/parse.js';
import type { Workspace } from '../workspace.js';
import type { ProfiledField } from './values.js';

/** The types that text is tried as, the narrowest first. */
export const TRIED = { integer: 'bigint', number: 'double', date: 'date', timestamp: 'timestamp' } as const;
export type Tried = keyof typeof TRIED;

export type Choices = Partial<Record<Tried, FormatChoice>>;

/** Spares most words the parsers. */
const MAY_BE_FIGURE = sql`length(text) <= 60 AND text RLIKE '[0-9]|NaN|(?i:inf)'`;

/** The format in which a plan would read each part, if its contract gave it that type. */
async function detectFormats(
  { spark }: Workspace,
  snapshot: Snapshot,
  parts: ProfiledField[],
  values: Sql,
): Promise<Choices[]> {
  const evidence = formatEvidence(snapshot);
  const free = parts.flatMap(({ path, type }, at) => (evidence && path.length === 1 && type === 'string' ? at : []));
  if (!evidence || free.length === 0) return [];
  const rows = await spark.rows<{ at: number; kind: string | null; n: bigint }>(
    sql`SELECT at, ${KIND_OF_TEXT} AS kind, sum(n) AS n FROM ${values} WHERE at IN (${list(free.map(literal))}) AND ${MAY_BE_FIGURE} GROUP BY 1, 2`,
  );
  const counts = new Map(free.map((at): [number, KindCounts] => [at, {}]));
  for (const { at, kind, n } of rows) if (kind) (counts.get(at) as KindCounts)[kind] = Number(n);
  return parts.map((_, at) => {
    const own = counts.get(at);
    return Object.fromEntries(
      Object.keys(own ? TRIED : {}).map((family) => [family, chooseFormat(evidence, own ?? {}, family as Tried)]),
    );
  });
}

/** The values with a column for each type that is tried, which is NULL where a plan would reject the text. */
export async function readings(
  workspace: Workspace,
  snapshot: Snapshot,
  parts: ProfiledField[],
  values: Sql,
): Promise<{ choices: Choices[]; rows: Sql }> {
  const choices = await detectFormats(workspace, snapshot, parts, values);
  const families = Object.entries(TRIED) as [Tried, string][];
  const plain = families.map(([family, type]) => {
    const groups = new Map<string, Sql[]>();
    for (const [at, own] of choices.entries()) {
      const key = JSON.stringify(own[family]?.spelling);
      if (key) groups.set(key, [...(groups.get(key) ?? []), literal(at)]);
    }
    const cases = [...groups].map(
      ([valueFormat, places]) =>
        sql`WHEN at IN (${list(places)}) THEN ${normalize(sql`text`, JSON.parse(valueFormat), type)}`,
    );
    return sql`CASE WHEN NOT (${MAY_BE_FIGURE}) THEN NULL ${list(cases, ' ')} ELSE text END AS ${identifier(`${family} text`)}`;
  });
  const parsed = families.map(
    ([family, type]) => sql`${parse(identifier(`${family} text`), type, {})} AS ${identifier(family)}`,
  );
  await writeScratch(
    workspace,
    'readings',
    sql`SELECT at, text, n, ${list(parsed)} FROM (SELECT *, ${list(plain)} FROM ${values})`,
  );
  return { choices, rows: read({ format: 'parquet', paths: [literalPath(`${workspace.scratch}/readings`)] }) };
}
