import { columnKey, named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { pathOfUri, placeName } from '../../model/paths.js';
import type { Place } from '../../model/request/request.js';
import type { PlannedOutput } from '../../model/run/strategies.js';
import { count, quote, some } from '../../model/text.js';
import { SETTING } from '../../spark/capabilities.js';
import { SparkError } from '../../spark/errors.js';
import { expression, identifier, list, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { type Field, nullOf, schemaText, type Table, typeName, typeText } from '../../spark/types.js';
import { asBadRequest } from '../errors.js';
import { partitioning } from '../sources/files.js';
import { JDBC_READ, option, overDefaults } from '../sources/options.js';
import { withFoldersAsText } from '../sources/typed-files.js';
import { TABLE_FORMATS, type TableProperties, tableFormat } from '../tables/table-format.js';
import { widens } from '../types/cast.js';
import type { Workspace } from '../workspace.js';
import { fitToTable, merges, undeclaredIn } from './fit.js';
import type { OutputRows } from './output-rows.js';

/** What was learnt of an output's table before anything was committed. */
export interface TargetState {
  /** Absent when the table is new, or its schema is to be replaced. */
  existing?: Field[];
  /** Whether the table maps its column names already. */
  mapped?: boolean;
  /** The table's version. The commit can only come after it. */
  after?: string;
  /** The names outside the contract that the table cannot take. */
  refused?: string[];
}

/** The output's columns by name, widened to the types that the table has. */
export function select({ columns, from }: OutputRows, { existing = [] }: TargetState, more: Sql[] = []): Sql {
  const types = new Map(existing.map(({ name, type }) => [columnKey(name), type]));
  const values = columns.map(({ name, type, value }) => {
    const stored = types.get(columnKey(name)) ?? type;
    return sql`${widens(type, stored) ? sql`CAST(${value} AS ${typeName(stored)})` : value} AS ${identifier(name)}`;
  });
  return sql`SELECT ${list([...values, ...more])} FROM ${from}`;
}

/** What a place holds. Undefined for one that is new. */
export async function readTarget({ spark, reveal }: Workspace, place: Place): Promise<Table | undefined> {
  const { format, path, table = '', options } = place;
  if (has(format, 'versioned')) return TABLE_FORMATS[format].open(spark, place);
  const reader =
    format === 'jdbc'
      ? { options: { ...reveal(overDefaults(JDBC_READ, options)), dbtable: table } }
      : {
          paths: [literalPath(path ?? '')],
          options: { ...(format === 'csv' && { header: 'true', escape: '"', multiLine: 'true' }), ...reveal(options) },
        };
  const rows = read({ format, ...reader });
  const fields = await spark.fields(rows).catch((error: unknown) => {
    // Every database has its own words for a missing table.
    if (!SparkError.isRefusal(error)) throw error;
  });
  if (!fields) return undefined;
  if (path === undefined || !spark.session.refusedSettings.has(SETTING.partitionTypes)) return { rows, fields };
  const [file = ''] = await spark.inputFiles(rows);
  const texts = withFoldersAsText(fields, partitioning(path, { path: pathOfUri(file) }).names);
  return { rows: read({ format, ...reader, schema: schemaText(texts) }), fields: texts };
}

async function readTargetFields(workspace: Workspace, output: PlannedOutput): Promise<Field[] | undefined> {
  const { format, mode, options } = output;
  const isReplaced =
    mode === 'overwrite' && (!has(format, 'versioned') || option(options, 'overwriteSchema') === 'true');
  const hasNoSchema =
    format === 'json' || format === 'kafka' || (format === 'csv' && option(options, 'header') === 'false');
  return isReplaced || hasNoSchema ? undefined : (await readTarget(workspace, output))?.fields;
}

function schemaProblems(
  columns: Field[],
  existing: Field[],
  output: PlannedOutput,
  mayAdd: (name: string) => boolean,
): string[] {
  const stored = new Map(existing.map((field) => [columnKey(field.name), field]));
  const written = new Set(columns.map(({ name }) => columnKey(name)));
  const widensFreely = option(output.options, 'mergeSchema') === 'true';
  const typed = has(output.format, 'typed');
  return [
    ...columns.flatMap(({ name, type }) => {
      const field = stored.get(columnKey(name));
      if (!field)
        return typed && (widensFreely || mayAdd(name))
          ? []
          : `it has no column ${quote(name)}${typed ? ' (target.options.mergeSchema: true adds it)' : ''}`;
      const storedType = tableFormat(output.format)?.storedType(type) ?? type;
      const fits = !typed || merges(storedType, field.type) || widens(type, field.type);
      return fits ? [] : `its column ${quote(name)} is ${typeText(field.type)}, not ${typeText(type)}`;
    }),
    ...existing
      .filter(({ name, notNull }) => notNull && !written.has(columnKey(name)))
      .map(({ name }) => `it needs a column ${quote(name)}`),
    // CSV files are read by position.
    ...(output.format === 'csv' && [...stored.keys()].join() !== [...written].join()
      ? ['its files have other columns, or another order']
      : []),
  ];
}

/** What a table would check only during the commit, by which time the rejects have landed. */
function conditions(
  { columns }: OutputRows,
  existing: Field[],
  constraints: TableProperties['constraints'],
  { options }: PlannedOutput,
): [string, Sql][] {
  const replaceWhere = option(options, 'replaceWhere');
  return [
    ...existing
      .filter(({ name }) => named(columns, name))
      .flatMap(({ name, notNull, maxLength }): [string, Sql][] => [
        ...(notNull ? [[`NOT NULL on ${quote(name)}`, sql`${identifier(name)} IS NOT NULL`] as [string, Sql]] : []),
        ...(maxLength
          ? [
              [
                `the length of ${quote(name)}`,
                sql`coalesce(length(rtrim(${identifier(name)})), 0) <= ${literal(maxLength)}`,
              ] as [string, Sql],
            ]
          : []),
      ]),
    ...constraints.map(([name, text]): [string, Sql] => [`the constraint ${name}`, expression(text)]),
    ...(replaceWhere ? [[`replaceWhere (${replaceWhere})`, expression(replaceWhere)] as [string, Sql]] : []),
  ];
}

/** Fails unless the output's table can take the rows. `mayAdd` tells the columns that may widen it. */
export async function checkTarget(
  workspace: Workspace,
  output: PlannedOutput,
  given: OutputRows,
  mayAdd: (name: string) => boolean,
): Promise<TargetState> {
  const refuse = (problems: string[]): void => {
    if (problems.length) throw new BadRequest(`target: ${placeName(output)} cannot take the rows: ${some(problems)}.`);
  };
  const existing = await readTargetFields(workspace, output).catch(asBadRequest('target'));
  if (existing) refuse(schemaProblems(fitToTable(given.columns, { existing }), existing, output, mayAdd));
  const format = tableFormat(output.format);
  if (!format) return { existing };

  const { spark } = workspace;
  refuse((await format.findTypeProblems?.(spark, output, given.columns)) ?? []);
  const mayExist = existing !== undefined || output.mode === 'overwrite';
  const [after, known] = await Promise.all([
    mayExist ? format.findLatestVersion(spark, output) : undefined,
    existing && format.readProperties(spark, output),
  ]);
  // A table whose schema is to be replaced keeps its readers.
  const properties = known ?? (after === undefined ? undefined : await format.readProperties(spark, output));
  const outside = given.columns.flatMap((column) =>
    column.isExtra ? column : undeclaredIn(column.type, column.shape),
  );
  const refused = outside.flatMap((field) =>
    properties && format.upgradeProblem(output, [field], properties) ? field.name : [],
  );
  const rows = { ...given, columns: fitToTable(given.columns, { existing, refused }) };
  const upgrade = properties && format.upgradeProblem(output, rows.columns, properties);
  if (upgrade) throw new BadRequest(`target: ${placeName(output)} cannot take the rows: ${upgrade}`);
  const { constraints = [], isAppendOnly } = known ?? {};
  if (isAppendOnly && output.mode !== 'append') refuse(['it is append-only']);
  const tests = conditions(rows, existing ?? [], constraints, output);
  if (tests.length) {
    const unwritten = (existing ?? [])
      .filter(({ name }) => !named(rows.columns, name))
      .map(({ name, type }) => sql`, ${nullOf(type)} AS ${identifier(name)}`);
    const counts = list(tests.map(([, holds]) => sql`count_if(NOT coalesce(${holds}, false))`));
    const query = sql`SELECT array(${counts}) AS breaking FROM (SELECT * ${list(unwritten, '')} FROM (${select(rows, { existing })}))`;
    const [{ breaking = [] } = {}] = await spark.rows<{ breaking?: bigint[] }>(query).catch(asBadRequest('target'));
    refuse(
      tests.flatMap(([what], index) =>
        breaking[index] ? `${count(Number(breaking[index]), 'row')} would break ${what}` : [],
      ),
    );
  }
  return { existing, mapped: properties?.mapped ?? false, after, ...(refused.length && { refused }) };
}
