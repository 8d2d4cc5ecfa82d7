// Three kinds of work, each run as an operator would: again after a failure, and with the remedy that it names.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { WorkflowExecutionAlreadyStartedError, WorkflowFailedError } from '@temporalio/client';
import { raw } from '../../spark/sql.js';
import { connect } from '../support/spark.js';
import { arrivals } from '../support/streams.js';

const MOST_TRIES = 10;

/** Outlasts a server's restart. */
async function patiently(call) {
  for (let tries = 0; ; tries++)
    try {
      return await call();
    } catch (error) {
      if (tries > 180) throw error;
      await sleep(1000);
    }
}

/** A folder of input with its tables. Every third row is faulty, and no two rows share an id. */
function createLane(world, name, keys, note) {
  const { weir } = world;
  const lane = { ...arrivals(keys), name, valid: [], faulty: [], files: 0, runs: 0 };
  lane.arriveNext = () => {
    const file = ++lane.files;
    const rows = Array.from({ length: 1 + (file % 7) }, (_, at) => [file * 10 + at, (file + at) % 3]);
    for (const [id, qty] of rows) lane[qty ? 'valid' : 'faulty'].push(String(id));
    lane.arrive(`${file}.csv`, ...rows.map((row) => row.join()));
    return `${lane.path}/${file}.csv`;
  };

  async function runOnce(type, request, onStart) {
    const workflowId = randomUUID();
    const options = {
      taskQueue: weir.taskQueue,
      workflowId,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      args: [request],
    };
    const rethrowUnless = (kind, value) => (error) => (error instanceof kind ? value(error) : Promise.reject(error));
    await patiently(() =>
      weir.client.workflow.start(type, options).catch(rethrowUnless(WorkflowExecutionAlreadyStartedError, String)),
    );
    const handle = weir.client.workflow.getHandle(workflowId);
    onStart?.(handle);
    return patiently(() =>
      handle.result().catch(rethrowUnless(WorkflowFailedError, ({ cause }) => ({ failure: cause }))),
    );
  }

  async function remedy(message) {
    const [, loadId] = /weir reset '?([^\s']+)'? --from ledger/.exec(message) ?? [];
    const halves = [...message.matchAll(/"([^"]+)" has its rejects stored and not its valid rows/g)];
    if (!loadId || halves.length === 0) return;
    const ids = halves.map(([, id]) => `'${id}'`).join();
    await patiently(() =>
      connect(world.spark).rows(raw(`DELETE FROM delta.\`${lane.rejects}\` WHERE _load_id IN (${ids})`)),
    );
    const { failure } = await runOnce('resetLedger', { loadId, from: 'ledger' });
    if (!failure) return;
    note(name, 'reset refused', failure.message);
    const [, held] = /^held: "(.+?)" stopped between its commits. Run it again/.exec(failure.message) ?? [];
    if (held && lane.request.source.incremental) await runOnce('governedLoad', { ...lane.request, loadId: held });
  }

  lane.run = async (type, request, onStart) => {
    for (let tries = 0; ; tries += Number(world.isCalm)) {
      const result = await runOnce(type, request, onStart);
      const { failure, findings = [] } = result;
      for (const { rule, failedRows, message } of findings) if (!failedRows) note(name, rule, message);
      if (!failure) return ++lane.runs && result;
      note(name, failure.type, failure.message);
      if (request.source.incremental && failure.message.endsWith('Load under another loadId.')) return result;
      if (tries > MOST_TRIES) throw new Error(`${name}: ${request.loadId} cannot go on. ${failure.message}`);
      await remedy(failure.message);
    }
  };
  return lane;
}

async function runLoads(lane, world) {
  while (!world.isCalm) {
    const path = lane.arriveNext();
    await lane.run('governedLoad', { ...lane.request, source: { path }, loadId: `load-${lane.files}` });
  }
}

async function runIncrements(lane, world) {
  const load = (loadId) => lane.run('governedLoad', { ...lane.request, loadId });
  for (let turn = 0, isDone = false; !isDone; turn++) {
    const isCalm = world.isCalm;
    if (!isCalm) for (let file = 0; file <= turn % 2; file++) lane.arriveNext();
    const { findings = [], rows } = await load(`increment-${turn}`);
    const held = findings.filter(({ rule }) => rule === 'source.held').map(({ message }) => /"(.+?)"/.exec(message)[1]);
    for (const loadId of held) await load(loadId);
    isDone = isCalm && findings.length === 0 && rows?.read === 0;
  }
}

async function runStream(lane, world) {
  const request = { ...lane.request, loadId: 'stream' };
  let [handle, hasEnded] = [undefined, false];
  const running = lane.run('governedStream', request, (started) => (handle = started)).finally(() => (hasEnded = true));
  for (let seen = 0; !world.isCalm; await sleep(500))
    if (world.faultsSoFar >= seen) {
      lane.arriveNext();
      seen = world.faultsSoFar + 2;
    }
  while (!hasEnded) await Promise.all([handle?.signal('halt').catch(() => {}), sleep(1000)]);
  await running;
  await lane.run('governedStream', { ...request, trigger: 'availableNow' });
}

/** Each lane works until `world.isCalm`, and then takes in all that it was given. */
export function startLanes(world, note) {
  return [
    ['loads', {}, runLoads],
    ['increments', { source: { incremental: true } }, runIncrements],
    ['stream', { source: { options: { maxFilesPerTrigger: 3 } } }, runStream],
  ].map(([name, keys, run]) => {
    const lane = createLane(world, name, keys, note);
    return Object.assign(lane, { done: run(lane, world) });
  });
}
