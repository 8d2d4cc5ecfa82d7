import { type Contract, columnKey, named } from '../../model/contract/contract.js';
import { fileKey } from '../../model/paths.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { quote, some } from '../../model/text.js';
import { list, type Sql, sql } from '../../spark/sql.js';
import { folderValue } from '../sources/folders.js';
import { askOfFiles } from '../sources/origins.js';
import { snapshotRows } from '../sources/pin.js';
import { isText, type PinnedFile, type Snapshot, scannedType, sourceColumn } from '../sources/snapshot.js';
import { readFileFields } from '../sources/typed-files.js';
import { groupsWhere } from '../text/layout.js';
import { findKeys } from '../text/nested.js';
import { fileFindings } from '../text/notices.js';
import { asText, cast } from '../types/cast.js';
import { commonType, converted } from '../types/common.js';
import type { Workspace } from '../workspace.js';
import { type Beside, candidatesFor, namesInSource, type PlannedColumn } from './matching.js';
import type { ValidationPlan } from './plan.js';
import { matchedRows } from './rows.js';

/** How the files of one load differ in their columns. Spark is asked only where the schema leaves room for that. */

/** Two names of one property are one column, except in a file where some row has different values under them. */
export async function findBeside(workspace: Workspace, snapshot: Snapshot, contract?: Contract): Promise<Beside> {
  const tests = candidatesFor(snapshot, contract).flatMap((fields) => {
    const type = commonType(fields.map(({ type }) => scannedType(snapshot, type)));
    const texts = fields.map(({ index, type: own }) =>
      asText(converted(sourceColumn(index), scannedType(snapshot, own), type), type),
    );
    return fields.slice(1).map(({ index }, at) => ({
      index,
      differs: sql`count_if(coalesce(${list(texts.slice(0, at + 1))}) != ${texts[at + 1] as Sql}) > 0`,
    }));
  });
  if (tests.length === 0) return new Map();
  const answers = await askOfFiles<boolean>(
    workspace,
    snapshot,
    snapshotRows(workspace, snapshot),
    tests.map(({ differs }) => differs),
  );
  const beside = tests.map(
    ({ index }, at) => [index, answers.flatMap(({ origin, figures }) => (figures[at] ? origin : []))] as const,
  );
  return new Map(beside.filter(([, files]) => files.length));
}

const foldersOf = (snapshot: Snapshot): string[] => ('folders' in snapshot ? (snapshot.folders ?? []) : []);

/** The names in each file that may lack one of the columns. A table's header tells them for nothing. */
async function findOwnNames(
  workspace: Workspace,
  plan: ValidationPlan,
  columns: PlannedColumn[],
  isMerge: boolean,
): Promise<Map<string, string[]>> {
  const { snapshot } = plan;
  if (!('files' in snapshot) || snapshot.files.length < 2) return new Map();
  if (isText(snapshot) && snapshot.format === 'csv')
    return new Map(
      snapshot.groups.flatMap(({ layout, files }) =>
        files.map((at) => [fileKey(snapshot.files[at] as PinnedFile), layout.table?.names ?? []]),
      ),
    );
  // The rows of a file that has none of the columns break a required one, and such a file has some other column.
  const mayBeForeign =
    !columns.some(({ required }) => required) &&
    plan.columns.filter(({ source }) => source).length > columns.length + foldersOf(snapshot).length;
  if (!isMerge && !mayBeForeign) return new Map();
  const isEmpty = columns.map(({ source }) => sql`count(${sourceColumn(source?.index ?? 0)}) = 0`);
  const answers = await askOfFiles<boolean>(workspace, snapshot, matchedRows(workspace, plan), isEmpty);
  const doubtful = new Set(
    answers.flatMap(({ origin, figures }) =>
      (isMerge ? figures.some(Boolean) : figures.every(Boolean)) ? origin : [],
    ),
  );
  const names = new Map<string, string[]>();
  for (const file of snapshot.files.filter((each) => doubtful.has(fileKey(each)))) {
    const [fields = []] = isText(snapshot)
      ? [await findKeys(workspace, { ...snapshot, groups: groupsWhere(snapshot, (_, each) => each === file) })]
      : await readFileFields(workspace, { ...snapshot, files: [file] });
    names.set(
      fileKey(file),
      fields.map(({ name }) => name),
    );
  }
  return names;
}

const NONE = "has none of the contract's columns";

function foreignFinding({ snapshot }: ValidationPlan, wanted: PlannedColumn[]): Finding {
  const subject = 'files' in snapshot ? some(snapshot.files.map(fileKey), 3) : 'The source';
  const option = { csv: 'skipRows', json: 'recordPath', xml: 'rowTag' }[snapshot.format as string];
  const advice = option ? ` If its records are further in, set source.options.${option}.` : '';
  const [names, expected] = [snapshot.columns, wanted].map((columns) => some(columns.map(({ name }) => quote(name))));
  return datasetFinding('readable', 'error', `${subject} ${NONE}: it has ${names}, and not ${expected}.${advice}`);
}

/** The plan with the files that lack each column. An error says that some would be nothing but rows of NULLs. */
export async function findLacking(
  workspace: Workspace,
  plan: ValidationPlan,
  declared: number,
  isMerge: boolean,
): Promise<{ plan: ValidationPlan; findings: Finding[] }> {
  const { snapshot } = plan;
  const folders = new Set(foldersOf(snapshot).map(columnKey));
  const isInFiles = (column: PlannedColumn): boolean =>
    !namesInSource(column).some((name) => folders.has(columnKey(name)));
  const wanted = plan.columns.slice(0, declared).filter(isInFiles);
  if (wanted.length && !wanted.some(({ source }) => source)) return { plan, findings: [foreignFinding(plan, wanted)] };

  const published = plan.columns.filter((column) => column.published && column.source && isInFiles(column));
  const lacks = new Map<PlannedColumn, string[]>(published.map((column) => [column, []]));
  const said: Record<'error' | 'warning', [string, string][]> = { error: [], warning: [] };
  for (const [file, names] of await findOwnNames(workspace, plan, published, isMerge)) {
    const own = new Set(names.map(columnKey));
    const absent = new Set(
      published.filter((column) => !namesInSource(column).some((name) => own.has(columnKey(name)))),
    );
    for (const column of absent) lacks.get(column)?.push(file);
    if (wanted.length && wanted.every((column) => !column.source || absent.has(column)))
      said.error.push([
        file,
        `${NONE}: it has ${some(names.map(quote)) || 'no others either'}. source.exclude leaves a file out.`,
      ]);
    else if (absent.size && snapshot.format === 'csv')
      said.warning.push([
        file,
        `lacks columns that other files have: ${some([...absent].map(({ name }) => quote(name)))}.`,
      ]);
  }
  const lackedBy = (column: PlannedColumn): string[] | undefined =>
    'lacking' in snapshot ? named(snapshot.lacking, column.source?.name ?? '')?.files : lacks.get(column);
  const columns = plan.columns.map((column) =>
    isMerge && lackedBy(column)?.length ? { ...column, lackedBy: lackedBy(column) } : column,
  );
  return {
    plan: { ...plan, columns },
    findings: [...fileFindings('error', said.error), ...fileFindings('warning', said.warning)],
  };
}

/** A file's own column wins over a folder of that name, and is warned of where the two disagree. */
export async function findFolderClashes(workspace: Workspace, snapshot: Snapshot): Promise<Finding[]> {
  const names = 'shadowed' in snapshot ? (snapshot.shadowed ?? []) : [];
  const tests = names.map((name) => {
    const index = snapshot.columns.findIndex((column) => columnKey(column.name) === columnKey(name));
    const own = sql`trim(${asText(sourceColumn(index), scannedType(snapshot, snapshot.columns[index]?.type ?? 'string'))})`;
    const folder = folderValue(sql`file`, name);
    const agree = ['decimal(38,12)', 'timestamp'].map(
      (type) => sql`coalesce(${cast(own, 'string', type).value} = ${cast(folder, 'string', type).value}, false)`,
    );
    return sql`count_if(${own} IS DISTINCT FROM ${folder} AND NOT (${list(agree, ' OR ')})) > 0`;
  });
  if (tests.length === 0) return [];
  const answers = await askOfFiles<boolean>(workspace, snapshot, snapshotRows(workspace, snapshot), tests);
  const said = answers.flatMap(({ origin, figures }) =>
    names
      .filter((_, at) => figures[at])
      .map((name): [string, string] => [
        origin,
        `has other values in its column ${quote(name)} than its folder of that name says. The file's own were taken.`,
      ]),
  );
  return fileFindings('warning', said);
}
