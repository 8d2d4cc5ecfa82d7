import { z } from 'zod';
import { text } from '../../model/request/options.js';
import type { Operation, SelectItem, Step } from '../model/dischema.js';
import { entityName } from './contract.js';
import type { Part } from './part.js';

/** A flag may come out of a template. */
export const booleanKey = z.union([z.boolean(), z.stringbool()], 'must be true or false');
export const sqlText = z.union([text, z.number().transform(String), z.boolean().transform(String)], 'must be text');

/** The name that a step gives wins over one in the SQL. */
const unnamed = (sql: string): string => sql.replace(/\sAS\s+(\w+|`[^`]+`)\s*$/i, '');

/** Spark parses a string of several expressions itself, so none has to be split. */
const selected = z
  .union(
    [z.string(), z.array(text), z.record(z.string(), z.union([text, z.array(text)]))],
    'must be SQL, a list of it, or a set of expressions with their names',
  )
  .transform((given): SelectItem[] =>
    typeof given === 'string' || Array.isArray(given)
      ? [given].flat().flatMap((sql) => (sql.trim() ? { sql, names: [] } : []))
      : Object.entries(given).map(([sql, names]) => ({ sql: unnamed(sql), names: [names].flat() })),
  );

const label = { operation: z.string(), name: z.string().optional() };
const base = { ...label, entity: text, new_entity_name: entityName.optional() };

const step = <Keys extends z.ZodRawShape>(keys: Keys, make: (given: z.output<z.ZodObject<Keys>>) => Operation) =>
  z.strictObject({ ...base, ...keys }).transform((given) => {
    const { entity, new_entity_name: newEntity } = given as z.output<z.ZodObject<typeof base>>;
    return [{ ...make(given as z.output<z.ZodObject<Keys>>), entity, newEntity }];
  });

const joining = { target: text, join_condition: sqlText };
const joined = ({ target, join_condition: condition }: z.output<z.ZodObject<typeof joining>>) => ({
  target,
  condition,
});

const join = (operation: 'left_join' | 'inner_join') =>
  step({ ...joining, new_columns: selected }, (given) => ({ operation, ...joined(given), columns: given.new_columns }));

const oneToOne = step(
  { ...joining, new_columns: selected, perform_integrity_check: booleanKey.default(true) },
  (given) => ({
    operation: 'left_join',
    ...joined(given),
    columns: given.new_columns,
    isOneToOne: given.perform_integrity_check,
  }),
);

const removal = z
  .strictObject({ operation: base.operation, name: base.name, entity: z.union([text, z.array(text)]) })
  .transform(({ entity }) => [entity].flat().map((each) => ({ operation: 'remove_entity' as const, entity: each })));

const OPERATIONS: Record<string, z.ZodType<(Operation & Pick<Step, 'entity' | 'newEntity'>)[]>> = {
  add: step({ column_name: text, expression: sqlText }, (given) => ({
    operation: 'add',
    column: given.column_name,
    expression: unnamed(given.expression),
  })),
  remove: step({ column_name: text }, ({ column_name: column }) => ({ operation: 'remove', column })),
  select: step({ columns: selected, distinct: booleanKey.default(false) }, ({ columns, distinct }) => ({
    operation: 'select',
    columns,
    distinct,
  })),
  group_by: step(
    {
      group_by: selected,
      agg_columns: selected,
      pivot_column: text.optional(),
      pivot_values: z.array(sqlText).optional(),
    },
    (given) => ({
      operation: 'group_by',
      keys: given.group_by,
      aggregates: given.agg_columns,
      pivot: given.pivot_column,
      values: given.pivot_values,
    }),
  ),
  filter_without_notifying: step({ filter_rule: sqlText }, ({ filter_rule: expression }) => ({
    operation: 'filter',
    expression,
  })),
  left_join: join('left_join'),
  inner_join: join('inner_join'),
  join: oneToOne,
  one_to_one_join: oneToOne,
  semi_join: step(joining, (given) => ({ operation: 'semi_join', ...joined(given) })),
  anti_join: step(joining, (given) => ({ operation: 'anti_join', ...joined(given) })),
  has_match: step({ ...joining, column_name: text }, (given) => ({
    operation: 'has_match',
    ...joined(given),
    column: given.column_name,
  })),
  join_header: step(
    { target: text, header_column_name: text.default('_Header'), perform_integrity_check: booleanKey.optional() },
    ({ target, header_column_name: column }) => ({ operation: 'join_header', target, column }),
  ),
  union: step({ target: text }, ({ target }) => ({ operation: 'union', target })),
  copy_entity: step({ new_entity_name: entityName }, () => ({ operation: 'copy' })),
  rename_entity: step({ new_entity_name: entityName }, () => ({ operation: 'rename' })),
  remove_entity: removal,
  remove_entities: removal,
};

const head = z.object({ operation: z.enum(Object.keys(OPERATIONS)), name: base.name });

export function readStep(given: unknown, at: Part): Step[] {
  const { operation = '', name = operation } = at.read(head, given) ?? {};
  const schema = OPERATIONS[operation];
  return (schema && at.read(schema, given))?.map((each) => ({ ...each, name, place: at.place })) ?? [];
}
