import { BadRequest } from '../errors.js';
import { suggest } from '../parse-input.js';
import type { Request } from '../request/request.js';
import { quote } from '../text.js';
import type { Contract } from './contract.js';
import { functionCall, labelOf, type Rule, repeats } from './rules.js';

/** The finding of a read whose version was blocked when it was written. */
export const STORED_VERDICT = 'storedVerdict';

/** A contract as the request has it enforced. */
export function withOverrides(contract: Contract, request: Request, role: 'source' | 'target'): Contract {
  const { source, target, downgrade } = request;
  const isAcrossLoads = role === 'target' && target?.uniqueAcrossLoads;
  const rules = contract.rules.map((rule) =>
    isAcrossLoads && rule.check.kind === 'unique' ? { ...rule, check: { ...rule.check, stored: true as const } } : rule,
  );
  if (!source.rejects) return { ...contract, rules, downgraded: downgrade };
  const whole = [...rules.filter(({ tolerance }) => tolerance), ...contract.measures];
  const isEnforced = ({ members }: Rule): boolean =>
    Boolean(isAcrossLoads) || (target?.mode === 'merge' && members.map(labelOf).join() === contract.primaryKey.join());
  const keys = rules.filter(
    (rule) =>
      functionCall(rule)?.function === 'is_unique' ||
      (rule.check.kind === 'unique' && !rule.tolerance && !rule.members.some(repeats) && !isEnforced(rule)),
  );
  return {
    ...contract,
    rules: rules.filter(({ tolerance }) => !tolerance),
    measures: [],
    notEnforced: [
      ...contract.notEnforced,
      ...whole.map(({ name }) => ({ rule: name, reason: 'rejects are no whole dataset' })),
      ...keys.map(({ name }) => ({ rule: name, reason: 'it is held among the rejects, but not against the target' })),
    ],
    downgraded: downgrade,
  };
}

/** A misspelt name would otherwise show only on the day that its rule is broken. */
export function checkDowngrades({ downgrade = [] }: Request, contracts: (Contract | undefined)[]): void {
  const columns = contracts.flatMap((contract) => contract?.columns ?? []);
  const known = [
    STORED_VERDICT,
    ...contracts
      .flatMap((contract) => [...(contract?.rules ?? []), ...(contract?.measures ?? [])])
      .map(({ name }) => name),
    ...columns.flatMap(({ name, alias = name }) => [`${alias}.type`, `${name}.present`]),
  ];
  const isOfNestedField = (rule: string): boolean =>
    rule.endsWith('.type') &&
    columns.some(
      ({ name, alias = name, fields, items, values }) => (fields ?? items ?? values) && rule.startsWith(alias),
    );
  const unknown = downgrade.find((rule) => !known.includes(rule) && !isOfNestedField(rule) && !rule.endsWith('.extra'));
  if (unknown !== undefined)
    throw new BadRequest(
      `downgrade: there is no rule ${quote(unknown)} that could only warn${suggest(unknown, known)}`,
    );
}
