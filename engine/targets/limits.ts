import { type Contract, columnKey, named } from '../../model/contract/contract.js';
import type { Check, Rule } from '../../model/contract/rules.js';
import type { Place } from '../../model/request/request.js';
import type { Field } from '../../spark/types.js';
import { asBadRequest } from '../errors.js';
import { option } from '../sources/options.js';
import { tableFormat } from '../tables/table-format.js';
import { widens } from '../types/cast.js';
import type { PlannedColumn } from '../validation/matching.js';
import type { Workspace } from '../workspace.js';
import { readTarget } from './check-target.js';

/** What a target would change in silence, or refuse when the rejects have landed already. */
export interface TargetLimits {
  partitionBy: string[];
  /** Of a database, which rounds a value to its column's type. */
  fields?: Field[];
  refusesNul?: boolean;
}

export async function findLimits(workspace: Workspace, place: Place, contract?: Contract): Promise<TargetLimits> {
  if (place.format === 'kafka') return { partitionBy: [] };
  if (place.format === 'jdbc') {
    const { fields } = (await readTarget(workspace, place).catch(asBadRequest('target'))) ?? {};
    const url = option(workspace.reveal(place.options), 'url');
    return { partitionBy: [], fields, refusesNul: url?.startsWith('jdbc:postgresql:') };
  }
  const isReplaced = option(place.options, 'overwriteSchema') === 'true';
  const own = isReplaced
    ? undefined
    : await tableFormat(place.format)?.findPartitioning(workspace.spark, place).catch(asBadRequest('target'));
  return { partitionBy: own ?? contract?.partitionBy ?? [] };
}

const NUMERIC = /int$|^(decimal|float|double)/;
/** Spark's name for a numeric of any size. */
const UNBOUNDED = 'decimal(38,18)';

function checksOf({ name, type }: PlannedColumn, { partitionBy, fields, refusesNul }: TargetLimits): Check[] {
  const stored = named(fields, name);
  const [from, to] = [String(type), String(stored?.type)];
  const narrows =
    from !== to &&
    !widens(from, to) &&
    to !== UNBOUNDED &&
    ((NUMERIC.test(from) && NUMERIC.test(to)) || (/^timestamp/.test(from) && to === 'date'));
  const isPartition = partitionBy.some((each) => columnKey(each) === columnKey(name));
  const checks: (Check | false)[] = [
    isPartition && /^(string|binary)$/.test(from) && { kind: 'storable', limit: 'partition' },
    refusesNul === true && from === 'string' && { kind: 'storable', limit: 'nul' },
    narrows && { kind: 'storable', limit: 'type', type: to },
    from === 'string' &&
      stored?.maxLength !== undefined && { kind: 'storable', limit: 'length', type: `varchar(${stored.maxLength})` },
  ];
  return checks.filter((check) => check !== false);
}

/** A value that the target cannot store unchanged is a reject. */
export const limitRules = (columns: readonly PlannedColumn[], limits: TargetLimits): Rule[] =>
  columns
    .filter(({ published, source }) => published && source)
    .flatMap((column) =>
      checksOf(column, limits).map(
        (check, at): Rule => ({
          name: `${column.shape.alias ?? column.name}.storable${at ? `#${at + 1}` : ''}`,
          severity: 'error',
          members: [[column.name]],
          check,
        }),
      ),
    );
