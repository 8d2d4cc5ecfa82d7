import { existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFolder } from '../../engine/scratch.js';
import type { Services } from '../../load/context/context.js';
import { noteUnclaimedRun } from '../../load/lifecycle/alerts.js';
import { CLEANUP_MS } from '../../load/lifecycle/finish.js';
import type { LoadRequest } from '../../model/request/request.js';
import type { Result } from '../../model/result/result.js';
import { truncateResult } from '../../model/result/truncate.js';
import type { Stop } from '../../model/run/run.js';
import { quote } from '../../model/text.js';
import { literal, literalPath, read, sql } from '../../spark/sql.js';
import { aggregates, buildErrorSheets } from '../dischema/workbook.js';
import { RECORD_INDEX } from '../model/dischema.js';
import { type Message, STAGES } from '../model/feedback.js';
import type { SubmissionResult } from '../model/submission.js';
import { writeWorkbook } from '../xlsx.js';
import { readJsonLines } from './feedback.js';
import { noteRepeats } from './repeats.js';
import {
  clearStage,
  loadSubmissionPlan,
  readOwnedState,
  type StageContext,
  saveSubmissionRecord,
  submissionWorkspace,
} from './stage.js';
import { messagesFile, resultOf, type StageOutcome, talliesOf } from './state.js';

async function* readAllMessages(out: string): AsyncGenerator<Message[]> {
  for (const path of STAGES.map((stage) => messagesFile(out, stage)))
    if (existsSync(path)) yield* readJsonLines<Message>(path);
}

const AGGREGATES =
  'array<struct<Type string, Table string, Data_Item string, Category string, Error_Code string, Count bigint>>';

export async function writeErrorReport(context: StageContext): Promise<StageOutcome> {
  const { workspace, request, metadata, state, at } = context;
  const tallies = talliesOf(state);
  const draft = join(workspace.scratch, 'report.xlsx');
  const counts = aggregates(tallies).map(({ type, entity, field, category, code, count }) => ({
    Type: type,
    Table: entity,
    Data_Item: field,
    Category: category,
    Error_Code: code,
    Count: count,
  }));
  await Promise.all([
    writeFolder(
      workspace,
      at('audit', 'error_aggregates.parquet'),
      sql`SELECT inline(from_json(${literal(JSON.stringify(counts))}, ${literal(AGGREGATES)}))`,
    ),
    writeWorkbook(draft, await buildErrorSheets(resultOf(context, state), tallies, readAllMessages(request.out))),
  ]);
  // The sender chose these names.
  const name = [metadata.file_name, metadata.file_extension]
    .filter(Boolean)
    .join('_')
    .replace(/[/\\\p{Cc}]|^\./gu, '_');
  const report = at('error_reports', `${Buffer.from(name).toString('utf8', 0, 240)}.xlsx`);
  await mkdir(at('error_reports'));
  await rename(draft, report);
  return { report };
}

/** The loads of an accepted file. A rejected one has none. */
export async function planPublications(services: Services, hash: string): Promise<Record<string, LoadRequest>> {
  const plan = await loadSubmissionPlan(services, hash);
  const { publish = {}, out, pipelineContext } = plan.request;
  if (resultOf(plan, await readOwnedState(plan)).status === 'block') return {};
  const loads = Object.entries(publish).map(async ([entity, given]) => {
    const source = { path: join(out, 'business_rules', entity), format: 'parquet' } as const;
    const fields = await submissionWorkspace(services, plan).spark.fields(
      read({ format: 'parquet', paths: [literalPath(source.path)] }),
    );
    const transform = fields.some(({ name }) => name === RECORD_INDEX)
      ? `SELECT * EXCEPT (${RECORD_INDEX}) FROM source`
      : undefined;
    return [entity, { pipelineContext, transform, ...given, source, loadId: `${plan.loadId}/${entity}` }];
  });
  return Object.fromEntries(await Promise.all(loads));
}

export async function recordSubmission(
  services: Services,
  hash: string,
  published: Record<string, Result>,
  stop?: Stop,
): Promise<SubmissionResult> {
  const plan = await loadSubmissionPlan(services, hash);
  const state = await readOwnedState(plan);
  const own = resultOf(plan, state);
  const loads = Object.entries(published);
  const [entity, blocked] = loads.find(([, { status }]) => status === 'block') ?? [];
  const repeats = await noteRepeats(await services.store.db(), state, Object.values(published));
  const isWarned = repeats.length > 0 || loads.some(([, { status }]) => status === 'warn');
  const result: SubmissionResult = {
    ...own,
    findings: [...repeats, ...own.findings],
    ...(isWarned && own.status === 'ok' && { status: 'warn' }),
    ...(blocked && { status: 'block', reason: `The load of ${quote(entity ?? '')} is blocked: ${blocked.reason}` }),
    outputs: [...own.outputs, ...loads.flatMap(([, { outputs }]) => outputs)],
    pipelineContext: plan.request.pipelineContext,
  };
  const [dataset, outcome] = [own.dataset ?? '', stop ? { ...result, ...stop } : result];
  await saveSubmissionRecord(services, plan, outcome);
  services.observe('submission', dataset, outcome);
  await noteUnclaimedRun(services, { kind: 'submission', dataset }, outcome, Boolean(blocked));
  if (stop) {
    await submissionWorkspace(services, plan, { signal: AbortSignal.timeout(CLEANUP_MS) }).spark.stop();
    for (const stage of STAGES) if (!state.stages[stage]) await clearStage(plan.request.out, stage);
  }
  return truncateResult(result);
}
