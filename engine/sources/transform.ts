import { identifier, list, type Sql, sql, subquery } from '../../spark/sql.js';
import { typeName } from '../../spark/types.js';
import { blame } from '../errors.js';
import type { Gate } from '../validation/plan.js';
import { castColumn, castRows } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import { scan } from './pin.js';
import { emptySnapshot, isSchemaOnly, isText, type Snapshot, sourceColumn, spellingsOf } from './snapshot.js';
import { refuseImplicitDoubles, stage } from './stage.js';

/** The gate's published columns under their own names. */
export const publishedColumns = ({ columns }: Gate): Sql =>
  list(
    columns.flatMap(({ name, published }, index) =>
      published ? sql`${castColumn(index)} AS ${identifier(name)}` : [],
    ),
  );

/**
 * Runs a user's query over `source` and stages its rows, since nothing tells whether it would give the same ones
 * twice. After a source's own gate the query sees that contract's types. Malformed records go around it.
 */
export async function transform(
  workspace: Workspace,
  query: string,
  snapshot: Snapshot,
  gate?: Gate,
): Promise<Snapshot> {
  const scanned = scan(workspace, snapshot);
  const renamed = snapshot.columns.map(({ name, type }, index) => {
    const value =
      snapshot.format === 'json' ? sql`CAST(${sourceColumn(index)} AS ${typeName(type)})` : sourceColumn(index);
    return sql`${value} AS ${identifier(name.trim())}`;
  });
  const source = gate
    ? sql`SELECT ${publishedColumns(gate)} FROM ${castRows(workspace, gate)} WHERE malformed IS NULL`
    : sql`SELECT ${list(renamed)} FROM ${scanned} WHERE malformed IS NULL`;
  const mayBeMalformed = isText(snapshot) || snapshot.format === 'messages';
  const malformed = mayBeMalformed ? sql`${scanned} WHERE malformed IS NOT NULL` : undefined;
  const rows = sql`(WITH source AS (${source}) SELECT * FROM ${subquery(query)})`;
  const staged = await stage(workspace, 'transformed', rows, malformed).catch(blame('transform'));
  refuseImplicitDoubles(query, gate?.columns ?? snapshot.columns, staged.columns);
  // Text that passes through is still spelled as in its files.
  const spellings = gate ? undefined : spellingsOf(snapshot);
  if (isSchemaOnly(snapshot)) return emptySnapshot(staged.columns);
  return { ...staged, spellings: spellings && { ...spellings, tallies: {}, settled: [] } };
}
