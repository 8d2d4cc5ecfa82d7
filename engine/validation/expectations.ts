import type { Contract, NotEnforced } from '../../model/contract/contract.js';
import { type Rule, repeats, type Severity } from '../../model/contract/rules.js';
import { BadRequest } from '../../model/errors.js';
import { skeleton } from '../../spark/lexer.js';
import { identifier, render, type Sql, sql } from '../../spark/sql.js';
import { compile } from '../check-functions/compile.js';
import { ROW_FUNCTIONS } from '../check-functions/rows.js';
import type { Setting } from '../check-functions/scope.js';
import { storedType } from '../types/cast.js';
import { allAt, anyAt, operandOf } from '../types/nested-fields.js';
import { holds, isDistinct, isValueCheck, violation } from './row-rules.js';

interface Predicates {
  /** Each is true of the rows that meet the rule, and never NULL. */
  expectations: { name: string; severity: Severity; predicate: string }[];
  left: NotEnforced[];
}

const ACROSS_ROWS = 'an expectation sees one row at a time';

function predicateOf(
  { check, members: [field = ['']], tolerance }: Rule,
  { columns }: Contract,
  setting: Setting,
): Sql | string {
  if (tolerance) return ACROSS_ROWS;
  if (check.kind === 'call') {
    if (!Object.hasOwn(ROW_FUNCTIONS, check.function)) return ACROSS_ROWS;
    const { broken } = compile(check, setting);
    if (/\bover\s*\(|\(\s*select\b/i.test(skeleton(render(broken)))) return ACROSS_ROWS;
    return check.function === 'is_not_null' && !check.filter
      ? { parts: [render(broken).replace(/NULL$/, 'NOT NULL')] }
      : sql`NOT coalesce(${broken}, false)`;
  }
  const [name, ...path] = field;
  const shape = columns.find((column) => column.name === name) ?? {};
  const type = storedType(shape, undefined, false);
  const whole = { input: identifier(name), from: type, to: type, shape: {} };
  if (check.kind === 'unique' && repeats(field)) return sql`coalesce(${isDistinct(allAt(whole, path))}, true)`;
  if (!isValueCheck(check)) return ACROSS_ROWS;
  if (check.kind === 'zone' || check.kind === 'type') return 'a typed column no longer shows how it was written';
  if (check.kind === 'required' && !path.length && !check.missingValues?.length) return sql`${whole.input} IS NOT NULL`;
  if (check.kind === 'required' || path.length)
    return sql`NOT (${anyAt(whole, path, (operand) => violation(check, operand))})`;
  return sql`${whole.input} IS NULL OR coalesce(${holds(check, operandOf(whole))}, false)`;
}

/** A contract's rules as SQL over a table that has its names and types. `known` gives those where it has none. */
export function predicatesOf(contract: Contract, known: Partial<Setting> = {}): Predicates {
  const fields = contract.columns.map((column) => ({ name: column.name, type: storedType(column, undefined, false) }));
  const setting = {
    fields: fields.length ? fields : undefined,
    types: new Map(),
    now: sql`current_timestamp()`,
    table: () => ({ rows: sql``, fields: [] }),
    ...known,
  };
  const found: Predicates = {
    expectations: [],
    left: [...contract.measures.map(({ name }) => ({ rule: name, reason: ACROSS_ROWS })), ...contract.notEnforced],
  };
  for (const rule of contract.rules) {
    const { name, severity } = rule;
    try {
      const predicate = predicateOf(rule, contract, setting);
      if (typeof predicate === 'string') found.left.push({ rule: name, reason: predicate });
      else
        found.expectations.push({
          name,
          severity,
          predicate: render(predicate).replaceAll('\n', '\\n').replaceAll('\r', '\\r'),
        });
    } catch (error) {
      if (!(error instanceof BadRequest)) throw error;
      found.left.push({ rule: name, reason: error.message });
    }
  }
  return found;
}
