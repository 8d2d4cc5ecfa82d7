import { named } from '../../model/contract/contract.js';
import type { Measurements } from '../../model/contract/measures.js';
import {
  type FieldPath,
  type FunctionCall,
  functionCall,
  type Measure,
  type Rule,
} from '../../model/contract/rules.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { messageOf, quote } from '../../model/text.js';
import { identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type Field, noRows } from '../../spark/types.js';
import { asBadRule, isRequestFault } from '../errors.js';
import { readScratch, storeAny, writeScratch } from '../scratch.js';
import { isSchemaOnly } from '../sources/snapshot.js';
import type { ValidationPlan } from '../validation/plan.js';
import { castColumn, castRows } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import type { FunctionColumns } from './columns.js';
import { type Compiled, compile, INPUT, neverNull } from './compile.js';
import { keyName } from './groups.js';
import { attempted, type Setting } from './scope.js';

/** Fits check functions to a plan. Row functions join its scan, and dataset functions share one more. */

type Statement = Rule | Measure;
type Named = Field & { index: number };

interface CompiledFunctions {
  /** Its calls name the columns that they use. */
  plan: ValidationPlan;
  compiled: Map<Statement, Compiled>;
  fields: Named[];
}

/** Asks for all at once, and only after an error for each, to find out whose it is. */
async function together<Value>(items: [Statement, Sql][], ask: (parts: Sql[]) => Promise<Value[]>): Promise<Value[]> {
  if (items.length === 0) return [];
  return ask(items.map(([, part]) => part)).catch(async (error: unknown) => {
    if (isRequestFault(error))
      for (const [statement, part] of items) await ask([part]).catch(asBadRule(statement.name));
    throw error;
  });
}

const usedBy = (fields: Named[], compiled: Compiled[]): Named[] =>
  fields.filter(
    ({ name }, at) =>
      at === 0 || compiled.some(({ scope, message }) => message || scope.takesAll || scope.columns.has(name)),
  );

const withInput = (rows: Sql, query: Sql): Sql =>
  sql`(WITH ${INPUT} AS (SELECT * FROM ${rows}) SELECT * FROM (${query}))`;

type NamedSetting = Omit<Setting, 'fields'> & { fields: Named[] };

/** The columns under their own names and their aliases, and all else that a name in a call can mean. */
function settingFor(plan: ValidationPlan, now: number, table: Setting['table']): NamedSetting {
  const own = plan.columns.map(({ name, type }, index) => ({ name, type, index }));
  const aliases = own.flatMap((field) => {
    const { alias } = plan.columns[field.index]?.shape ?? {};
    return alias && !named(own, alias) ? { ...field, name: alias } : [];
  });
  return {
    fields: [...own, ...aliases],
    schema: own.filter(({ index }) => plan.columns[index]?.published),
    types: new Map(),
    now: sql`timestamp_millis(${literal(now)})`,
    table,
  };
}

const compileAll = (statements: Statement[], setting: Setting): [Statement, Compiled][] =>
  statements.map((statement) => {
    try {
      return [statement, compile(functionCall(statement) as FunctionCall, setting)];
    } catch (error) {
      return asBadRule(statement.name)(error);
    }
  });

const analyse = ({ spark }: Workspace, fields: Field[], parts: Sql[]): Promise<Field[]> =>
  spark.fields(
    sql`(SELECT ${list([...parts.map((part, at) => sql`${part} AS ${raw(`_weir_${at}`)}`), identifier(fields[0]?.name ?? '')])} FROM (${noRows(fields)}))`,
  );

/** Has Spark analyse every call, so that one which cannot run fails the request before any scan. */
async function probeCalls(workspace: Workspace, fields: Field[], compiled: [Statement, Compiled][]): Promise<void> {
  const { spark } = workspace;
  const parts = (pick: (each: Compiled) => (Sql | undefined)[]): [Statement, Sql][] =>
    compiled.flatMap(([statement, each]) =>
      pick(each).flatMap((part): [Statement, Sql][] => (part ? [[statement, part]] : [])),
    );
  await Promise.all([
    together(
      parts(({ broken, message }) => [sql`IF(${broken}, 1, 0)`, message]),
      (tests) => analyse(workspace, fields, tests),
    ),
    together(
      parts(({ scope }) => scope.probes),
      (probes) =>
        spark.rows(sql`SELECT ${list(probes.map((probe, at) => sql`CAST(${probe} AS string) AS ${keyName(at)}`))}`),
    ),
    together(
      parts(({ faulty }) => [faulty]),
      async (queries) => Promise.all(queries.map((query) => spark.fields(withInput(sql`(${noRows(fields)})`, query)))),
    ),
  ]);
}

/** Compiles the calls of a plan, and completes their rules with what only that shows. */
export async function prepareCheckFunctions(
  workspace: Workspace,
  plan: ValidationPlan,
  now: number,
  table: Setting['table'],
): Promise<CompiledFunctions> {
  const statements = [...plan.rules, ...plan.measures].filter(functionCall);
  const setting = settingFor(plan, now, table);
  const { fields } = setting;
  // A call's SQL depends on the types of its expressions. A first compilation finds those, for Spark to tell their types.
  const expressions = compileAll(statements, setting).flatMap(([statement, { scope }]) =>
    [...scope.expressions].map(([text, value]) => ({ statement, text, value })),
  );
  const types = await together(
    expressions.map(({ statement, value }) => [statement, value]),
    (values) => analyse(workspace, fields, values),
  );
  for (const [at, { text }] of expressions.entries()) setting.types.set(text, types[at]?.type ?? 'string');
  const calls = new Map(compileAll(statements, setting));
  await probeCalls(workspace, fields, [...calls]);

  const compiled = new Map<Statement, Compiled>();
  const complete = <Given extends Statement>(given: Given): Given => {
    const call = calls.get(given);
    if (!call) return given;
    const { columns, needs } = call.scope;
    const used = fields.filter(({ name }) => columns.has(name)).map(({ index }) => plan.columns[index]?.name ?? '');
    const statement = { ...given, members: [...new Set(used)].map((name): FieldPath => [name]) };
    if (needs && 'check' in statement && statement.check.kind === 'call' && !call.faulty)
      statement.check = { ...statement.check, fault: `${statement.check.fault}, or is no ${needs}` };
    compiled.set(statement, call);
    return statement;
  };
  const completed = { ...plan, rules: plan.rules.map(complete), measures: plan.measures.map(complete) };
  return { plan: completed, compiled, fields };
}

interface FunctionResults {
  columns?: FunctionColumns;
  answers: Measurements;
  /** Of rules whose queries the data made fail. */
  findings: Finding[];
}

/** Runs the dataset functions on one copy of their columns, and stores the keys of the rows that they flag. */
export async function runCheckFunctions(
  workspace: Workspace,
  name: string,
  { plan, compiled, fields }: CompiledFunctions,
): Promise<FunctionResults> {
  const outcome: FunctionResults = { answers: new Map(), findings: [] };
  if (compiled.size === 0) return outcome;
  const grouped = isSchemaOnly(plan.snapshot) ? [] : [...compiled].filter(([, { faulty }]) => faulty);
  const used = usedBy(
    fields,
    grouped.map(([, each]) => each),
  );
  const copied = used.map(({ type }, at) => ({ name: `c${at}`, type }));
  if (grouped.length)
    await writeScratch(
      workspace,
      name,
      sql`SELECT ${list(used.map(({ index }, at) => sql`${castColumn(index)} AS ${castColumn(at)}`))} FROM ${castRows(workspace, plan)} WHERE malformed IS NULL`,
    );
  const rows = sql`${readScratch(`${workspace.scratch}/${name}`, copied)} AS copied(${list(used.map(({ name }) => identifier(name)))})`;

  const stored = new Map<Statement, string>();
  for (const [statement, { keys = [], faulty = sql`` }] of grouped) {
    const query = withInput(rows, faulty);
    try {
      if ('quantity' in statement) {
        const [row] = await workspace.spark.rows<{ detail: string }>(sql`SELECT detail FROM ${query} LIMIT 1`);
        outcome.answers.set(statement, { value: row?.detail ?? null });
        continue;
      }
      const folder = `${name}-${plan.rules.indexOf(statement)}`;
      const distinct = sql`SELECT DISTINCT ${list(keys.map((_, at) => keyName(at)))} FROM ${query}`;
      if (await storeAny(workspace, folder, distinct)) stored.set(statement, folder);
    } catch (error) {
      if (!isRequestFault(error)) throw error;
      if ('quantity' in statement) outcome.answers.set(statement, { failure: messageOf(error) });
      else {
        const message = `${quote(statement.name)} could not be checked: ${messageOf(error)}`;
        outcome.findings.push(datasetFinding(statement.name, statement.severity, message));
      }
    }
  }

  const active = plan.rules.flatMap((rule, index) => {
    const each = compiled.get(rule);
    return each && (!each.faulty || stored.has(rule)) ? { ...each, index, folder: stored.get(rule) } : [];
  });
  const rules = active.map(({ index, broken, keys, message, scope, folder }) => ({
    index,
    broken: neverNull(broken, scope.canFail),
    message: message && sql`CAST(${attempted(message)} AS string)`,
    ...(folder && keys && { keys, folder }),
  }));
  if (!rules.length) return { ...outcome, columns: undefined };
  return { ...outcome, columns: { names: usedBy(fields, active).map(({ name, index }) => [name, index]), rules } };
}
