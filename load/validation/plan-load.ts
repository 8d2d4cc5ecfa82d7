import { findFaultyFiles } from '../../engine/validation/findings.js';
import type { Draft } from '../../model/result/result.js';
import { hasFailed } from '../../model/run/interventions.js';
import { type LoadContext, requireEntry } from '../context/context.js';
import type { Contracts, LoadPlan } from '../context/journal.js';
import { planFor } from '../decisions/plan.js';
import { prepareMetrics } from '../lifecycle/metrics.js';
import { draftContract } from './draft-contract.js';
import { inTurn, planCommit } from './plan-commit.js';
import { addReceipts } from './receipts.js';
import { runValidation, type ValidationOptions } from './run-validation.js';

/** Stores the drafts of products whose ports are new or changed. */
async function savePortDrafts({ services, policy }: LoadContext, { ports }: Contracts): Promise<Draft[]> {
  const drafts = [];
  for (const { draft, document } of ports.proposals)
    drafts.push({
      ...draft,
      location: policy.persists ? await services.catalogue.save('product', document) : undefined,
    });
  return drafts;
}

/** Validates the pinned rows, and makes sure of all else that the plan depends on. */
export async function planLoad(context: LoadContext, options: ValidationOptions): Promise<LoadPlan> {
  const { load, request, workspace, journal } = context;
  const contracts = await requireEntry(context, 'contracts');
  const snapshot = await requireEntry(context, 'snapshot');
  const input = await journal.get('news');
  await prepareMetrics(context);
  const validation = await runValidation(context, contracts, snapshot, options);
  const { report, rowScan, outputs, rerouted } = validation;
  const planned = rowScan
    ? await Promise.all(outputs.map((output) => planCommit(context, rowScan, contracts.target, output)))
    : [];
  const commits = await addReceipts(
    context,
    contracts,
    snapshot,
    request.kind === 'reprocess' ? inTurn(planned) : planned,
  );
  const faultyFiles =
    input && hasFailed(report) && !rerouted ? await findFaultyFiles(workspace, snapshot, rowScan) : undefined;
  const { draft } = request.draftOnViolation
    ? await journal.once('draft', async () => ({ draft: await draftContract(context, contracts, validation) }))
    : {};
  const portDrafts = await savePortDrafts(context, contracts);
  const evidence = { load, contracts, snapshot, input, validation, commits, faultyFiles, draft, portDrafts };
  return planFor(request, evidence, options, Date.now());
}
