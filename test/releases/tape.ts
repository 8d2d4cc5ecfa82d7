// Runs a load's activities without servers, against answers that a real Spark once gave, and notes what they send.
import { createHash } from 'node:crypto';
import { fromJson, toJson } from '@bufbuild/protobuf';
import { Metadata } from '@grpc/grpc-js';
import { asyncLocalStorage } from '@temporalio/activity';
import { DefaultLogger, Runtime } from '@temporalio/worker';
import { vi } from 'vitest';
import { WeirPlugin } from '../../workers/index.js';
import { folder } from '../support/files.js';
import { Channel } from './internals.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });

// A receipt follows from the run's random key and its folders, and Spark's answers have to show the same one.
vi.mock('../../load/validation/receipts.js', async (importOriginal) => {
  const { addReceipts } = await importOriginal();
  const fixed = ({ receipt, ...commit }) => ({
    ...commit,
    receipt: receipt && {
      ...receipt,
      key: 'key',
      input: 'input',
      feed: receipt.feed && 'feed',
      loaded: receipt.loaded && 'files',
    },
  });
  return { addReceipts: async (...args) => (await addReceipts(...args)).map(fixed) };
});

const { stream } = Channel.prototype;
const TRAILER = 'grpc-status-details-bin';
/** Every run starts at this time, which the SQL holds. */
const NOW = new Date('2026-03-01T12:00:00Z');

const indented = (text) => text.replace(/^/gm, '  ');
const notes = (keys) =>
  Object.entries(keys).flatMap(([key, value]) =>
    value === undefined || /^(\[\]|\{\})$/.test(JSON.stringify(value)) ? [] : `-- ${key}: ${JSON.stringify(value)}`,
  );
const expressions = (all) => all.map(({ expressionString }) => expressionString.expression).join(', ');

/** A relation of Spark Connect as SQL, with comments for what travels beside the text. */
function shown(relation) {
  const { sql, withRelations, subqueryAlias, project, collectMetrics, parse, read } = relation;
  const over = (head, { input }) => `${head}\n${indented(shown(input))}`;
  // How deep a query stands in the source code is no change to it.
  if (sql) return sql.query.replace(/\n +/g, '\n  ');
  if (withRelations) return [withRelations.root, ...withRelations.references].map(shown).join('\n');
  if (subqueryAlias) return over(`-- where ${subqueryAlias.alias} is`, subqueryAlias);
  if (project) return over(`SELECT ${expressions(project.expressions)} -- from`, project);
  if (collectMetrics)
    return over(`-- counting ${collectMetrics.name}: ${expressions(collectMetrics.metrics)}`, collectMetrics);
  if (parse) return over(notes({ parse: parse.format, options: parse.options }).join('\n'), parse);
  return notes(read ? { ...read.dataSource, ...read.namedTable } : relation).join('\n');
}

function statementOf({ plan, inputFiles, errorId }) {
  if (errorId) return undefined;
  if (inputFiles) return `-- the files of\n${shown(inputFiles.plan.root)}`;
  if (plan.root) return shown(plan.root);
  const { input, source, ...write } = plan.command.writeOperation;
  return [...notes({ write: source, ...write, mode: { 1: 'append', 2: 'overwrite' }[write.mode] }), shown(input)].join(
    '\n',
  );
}

/** Views and scratch folders have random names. */
function normalised(text, root) {
  const views = [];
  const numberOf = (view) => views.indexOf(view) + 1 || views.push(view);
  return text
    .replaceAll(root, '/data')
    .replace(/(?<=\/|EXISTS `)weir_[\da-f]{32}/g, 'weir_load')
    .replace(/weir_[\da-f]{32}/g, (view) => `view${numberOf(view)}`);
}

async function answerOf(replies, output) {
  const answer = { replies: [] };
  try {
    for await (const reply of replies) {
      const { sessionId: _session, operationId: _operation, responseId: _response, ...json } = toJson(output, reply);
      if (!json.executionProgress) answer.replies.push(json);
    }
  } catch ({ code, details, metadata }) {
    // Weir reads only the error's id in the trailer, and the rest is a stack trace.
    answer.error = { code, details, trailer: /errorId..[\da-f-]{36}/s.exec(metadata.get(TRAILER).join())?.[0] ?? '-' };
  }
  return answer;
}

function* played({ replies, error }, output) {
  for (const reply of replies) yield fromJson(output, reply, { ignoreUnknownFields: true });
  if (!error) return;
  const metadata = new Metadata();
  metadata.set(TRAILER, Buffer.from(error.trailer));
  throw Object.assign(new Error(error.details), error, { metadata });
}

/** Calls the activities as `governedLoad` and its kin do. */
async function carryOut(activities, kind, request, note) {
  const context = {
    info: { workflowNamespace: 'default', workflowExecution: { workflowId: 'pin', runId: 'pin' }, attempt: 1 },
    cancellationSignal: new AbortController().signal,
    heartbeat() {},
  };
  const call = (activityType, ...args) => {
    note(`-- ==== ${[activityType, ...args.slice(1).filter((arg) => typeof arg === 'string')].join(' ')}`);
    const info = { ...context.info, activityType, activityId: `${kind} ${request.loadId}` };
    return asyncLocalStorage.run({ ...context, info }, () => activities[activityType](...args));
  };
  const { run } = await call('resolveContract', kind, request, {});
  await call('locateDataset', run);
  for (const role of (await call('validateDataset', run)).outputs) await call('writeDataset', run, role);
  const { status, rows } = await call('recordActivity', run);
  note(`-- ${status}: ${rows.valid} valid, ${rows.rejected} rejected`);
}

/**
 * The text of all that the runs send. Only Spark touches `tape.root`, so it need not exist unless `spark` names a
 * server, whose answers are then added to the tape. A statement without an answer ends the text.
 */
export async function sentBy(runs, tape, spark) {
  const [sent, turns] = [[], new Map()];
  const note = (text) => sent.push(text);
  const spy = vi.spyOn(Channel.prototype, 'stream').mockImplementation(async function* (method, request, ...rest) {
    const settings = request.operation?.set?.pairs.map(({ key, value }) => `SET ${key} = ${value};`).join('\n');
    if (settings && !sent.includes(settings)) note(settings);
    if (/^(Config|Release)/.test(method.name)) return spark && (yield* stream.call(this, method, request, ...rest));
    if (request.sparkVersion) return yield { sparkVersion: { version: '4.2.0' } };

    const statement = statementOf(request) && `${normalised(statementOf(request), tape.root)}\n;`;
    if (statement) note(statement);
    const key = request.errorId ?? createHash('sha256').update(statement).digest('hex').slice(0, 16);
    turns.set(key, (turns.get(key) ?? 0) + 1);
    const name = `${key} ${turns.get(key)}`;
    if (spark) tape.answers[name] = await answerOf(stream.call(this, method, request, ...rest), method.output);
    if (!tape.answers[name]) throw new Error('Spark was never asked this. See the top of sql.test.ts.');
    yield* played(tape.answers[name], method.output);
  });
  vi.useFakeTimers({ now: NOW, toFake: ['Date'] });
  try {
    const options = { spark: spark ?? 'sc://127.0.0.1', root: tape.root, state: folder(), work: 'work' };
    const { activities } = new WeirPlugin(options).configureWorker({});
    for (const [kind, request] of runs) await carryOut(activities, kind, request, note);
  } catch (error) {
    if (spark) throw error;
    note(`-- FAILED: ${error.message}`);
  } finally {
    vi.useRealTimers();
    spy.mockRestore();
  }
  return `${sent.join('\n\n')}\n`;
}
