import { matching, type NamedShape, named, type Shape, sourceNames } from '../../model/contract/contract.js';
import { type FieldPath, labelOf } from '../../model/contract/rules.js';
import { nearest } from '../../model/parse-input.js';
import type { Request } from '../../model/request/request.js';
import { PROVENANCE } from '../../model/request/target.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import type { DataType } from '../../spark/types.js';
import type { PlannedColumn } from './matching.js';

type Policy = Request['extraColumns'];

const letters = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The extra column that may be this one under another name. */
function similar(column: NamedShape, extras: readonly string[]): string | undefined {
  const plain = extras.map(letters);
  const isPart = (a: string, b: string): boolean => a.length >= 3 && (b.startsWith(a) || b.endsWith(a));
  const found = sourceNames(column)
    .map(letters)
    .flatMap(
      (name) =>
        nearest(
          name,
          plain.filter((other) => other[0] === name[0] || name.length > 4),
        ) ??
        plain.find((other) => isPart(name, other) || isPart(other, name)) ??
        [],
    );
  return found.length ? extras[plain.indexOf(found[0] ?? '')] : undefined;
}

function absenceFinding(
  { name, required, shape }: PlannedColumn,
  extras: readonly string[],
  isMerge: boolean,
): Finding {
  const other = similar({ ...shape, name }, extras);
  const hint =
    other === undefined ? '' : ` If it is now called ${quote(other)}, list that name in its custom property "aliases".`;
  const fate = isMerge ? 'stored rows keep their values and new ones have none' : 'it is left empty';
  const message = required
    ? `The required column ${quote(name)} is not in the source.`
    : `The optional column ${quote(name)} is not in the source, so ${fate}.`;
  return datasetFinding(`${name}.present`, required ? 'error' : 'warning', message + hint, name);
}

/** The members of a stored type that the contract lacks, in objects of which it lists any. */
function extraMembers(type: DataType, shape: Shape | undefined, path: FieldPath): FieldPath[] {
  if (typeof type === 'string' || !shape) return [];
  if (type.kind === 'array') return extraMembers(type.element, shape.items, [...path, 'items']);
  if (type.kind === 'map') return extraMembers(type.value, shape.values, [...path, 'values']);
  return (shape.fields?.length ? type.fields : []).flatMap(({ name, type }): FieldPath[] => {
    const own = shape.fields?.find((field) => matching([{ name }], field));
    return own ? extraMembers(type, own, [...path, { field: name }]) : [[...path, { field: name }]];
  });
}

function extraFinding(name: string, noun: string, fate: string, policy: Policy): Finding {
  const message = `The ${noun} ${quote(name)} is not in the contract${policy === 'drop' ? fate : ''}.`;
  return datasetFinding(`${name}.extra`, policy === 'fail' ? 'error' : 'warning', message, name);
}

/** What the source lacks of the contract, and what it has beyond it. The first `declared` columns are the contract's. */
export function schemaFindings(
  columns: PlannedColumn[],
  declared: number,
  policy: Policy,
  isMerge: boolean,
): Finding[] {
  const own = columns.slice(0, declared);
  const others = columns.slice(declared);
  // What Weir itself has added to a table is no drift.
  const hasProvenance = PROVENANCE.every((name) => named(others, name));
  const extras = others.filter(({ name }) => !(hasProvenance && PROVENANCE.some((each) => each === name)));
  const names = extras.map(({ name }) => name);
  const members = policy === 'keep' ? [] : own.flatMap(({ name, type, shape }) => extraMembers(type, shape, [name]));
  const kept = '. It is kept, except for values that do not fit the type which the target has for it';
  return [
    ...own.filter(({ source }) => !source).map((column) => absenceFinding(column, names, isMerge)),
    ...extras
      .filter(({ published }) => !published)
      .map(({ name }) => extraFinding(name, 'column', ', so it is left out', policy)),
    ...members.map((path) => extraFinding(labelOf(path), 'member', kept, policy)),
  ];
}
