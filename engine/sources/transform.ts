import { identifier, list, type Sql, sql, subquery } from '../../spark/sql.js';
import { typeName } from '../../spark/types.js';
import { asBadRequest } from '../errors.js';
import type { ValidationPlan } from '../validation/plan.js';
import { castColumn, castRows } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import { WHOLE_SOURCE } from './origins.js';
import { snapshotRows } from './pin.js';
import { emptySnapshot, formatEvidence, isSchemaOnly, isText, type Snapshot, sourceColumn } from './snapshot.js';
import { refuseImplicitDoubles, stageRows } from './stage.js';

/** The plan's published columns under their own names. */
export const publishedColumns = ({ columns }: ValidationPlan): Sql =>
  list(
    columns.flatMap(({ name, published }, index) =>
      published ? sql`${castColumn(index)} AS ${identifier(name)}` : [],
    ),
  );

/**
 * Runs a user's query over `source` and stages its rows, since nothing tells whether it would give the same ones
 * twice. After a source's own validation the query sees that contract's types. Malformed records go around it.
 */
export async function transform(
  workspace: Workspace,
  query: string,
  snapshot: Snapshot,
  plan?: ValidationPlan,
): Promise<Snapshot> {
  const scanned = snapshotRows(workspace, snapshot);
  const renamed = snapshot.columns.map(({ name, type }, index) => {
    const value =
      snapshot.format === 'json' ? sql`CAST(${sourceColumn(index)} AS ${typeName(type)})` : sourceColumn(index);
    return sql`${value} AS ${identifier(name.trim())}`;
  });
  const source = plan
    ? sql`SELECT ${publishedColumns(plan)} FROM ${castRows(workspace, plan)} WHERE malformed IS NULL`
    : sql`SELECT ${list(renamed)} FROM ${scanned} WHERE malformed IS NULL`;
  const mayBeMalformed = isText(snapshot) || snapshot.format === 'messages';
  const malformed = mayBeMalformed ? sql`${scanned} WHERE malformed IS NOT NULL` : undefined;
  const rows = sql`(WITH source AS (${source}) SELECT * FROM ${subquery(query)})`;
  const staged = await stageRows(workspace, 'transformed', rows, malformed).catch(asBadRequest('transform'));
  refuseImplicitDoubles(query, plan?.columns ?? snapshot.columns, staged.columns);
  // Text that passes through is still spelled as in its files.
  const spellings = plan ? undefined : formatEvidence(snapshot);
  const isPooled = 'files' in snapshot && snapshot.files.length > 1;
  if (isSchemaOnly(snapshot)) return emptySnapshot(staged.columns);
  const lacking = plan?.columns.flatMap(({ name, source }) => (source ? [] : { name, files: [WHOLE_SOURCE] }));
  return {
    ...staged,
    lacking,
    spellings: spellings && { ...spellings, tallies: {}, settled: [], choices: [], isPooled },
  };
}
