import { type Contract, columnNames, findFieldPath, named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import type { Place, Source } from '../../model/request/request.js';
import { isDatasetError } from '../../model/result/result.js';
import { identifier, list, sql } from '../../spark/sql.js';
import { type DataType, fieldsOf, type Table } from '../../spark/types.js';
import { pin } from '../sources/pin.js';
import { isText } from '../sources/snapshot.js';
import { publishedColumns } from '../sources/transform.js';
import { readTarget } from '../targets/check-target.js';
import type { Workspace } from '../workspace.js';
import { findBeside } from './drift.js';
import { type Lookup, lookupOf } from './keys.js';
import { planValidation, publishedFields, type ValidationPlan } from './plan.js';
import { unreadable, validate } from './validate.js';

/** A dataset that foreign keys point to. Its contract has only the columns of those keys. */
export interface Referenced {
  source: Source;
  contract: Contract;
}

/** `name` tells its scratch data from that of the run's other datasets. */
async function planLookup(workspace: Workspace, name: string, referenced: Referenced): Promise<ValidationPlan> {
  const { source, contract } = referenced;
  const snapshot = await workspace.once(`snapshot ${name}`, () => pin(workspace, source, columnNames(contract), name));
  // Only a row scan shows that text files were read rightly.
  const options = { name, extraColumns: 'drop', samples: 0, keepsRejects: false, now: 0 } as const;
  const proof = isText(snapshot) ? await validate(workspace, snapshot, contract, options) : undefined;
  const { plan, findings } = planValidation(snapshot, contract, 'drop', {
    beside: proof ? undefined : await findBeside(workspace, snapshot, contract),
  });
  const obstacle = (proof?.report.findings ?? [...unreadable(snapshot), ...findings]).find(isDatasetError);
  if (obstacle) throw new BadRequest(obstacle.message);
  return proof?.rowScan?.plan ?? plan;
}

export const lookUpReferenced = async (workspace: Workspace, name: string, referenced: Referenced): Promise<Lookup> =>
  lookupOf(workspace, await planLookup(workspace, name, referenced));

/** The same dataset under its own names, for check functions. */
export async function lookUpTable(workspace: Workspace, name: string, referenced: Referenced): Promise<Table> {
  const plan = await planLookup(workspace, name, referenced);
  return {
    rows: sql`(SELECT ${publishedColumns(plan)} FROM ${lookupOf(workspace, plan).rows})`,
    fields: publishedFields(plan),
  };
}

/** The rows that a target holds already. Undefined for a new one. */
export async function lookUpStored(workspace: Workspace, place: Place): Promise<Lookup | undefined> {
  const stored = await readTarget(workspace, place);
  return stored && lookupIn(stored);
}

export function lookupIn({ rows, fields }: Table): Lookup {
  return {
    rows,
    find: (names) =>
      findFieldPath(
        fields.map(({ name }) => ({ name })),
        names,
      ),
    valueAt([column, ...path]) {
      const names = [column, ...path.flatMap((step) => (typeof step === 'string' ? [] : step.field))];
      const type = names.reduce<DataType | undefined>((parent, name) => named(fieldsOf(parent), name)?.type, {
        kind: 'struct',
        fields,
      });
      return type === undefined ? undefined : { value: sql`${list(names.map(identifier), '.')}`, type };
    },
  };
}
