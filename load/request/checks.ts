import { randomUUID } from 'node:crypto';
import { readCheckRows } from '../../engine/check-functions/check-table.js';
import { asBadRequest } from '../../engine/errors.js';
import type { Referenced } from '../../engine/validation/lookups.js';
import { SETTINGS } from '../../engine/workspace.js';
import { accept, readDocument } from '../../formats/document.js';
import { readChecks } from '../../formats/dqx/checks.js';
import { type CheckRow, fromCheckRow } from '../../formats/dqx/table.js';
import { sorted } from '../../formats/reading.js';
import { type Contract, NO_CONTRACT } from '../../model/contract/contract.js';
import { parseType } from '../../model/contract/ddl.js';
import { functionCall } from '../../model/contract/rules.js';
import { shapeOf } from '../../model/contract/schemas.js';
import { BadRequest, badRequest } from '../../model/errors.js';
import type { CheckTable } from '../../model/request/check-keys.js';
import { asChecks } from '../../model/request/expectations.js';
import type { Request } from '../../model/request/request.js';
import { quote, valuesOf } from '../../model/text.js';
import { Spark } from '../../spark/spark.js';
import type { Services } from '../context/context.js';
import { loadContract, locate, type Resolver, sourceAt } from './locations.js';

export async function readStoredChecks(
  { channel, session }: Pick<Services, 'channel' | 'session'>,
  table: CheckTable,
): Promise<unknown[]> {
  const spark = new Spark(channel, { id: session, tag: randomUUID(), settings: SETTINGS });
  return ((await readCheckRows(spark, table).catch(asBadRequest('checks'))) as CheckRow[]).map(fromCheckRow);
}

/** Without a contract of its own, a load can say which types its columns have. */
export const withColumns = (contract: Contract, columns: NonNullable<Request['columns']>): Contract => ({
  ...contract,
  columns: columns.map(({ name, type }) => ({
    name,
    required: false,
    sensitive: false,
    ...(type && shapeOf(parseType(type) ?? type)),
  })),
});

/** The contract with the request's checks and expectations among its rules. */
export async function addChecks(
  resolver: Resolver,
  { checks, expectations, columns }: Request,
  contract?: Contract,
): Promise<Contract | undefined> {
  if (columns && contract) throw new BadRequest('columns: cannot go with target.contract.');
  if (!checks && !columns && !Object.keys(expectations ?? {}).length) return contract;
  const document = typeof checks === 'string' ? await readDocument(checks) : undefined;
  const entries = document
    ? document.value
    : !checks || Array.isArray(checks)
      ? checks
      : await resolver.storedChecks?.(checks as CheckTable);
  const { problems, rules, measures, notEnforced } = sorted(
    [entries, asChecks(expectations)].flatMap((each) =>
      readChecks(each, { variable: resolver.variable, functions: resolver.checkFunctions }),
    ),
  );
  if (problems.length && document) accept(document, { problems });
  if (problems.length)
    throw badRequest(
      problems.map((problem) => ({ ...problem, path: ['checks', ...problem.path] })),
      () => '',
    );
  const base = columns ? withColumns(NO_CONTRACT, columns) : (contract ?? NO_CONTRACT);
  return {
    ...base,
    rules: [...base.rules, ...rules],
    measures: [...base.measures, ...measures],
    notEnforced: [...base.notEnforced, ...notEnforced],
  };
}

export const tableKey = (name: string): string => `table ${name}`;

/** The datasets that check functions refer to. A `ref_table` is in Spark's catalog unless `references` has it. */
export async function linkTables(
  resolver: Resolver,
  { references }: Request,
  contracts: (Contract | undefined)[],
): Promise<Record<string, Referenced>> {
  const linked: Record<string, Referenced> = {};
  for (const statement of contracts.flatMap((contract) => [
    ...(contract?.rules ?? []),
    ...(contract?.measures ?? []),
  ])) {
    const { tables = [], args = {} } = functionCall(statement) ?? {};
    for (const name of tables.filter((name) => !linked[tableKey(name)])) {
      const source: NonNullable<Request['references']>[string] =
        valuesOf(references)(name) ?? (name === args.ref_table && { table: name, options: {} });
      if (typeof source !== 'object' || 'off' in source)
        throw new BadRequest(
          `The rule ${quote(statement.name)} cannot run: the request has no ${quote(name)} under references or variables.`,
        );
      const described = await loadContract(resolver, source);
      const contract = { ...NO_CONTRACT, columns: described?.contract.columns ?? [] };
      linked[tableKey(name)] = {
        source: sourceAt(source, await locate(resolver, 'source', source, described)),
        contract,
      };
    }
  }
  return linked;
}
