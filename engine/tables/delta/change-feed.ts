import { placeName } from '../../../model/paths.js';
import { EVENT_COLUMNS } from '../../../model/request/changes.js';
import type { Source } from '../../../model/request/source.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, literal, read, render, sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import type { StagedSnapshot } from '../../sources/snapshot.js';
import { stageRows } from '../../sources/stage.js';
import type { Workspace } from '../../workspace.js';
import { deltaTable } from './history.js';

const PROPERTY = 'delta.enableChangeDataFeed';

/** Without it, the first load would work and every later one fail. */
export async function requireChangeFeed(spark: Spark, source: Source): Promise<void> {
  const rows = await spark.rows<{ key: string; value: string }>(sql`SHOW TBLPROPERTIES ${deltaTable(source)}`);
  if (rows.some(({ key, value }) => key === PROPERTY && value.toLowerCase() === 'true')) return;
  const statement = render(sql`ALTER TABLE ${deltaTable(source)} SET TBLPROPERTIES (${literal(PROPERTY)} = true)`);
  throw new BadKey('source.changeFeed', `${placeName(source)} keeps no change data feed. Run ${statement}`);
}

/** What these versions have changed, without the rows as they were before an update. */
export function copyChanges(
  workspace: Workspace,
  { path, table }: Source,
  from: bigint,
  to: bigint,
): Promise<StagedSnapshot> {
  const options = { readChangeFeed: 'true', startingVersion: String(from), endingVersion: String(to) };
  const changes = read({ format: 'delta', paths: path ? [path] : [], table, options });
  const rows = sql`(SELECT * EXCEPT (_commit_timestamp) FROM ${changes} WHERE ${identifier(EVENT_COLUMNS.changeFeed.operation)} != 'update_preimage')`;
  return stageRows(workspace, `changes-${crypto.randomUUID()}`, rows);
}
