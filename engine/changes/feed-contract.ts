import { type Column, type Contract, columnKey, type Family, matching, named } from '../../model/contract/contract.js';
import { type Rule, repeats } from '../../model/contract/rules.js';
import { suggest } from '../../model/parse-input.js';
import { type Changes, EVENT_COLUMNS } from '../../model/request/changes.js';
import { quote } from '../../model/text.js';
import { tokenize, unquote } from '../../spark/lexer.js';
import { literal, sql } from '../../spark/sql.js';
import { type DataType, type Field, fieldsOf } from '../../spark/types.js';
import { BadKey } from '../errors.js';
import { type Snapshot, sourceColumn } from '../sources/snapshot.js';
import type { PlannedColumn } from '../validation/matching.js';
import { planValidation, type ValidationPlan } from '../validation/plan.js';
import { matchedRows } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';

/** The contract's column of that name, under the name by which it is stored. */
export function declaredAs({ columns }: Contract, name: string): string | undefined {
  return (named(columns, name) ?? columns.find((column) => matching([{ name }], column)))?.name;
}

export function requireColumn(contract: Contract, key: string, name: string): string {
  const found = declaredAs(contract, name);
  if (found !== undefined) return found;
  const known = contract.columns.map((column) => column.name);
  throw new BadKey(`target.changes.${key}`, `${quote(name)} is no column of the contract${suggest(name, known)}`);
}

/** Text orders as what most of its values are: whole numbers, fractions, days or times. */
async function findOrder(workspace: Workspace, plan: ValidationPlan, { source }: PlannedColumn): Promise<string> {
  const text = sourceColumn(source?.index ?? 0);
  const count = (pattern: string) => sql`count_if(${text} RLIKE ${literal(pattern)})`;
  const [{ whole = 0n, long = 0n, fraction = 0n, day = 0n, time = 0n } = {}] = await workspace.spark.rows<
    Partial<Record<string, bigint>>
  >(
    sql`SELECT ${count(String.raw`^\s*-?\d+\s*$`)} AS whole, ${count(String.raw`^\s*-?\d{19,}\s*$`)} AS long, ${count(String.raw`^\s*-?\d*[.,]\d+\s*$`)} AS fraction,
      ${count(String.raw`^\s*\w+[-/. ]\w+[-/., ]+\d+\s*$`)} AS day, ${count(String.raw`\d:\d\d`)} AS time FROM ${matchedRows(workspace, plan)} WHERE malformed IS NULL`,
  );
  if (whole + fraction >= day + time) return fraction ? 'decimal(38,12)' : long ? 'decimal(38,0)' : 'bigint';
  return time ? 'timestamp' : 'date';
}

const FAMILIES: [RegExp, Family][] = [
  [/int$|,0\)$/, 'integer'],
  [/^(decimal|float|double)/, 'number'],
  [/^date$/, 'date'],
  [/^timestamp/, 'timestamp'],
];

const familyOf = (type: DataType): Family | undefined => FAMILIES.find(([types]) => types.test(String(type)))?.[1];

/** The columns of the sequence. They keep the types of `stored`, that of the events so far. */
async function findSequence(
  workspace: Workspace,
  snapshot: Snapshot,
  contract: Contract,
  changes: Changes,
  stored?: DataType,
): Promise<Field[]> {
  const names = [changes.sequence ?? []].flat().map((name) => declaredAs(contract, name) ?? name);
  const known = stored === undefined ? undefined : (fieldsOf(stored)?.map(({ type }) => type) ?? [stored]);
  if (known && (known.length !== Math.max(names.length, 1) || (names.length === 0 && stored !== 'timestamp')))
    throw new BadKey(
      'target.changes.sequence',
      "is not the one by which the target's earlier events are ordered. Use that, or another target.",
    );
  const { plan } = planValidation(snapshot, contract, 'keep');
  const sequence: Field[] = [];
  for (const [at, name] of names.entries()) {
    const column = named(plan.columns, name);
    if (column && column.type !== 'string' && !familyOf(column.type))
      throw new BadKey('target.changes.sequence', `${quote(name)} is neither a number nor a time.`);
    const own =
      column?.type === 'string' && column.source && !known ? await findOrder(workspace, plan, column) : column?.type;
    sequence.push({ name: column?.name ?? name, type: known?.[at] ?? (own && familyOf(own) ? own : 'bigint') });
  }
  return sequence;
}

const hidden = (name: string, required: boolean): Column => ({ name, required, sensitive: false, isHidden: true });

const isKeyRule = ({ check, members }: Rule): boolean => check.kind === 'unique' && !members.some(repeats);

/**
 * The contract as it holds for events: a key may come often, but not twice at one place in its sequence. The columns that
 * only steer the merge are in it too, and stay out of the target.
 */
export async function feedContract(
  workspace: Workspace,
  snapshot: Snapshot,
  contract: Contract,
  changes: Changes,
  stored?: DataType,
): Promise<{ contract: Contract; sequence: Field[] }> {
  const sequence = await findSequence(workspace, snapshot, contract, changes, stored);
  const { primaryKey, columns } = contract;
  const words = tokenize(changes.deleteWhen ?? '').map(({ text }) => unquote(text));
  const added = Object.values(EVENT_COLUMNS).flatMap(({ operation, position }) => [operation, position]);
  const steering = new Set([...words, ...added].map(columnKey));
  const isNew = ({ name }: Field): boolean => declaredAs(contract, name) === undefined;
  const others = snapshot.columns.filter(
    (field) => steering.has(columnKey(field.name)) && isNew(field) && !named(sequence, field.name),
  );
  const isIdentity = (name: string): boolean => primaryKey.includes(name) || named(sequence, name) !== undefined;
  const rule = (name: string, check: Rule['check'], ...members: string[]): Rule => ({
    name,
    severity: 'error',
    check,
    members: members.map((each) => [each]),
  });
  const ofSequence = sequence.flatMap(({ name, type }) => {
    const own = named(columns, name);
    return [
      ...(own?.required ? [] : [rule(`${name}.required`, { kind: 'required' }, name)]),
      ...(own ? [rule(`${name}.sequence`, { kind: 'storable', limit: 'type', type: String(type) }, name)] : []),
    ];
  });
  const isPrimary = ({ members }: Rule): boolean => members.map(([name]) => name).join() === primaryKey.join();
  // A snapshot has each key once, and so can be held to its other keys.
  const dropped = contract.rules.filter((each) => isKeyRule(each) && (isPrimary(each) || !changes.snapshot));
  const tieName = dropped.find(isPrimary)?.name ?? 'primaryKey';
  return {
    sequence,
    contract: {
      ...contract,
      columns: [
        // A source of deletes alone need not have the other columns.
        ...columns.map((column) => ({
          ...column,
          required: isIdentity(column.name) || (column.required && !changes.deleteWhen),
        })),
        ...sequence
          .filter(isNew)
          .map(({ name, type }) => ({ ...hidden(name, true), family: familyOf(type), type: String(type) })),
        ...others.map(({ name }) => hidden(name.trim(), false)),
      ],
      rules: [
        ...contract.rules.filter((each) => !dropped.includes(each)),
        ...ofSequence,
        rule(tieName, { kind: 'tie' }, ...new Set([...primaryKey, ...sequence.map(({ name }) => name)])),
      ],
      notEnforced: [
        ...contract.notEnforced,
        ...dropped
          .filter((each) => !isPrimary(each))
          .map(({ name }) => ({ rule: name, reason: 'a change feed repeats a value with each event of its key' })),
      ],
      // No event can be placed without these.
      downgraded: contract.downgraded?.filter(
        (name) => name !== tieName && !ofSequence.some((each) => each.name === name),
      ),
    },
  };
}
