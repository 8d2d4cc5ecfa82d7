import type { Place } from '../../../model/request/request.js';
import type { Transaction } from '../../../model/run/run.js';
import { quote } from '../../../model/text.js';
import { SETTING } from '../../../spark/capabilities.js';
import type { Write } from '../../../spark/plan.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, literal, render, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import type { DataType, Field } from '../../../spark/types.js';
import { option, overDefaults } from '../../sources/options.js';
import type { Commit } from '../../targets/commit.js';
import type { Workspace } from '../../workspace.js';
import { markText } from '../marks.js';
import { mergeActions, sameMergeKey } from '../merge.js';
import type { CommitRows } from '../table-format.js';
import { deltaTable } from './history.js';
import { conditionMark } from './marks.js';

async function mergeCondition(writer: Spark, commit: Commit): Promise<Sql> {
  const sameKey = sameMergeKey(commit);
  const { refusedSettings } = await writer.capabilities();
  const isRefused = [SETTING.txnAppId, SETTING.txnVersion, SETTING.commitMark].some((key) => refusedSettings.has(key));
  if (!isRefused) return sameKey;
  // The history has the condition as it was optimised, so the mark must hang on a column, or it is folded away.
  const key = sql`CAST(loaded.${identifier(commit.mergeKey[0] ?? '')} AS string)`;
  return sql`${sameKey} AND concat(${key}, ${literal(conditionMark(commit))}) != ''`;
}

export const transactionOptions = ({ appId, version }: Transaction): TextOptions => ({
  txnAppId: appId,
  txnVersion: String(version),
});

/** `MERGE` takes its transaction id from the session, so it gets one to itself. */
export function deltaWriter(spark: Spark, commit: Commit): Spark {
  const { mode, role, transaction } = commit;
  if (mode !== 'merge') return spark;
  return spark.fork(role, {
    [SETTING.txnAppId]: transaction.appId,
    [SETTING.txnVersion]: String(transaction.version),
    [SETTING.commitMark]: markText(commit),
  });
}

const membersOf = (type: DataType): Field[] => {
  if (typeof type === 'string') return [];
  return type.kind === 'struct' ? type.fields : membersOf(type.kind === 'array' ? type.element : type.value);
};

/** Delta refuses these characters unless it maps column names, which not every reader of Delta understands. */
const mappedNames = (fields: Field[]): string[] =>
  fields.flatMap(({ name, type }) => (/[ ,;{}()\n\t=]/.test(name) ? name : mappedNames(membersOf(type))));

const MAPPING = 'delta.columnMapping.mode';

const mapNames = (place: Place): Sql =>
  sql`ALTER TABLE ${deltaTable(place)} SET TBLPROPERTIES (${literal(MAPPING)} = 'name')`;

export function mappingProblem(place: Place, fields: Field[]): string | undefined {
  const [name] = mappedNames(fields);
  if (name === undefined || option(place.options, MAPPING) === 'name') return undefined;
  return `the name ${quote(name)} needs column mapping, which shuts out older readers of the table. If none is in use, run ${render(mapNames(place))}`;
}

export async function prepareDeltaCommit(
  { spark, reveal }: Workspace,
  commit: Commit,
  given: CommitRows,
  writer: Spark,
): Promise<Write | Sql> {
  const { rows, fields, gone } = given;
  const { path, table, mode, existing, transaction } = commit;
  const mapping = mappedNames(fields).length > 0 && !commit.mapped;
  const layout = {
    format: 'delta',
    path,
    table,
    partitionBy: existing ? [] : commit.partitionBy,
    options: reveal(
      overDefaults({ mergeSchema: true, ...(mapping && !existing && { [MAPPING]: 'name' }) }, commit.options),
    ),
  };
  // The request has asked for this, or the plan would have been refused.
  if (mapping && existing) await spark.rows(mapNames(commit));
  // A commit that also creates a catalog table does not carry the mark that finds it in the history.
  if (!existing && (table !== undefined || mode === 'merge') && !commit.options.overwriteSchema) {
    const { replaceWhere: _later, ...options } = layout.options;
    await spark.run(`create ${commit.role}`, {
      ...layout,
      options,
      mode: 'append',
      rows: sql`${gone ? sql`SELECT * EXCEPT (${gone}) FROM (${rows})` : rows} LIMIT 0`,
    });
  }
  if (mode === 'merge') {
    const condition = await mergeCondition(writer, commit);
    return sql`MERGE WITH SCHEMA EVOLUTION INTO ${deltaTable(commit)} stored USING (${rows}) loaded ON ${condition}
      ${given.kept.length || gone ? mergeActions(given) : sql`WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`}`;
  }
  const marked = { ...layout.options, ...transactionOptions(transaction), userMetadata: markText(commit) };
  return { ...layout, mode, rows, options: marked };
}
