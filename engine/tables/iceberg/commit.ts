import { randomUUID } from 'node:crypto';
import { named } from '../../../model/contract/contract.js';
import { OWN_PREFIX } from '../../../model/run/run.js';
import {
  expression,
  identifier,
  list,
  literalPath,
  read,
  type Sql,
  sql,
  type TextOptions,
} from '../../../spark/sql.js';
import { type Field, nullOf, type Table } from '../../../spark/types.js';
import { writeFolder } from '../../scratch.js';
import { option } from '../../sources/options.js';
import type { Commit } from '../../targets/commit.js';
import { converted } from '../../types/common.js';
import type { Workspace } from '../../workspace.js';
import { mergeActions, sameMergeKey } from '../merge.js';
import type { CommitRows, TableFormat } from '../table-format.js';
import { pairs } from './branches.js';
import { publishOnce, type Staging } from './publish.js';
import { alignSchema, replacesSchema } from './schema.js';

const PROPERTY = /^((write|read|commit|history|gc)\.|format-version$|comment$)/;
const OF_WEIR = /^(mergeSchema|overwriteSchema|replaceWhere|partitionOverwriteMode)$/i;

/** The rows in the table's order and types. Iceberg fills in no column or member that they lack. */
function conformed({ rows, fields }: Table, stored: Field[], flags: Sql[] = []): Sql {
  const values = stored.map(({ name, type }) => {
    const own = named(fields, name);
    return sql`${own ? converted(identifier(own.name), own.type, type) : nullOf(type)} AS ${identifier(name)}`;
  });
  return sql`SELECT ${list([...values, ...flags])} FROM (${rows})`;
}

const inserting =
  (rows: Sql, options: TextOptions = {}, how = sql`INTO`): Staging['insert'] =>
  (branch, marks) =>
    sql`INSERT ${how} ${branch} WITH (${pairs({ ...options, ...marks })}) ${rows}`;

/** Spark reads the source of a `MERGE` twice, and so refuses one that it cannot tell will be the same again. */
async function stageMergeRows(
  workspace: Workspace,
  commit: Commit,
  given: CommitRows,
  stored: Field[],
): Promise<Staging['change']> {
  const { gone } = given;
  const fields = stored.filter(({ name }) => named(given.fields, name));
  const kept = given.kept.map((field) => {
    const type = named(stored, field.name)?.type ?? field.stored;
    return { ...field, type, stored: type };
  });
  const path = `${workspace.scratch}/merged-${randomUUID()}`;
  await writeFolder(
    workspace,
    path,
    conformed(given, fields, [...kept.map(({ flag }) => flag), ...(gone ? [gone] : [])]),
  );
  const rows = read({ format: 'parquet', paths: [literalPath(path)] });
  return (branch) =>
    sql`MERGE INTO ${branch} stored USING ${rows} loaded ON ${sameMergeKey(commit)} ${mergeActions({ fields, kept, gone })}`;
}

function writeStatements(
  commit: Commit,
  given: CommitRows,
  stored: Field[],
  options: TextOptions,
): Pick<Staging, 'change' | 'insert'> {
  const rows = conformed(given, stored);
  const insert = inserting(rows, options);
  if (commit.mode === 'append') return { insert };
  // Iceberg's own overwrite by a filter takes only whole files.
  const where = option(commit.options, 'replaceWhere');
  if (where) return { change: (branch) => sql`DELETE FROM ${branch} WHERE ${expression(where)}`, insert };
  const isDynamic = option(commit.options, 'partitionOverwriteMode')?.toLowerCase() === 'dynamic';
  // That of no partition would make no commit.
  if (isDynamic && commit.rows === 0) return { insert };
  return {
    insert: inserting(rows, { ...options, 'overwrite-mode': isDynamic ? 'dynamic' : 'static' }, sql`OVERWRITE`),
  };
}

export const commitIceberg: TableFormat['commit'] = async (workspace, commit, given) => {
  const { spark, reveal } = workspace;
  const { transaction, receipt, mode, partitionBy } = commit;
  const options = Object.entries(reveal(commit.options)).filter(([key]) => !OF_WEIR.test(key));
  const stored = await alignSchema(spark, commit, {
    fields: given.fields,
    partitionBy,
    properties: Object.fromEntries(options.filter(([key]) => PROPERTY.test(key))),
    replaces: mode === 'overwrite' && replacesSchema(commit),
  });
  const ofWrite = Object.fromEntries(options.filter(([key]) => !PROPERTY.test(key)));
  const statements =
    mode === 'merge'
      ? { change: await stageMergeRows(workspace, commit, given, stored) }
      : writeStatements(commit, given, stored, ofWrite);
  await publishOnce(spark, commit, { transaction, receipt, mode, ...statements });
};

export const appendToIceberg: TableFormat['append'] = async (spark, _name, table, rows, transaction) => {
  const fields = await spark.fields(sql`(${rows})`);
  const insert = inserting(conformed({ rows, fields }, await alignSchema(spark, table, { fields })));
  transaction ??= { appId: `${OWN_PREFIX}${randomUUID()}:rows`, version: 0 };
  await publishOnce(spark, table, { transaction, mode: 'append', insert });
};
