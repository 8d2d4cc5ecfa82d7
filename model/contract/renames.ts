import { type Contract, type NamedShape, named, type Shape } from './contract.js';
import type { FieldPath, PathStep } from './rules.js';

/** The field of a later version: the one of the same stored name, else a new one that lists it among its former names. */
function successor(field: NamedShape, before: Shape, after?: Shape): NamedShape | undefined {
  const isHeir = ({ name, formerNames = [] }: NamedShape): boolean =>
    !named(before.fields, name) &&
    formerNames.some((former) => named([field, { name: field.alias ?? field.name }], former));
  return named(after?.fields, field.name) ?? after?.fields?.find(isHeir);
}

export interface Renamed {
  contract: Contract;
  renames: { field: FieldPath; from: string }[];
}

/** A contract under the names of a later version, so that the two can be compared field by field. */
export function withLaterNames(before: Contract, after: Contract): Renamed {
  const renames: Renamed['renames'] = [];
  const asPath = ([first, ...rest]: PathStep[]): FieldPath => [(first as { field: string }).field, ...rest];

  function rename<Old extends Shape>(old: Old, next: Shape | undefined, steps: PathStep[]): Old {
    const fields = old.fields?.map((field) => {
      const heir = successor(field, old, next);
      const within = [...steps, { field: heir?.name ?? field.name }];
      const inner = rename(field, heir, within);
      if (!heir || named([heir], field.name)) return inner;
      renames.push({ field: asPath(within), from: field.name });
      return { ...inner, name: heir.name, formerNames: [field.name, ...(field.formerNames ?? [])] };
    });
    const [items, keys, values] = (['items', 'keys', 'values'] as const).map(
      (step) => old[step] && rename(old[step], next?.[step], [...steps, step]),
    );
    return { ...old, fields, items, keys, values };
  }

  function follow([step, ...rest]: PathStep[], old?: Shape, next?: Shape): PathStep[] {
    if (step === undefined) return [];
    if (typeof step === 'string') return [step, ...follow(rest, old?.[step], next?.[step])];
    const field = named(old?.fields, step.field);
    const heir = old && field && successor(field, old, next);
    return [{ field: heir && !named([heir], step.field) ? heir.name : step.field }, ...follow(rest, field, heir)];
  }

  const [old, next] = [{ fields: before.columns }, { fields: after.columns }];
  const moved = ([column, ...steps]: FieldPath): FieldPath => asPath(follow([{ field: column }, ...steps], old, next));
  const restated = <Statement extends { members: FieldPath[] }>(statement: Statement): Statement => ({
    ...statement,
    members: statement.members.map(moved),
  });
  const contract = {
    ...before,
    columns: rename(old, next, []).fields,
    primaryKey: before.primaryKey.map((name) => moved([name])[0]),
    partitionBy: before.partitionBy.map((name) => moved([name])[0]),
    rules: before.rules.map(restated),
    measures: before.measures.map(restated),
  };
  return { contract, renames };
}
