// All that the pins take from within Weir. When files move, only this one has to follow.

import { outputRows } from '../../engine/targets/output-rows.js';
import { planValidation } from '../../engine/validation/plan.js';
import { readChecks } from '../../formats/dqx/checks.js';
import { readContract } from '../../formats/odcs/contract.js';
import { DATASET_SIGNATURES } from '../../model/check-functions/datasets.js';
import { ROW_SIGNATURES } from '../../model/check-functions/rows.js';
import { withOverrides } from '../../model/contract/overrides.js';
import { render } from '../../spark/sql.js';

export { Channel } from '../../spark/channel.js';

export const CHECK_FUNCTIONS = Object.keys({ ...ROW_SIGNATURES, ...DATASET_SIGNATURES });

/** The SQL of `_errors` and `_warnings`, for a load in which every rule is broken. */
export function reasonsSql({ document, checks = [], functions, snapshot, request, isRerouted }) {
  const { value: contract, problems } = readContract(document);
  const readings = readChecks(checks, { functions: new Map(Object.entries(functions ?? {})) });
  const refused = problems ?? readings.filter(({ problem }) => problem);
  if (refused.length) throw new Error(JSON.stringify(refused));
  const rules = [...contract.rules, ...readings.flatMap(({ rule }) => rule ?? [])];
  const enforced = withOverrides({ ...contract, rules }, { source: {}, ...request }, 'target');
  const { plan } = planValidation(snapshot, enforced, 'drop', { isRerouted });
  const rowScan = { plan, failedRows: plan.rules.map(() => 1), faults: { name: 'faults', rows: 1 } };
  const { columns } = outputRows({ scratch: '/scratch' }, rowScan, { role: 'reject' }, { loadId: 'pin', time: 0 });
  return columns.map(({ value }) => render(value)).join();
}
