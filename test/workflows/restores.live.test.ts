import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ApplicationFailure } from '@temporalio/common';
import { describe, test } from 'vitest';
import { backUp } from '../support/backups.js';
import { weir as command } from '../support/cli.js';
import { ORDERS, odcs, orders, save } from '../support/files.js';
import { IS_SOAK } from '../support/soak.js';
import { column, query } from '../support/spark.js';
import { afterBatches, arrivals, halted } from '../support/streams.js';
import { outcome, ownWorker } from '../support/worker.js';

const warnings = ({ findings }) => findings.filter(({ failedRows }) => !failedRows).map(({ rule }) => rule);
const reset = async (weir, request) => outcome(await weir.start(request, 'resetLedger'));
const logOf = (table, version) => join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`);

function feed(weir, kind, keys) {
  const loadId = randomUUID();
  const isStream = kind === 'stream';
  const source = isStream ? { options: { maxFilesPerTrigger: 1 } } : { incremental: true };
  const load = arrivals({ source, ...(isStream && { loadId, trigger: 'availableNow' }), ...keys });
  return { ...load, loadId, run: () => weir[kind](load.request) };
}

/** A worker that fails the write of valid rows while `fault.isOn`. */
async function faultyWorker(onTestFinished) {
  const fault = { isOn: false };
  const before = (step, [, role]) => {
    if (fault.isOn && step === 'writeDataset' && role === 'valid') throw ApplicationFailure.nonRetryable('Stopped.');
  };
  return { fault, weir: await ownWorker({ before }, onTestFinished) };
}

describe.concurrent('after an older store is put back', () => {
  test.for(['stream', 'load'])('a %s catches up from its target', async (kind, { expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { arrive, run, path, out, rejects } = feed(weir, kind);
    arrive('0.csv', '0,1');
    await run();
    const putBack = await backUp(weir);
    arrive('1.csv', '1,1');
    arrive('2.csv', '2,1', '20,0');
    await run();
    await putBack();
    rmSync(join(path, '1.csv'));
    arrive('3.csv', '3,1', '30,0');

    const result = await run();
    expect([result.rows.read, warnings(result)]).toEqual([2, ['store.behind']]);
    expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([
      ['0', '1', '2', '3'],
      ['20', '30'],
    ]);
    expect(await run()).toMatchObject({ status: 'ok', rows: { read: 0 } });
  });

  test('a batch that the store last saw between its commits lands once, though its file is gone', async ({
    expect,
    onTestFinished,
  }) => {
    const { weir, fault } = await faultyWorker(onTestFinished);
    const { arrive, run, path, out, rejects } = feed(weir, 'stream');
    arrive('0.csv', '0,1', '10,0');
    fault.isOn = true;
    await run();
    fault.isOn = false;
    const putBack = await backUp(weir);
    await run();
    await putBack();
    rmSync(join(path, '0.csv'));
    arrive('1.csv', '1,1');
    expect((await run()).failure).toBeUndefined();
    expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([['0', '1'], ['10']]);
  });

  test('rejects without their valid rows stop the stream, and the remedy works', async ({ expect, onTestFinished }) => {
    const { weir, fault } = await faultyWorker(onTestFinished);
    const { arrive, run, loadId, out, rejects } = feed(weir, 'stream');
    const putBack = await backUp(weir);
    arrive('0.csv', '0,1', '10,0');
    fault.isOn = true;
    await run();
    fault.isOn = false;
    await putBack();

    const { failure } = await run();
    expect(failure.type).toBe('IntegrityFailure');
    expect(failure.message).toContain(`"${loadId}#0" has its rejects stored and not its valid rows`);
    expect(failure.message).toContain(`weir reset ${loadId} --from ledger`);
    await query(`DELETE FROM delta.\`${rejects}\` WHERE _load_id = '${loadId}#0'`);
    const { code, output } = await command(['reset', loadId, '--from', 'ledger'], { env: weir.env });
    expect([code, output]).toEqual([0, expect.stringContaining('The target is taken as it is')]);
    await run();
    expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([['0'], ['10']]);
  });

  test('the id of a lost incremental load takes no new input', async ({ expect, onTestFinished }) => {
    const { weir, fault } = await faultyWorker(onTestFinished);
    const { arrive, request, out, rejects } = feed(weir, 'load');
    const run = (loadId) => weir.load({ ...request, loadId });
    const putBack = await backUp(weir);
    arrive('0.csv', '0,1');
    await run('whole');
    arrive('1.csv', '1,1', '10,0');
    fault.isOn = true;
    await run('half');
    fault.isOn = false;
    await putBack();

    expect((await run('half')).failure.message).toContain('"half" has its rejects stored and not its valid rows');
    await query(`DELETE FROM delta.\`${rejects}\` WHERE _load_id = 'half'`);
    await reset(weir, { loadId: 'half', from: 'ledger' });
    expect((await run('half')).failure).toMatchObject({
      type: 'IntegrityFailure',
      message: expect.stringMatching(/another loadId/),
    });
    expect(warnings(await run('whole'))).toEqual(['load.landed']);
    await run('next');
    expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([['0', '1'], ['10']]);
  });

  test('a load whose rows a restore has taken back does not pass for landed', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { request, out } = orders({ onViolation: 'noop' });
    await weir.load(request);
    const putBack = await backUp(weir);
    await weir.load({ ...request, loadId: 'undone' });
    await Promise.all([putBack(), query(`RESTORE delta.\`${out}\` TO VERSION AS OF 0`)]);
    expect((await weir.load({ ...request, loadId: 'undone' })).failure.type).toBe('IntegrityFailure');
    expect(await column(out, 'id')).toHaveLength(5);
  });

  test('a reprocess lets through what no lost one has', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const loadId = randomUUID();
    const { request, out } = orders({ loadId });
    await weir.load(request);
    const putBack = await backUp(weir);
    const reprocess = async (keys) => outcome(await weir.start({ loadId, ...keys }, 'reprocessRejects'));
    await reprocess({ downgrade: ['qty.minimum'] });
    await putBack();
    await reprocess({ transform: 'SELECT * EXCEPT (qty), 1 AS qty FROM source' });
    expect(await column(out, 'id')).toEqual(['1', '2', '3', '4', '5']);
  });

  test('a load id passes for landed only with the same input, whatever the counts', async ({
    expect,
    onTestFinished,
  }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { root, request, out } = orders({ loadId: randomUUID(), target: { mode: 'merge' } });
    const [id, qty] = ORDERS.properties;
    save(root, { 'orders.csv': 'id,qty\n1,5\n', 'contract.json': odcs([{ ...id, primaryKey: true }, qty]) });
    const putBack = await backUp(weir);
    const { version } = (await weir.load(request)).outputs[0];
    // As after a stage that Spark has run twice.
    const log = readFileSync(logOf(out, version), 'utf8');
    expect(log).toContain('"numSourceRows":"1"');
    writeFileSync(logOf(out, version), log.replace('"numSourceRows":"1"', '"numSourceRows":"2"'));
    rmSync(logOf(out, version).replace(/(\d+\.json)$/, '.$1.crc'), { force: true });

    await putBack();
    expect((await weir.load(request)).outputs).toMatchObject([{ rows: 1, version }]);
    await putBack();
    save(root, { 'orders.csv': 'id,qty\n22,5\n' });
    expect((await weir.load(request)).failure).toMatchObject({
      type: 'IntegrityFailure',
      message: expect.stringContaining('from a run that this store does not know'),
    });
    expect(await column(out, 'id')).toEqual(['1']);
  });
});

describe.concurrent('a target', () => {
  test.for(IS_SOAK ? ['load', 'stream'] : ['load'])(
    'that was restored is told by the next %s, once',
    async (kind, { expect, onTestFinished }) => {
      const weir = await ownWorker({}, onTestFinished);
      const { arrive, run, out } = feed(weir, kind);
      arrive('0.csv', '0,1');
      const { outputs, loadId } = await run();
      arrive('1.csv', '1,1');
      await run();
      await query(`RESTORE delta.\`${out}\` TO VERSION AS OF ${outputs[0].version}`);

      const told = await run();
      expect(told.findings).toMatchObject([
        { rule: 'target.restored', message: expect.stringMatching(/weir reset \S+ --restored$/) },
      ]);
      const dry = await reset(weir, { loadId, restored: true, dryRun: true });
      expect(dry.changes).toEqual([expect.stringMatching(/loads 1 file again: \S+1\.csv/)]);
      expect(await run()).toMatchObject({ status: 'ok', rows: { read: 0 } });
      await reset(weir, { loadId, restored: true });
      await run();
      expect((await reset(weir, { loadId, restored: true })).changes).toEqual([]);
      expect(await column(out, 'id')).toEqual(['0', '1']);
    },
  );

  test('whose history has expired is not taken to lack a write that was sent', async ({ expect, onTestFinished }) => {
    let isExpiring = true;
    // The worker is lost between its commit and the note of it, for longer than the table keeps its history.
    function before(step) {
      if (step === 'recordActivity' && isExpiring) throw ApplicationFailure.nonRetryable('Stopped.');
    }
    const weir = await ownWorker({ before }, onTestFinished);
    const { arrive, request, out } = feed(weir, 'load');
    arrive('0.csv', '0,1');
    const loadId = randomUUID();
    await weir.load({ ...request, loadId });
    isExpiring = false;
    await (await weir.services.store.db()).deleteFrom('journal').where('name', '=', 'landed valid').execute();
    const table = `delta.\`${out}\``;
    await query(`ALTER TABLE ${table} SET TBLPROPERTIES ('delta.checkpointInterval' = '1')`);
    await query(`ALTER TABLE ${table} SET TBLPROPERTIES ('note' = 'later')`);
    const log = join(out, '_delta_log');
    for (const name of readdirSync(log).filter((name) => /^\.?0{19}[01]\./.test(name))) rmSync(join(log, name));

    expect((await weir.load({ ...request, loadId })).failure).toMatchObject({
      type: 'IntegrityFailure',
      message: expect.stringMatching(/has expired.*--held loaded/),
    });
    const next = await weir.load(request);
    expect([next.rows.read, warnings(next)]).toEqual([0, ['source.held']]);
    expect((await reset(weir, { loadId, from: 'ledger' })).failure.message).toMatch(/^held: /);
    await reset(weir, { loadId, held: 'loaded' });
    expect(await weir.load(request)).toMatchObject({ status: 'ok', rows: { read: 0 } });
    expect(await column(out, 'id')).toEqual(['0']);
  });

  test('gets column mapping only when it is asked for', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { root, request, out } = orders();
    save(root, { 'orders.csv': 'id,qty\n1,5\n' });
    await weir.load(request);
    const wider = odcs([...ORDERS.properties, { name: 'unit price', logicalType: 'integer' }]);
    save(root, { 'orders.csv': 'id,qty,unit price\n2,5,9\n', 'contract.json': wider });
    const readerVersion = async () => (await query(`DESCRIBE DETAIL delta.\`${out}\``))[0].minReaderVersion;
    const overwriting = { ...request.target, mode: 'overwrite', options: { overwriteSchema: true } };
    expect((await weir.load({ ...request, target: overwriting })).failure.type).toBe('BadRequest');
    const { failure } = await weir.load(request);
    expect([failure.type, await readerVersion()]).toEqual(['BadRequest', 1]);

    await query(/ALTER TABLE.*/.exec(failure.message)[0]);
    await weir.load(request);
    expect(await column(out, 'unit price')).toEqual(['9', null]);
  });
});

describe.concurrent('a reset', () => {
  test('loads a corrected file again, skips what there is, or starts over', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { arrive, run, loadId, out } = feed(weir, 'stream');
    arrive('a.csv', '1,1');
    await run();
    arrive('a.csv', '22,1');
    arrive('b.csv', '3,1');
    expect((await reset(weir, { loadId, files: ['b.csv'] })).failure.message).toBe(
      'files: "b.csv" is no file that was loaded.',
    );
    expect((await reset(weir, { loadId, from: 3 })).failure.message).toMatch(/^from: only a table has versions/);
    await reset(weir, { loadId, from: 'now', files: ['a.csv'] });
    await run();
    expect(await column(out, 'id')).toEqual(['1', '22']);
    await reset(weir, { loadId, from: 'start' });
    await run();
    expect(await column(out, 'id')).toEqual(['1', '22', '22', '3']);
  });

  test('resumes a table at a version, and leaves a running stream alone', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const loadId = randomUUID();
    const { root, request, out } = orders({ loadId, trigger: 'availableNow' });
    const path = join(root, 'table');
    await query(`CREATE TABLE delta.\`${path}\` USING delta AS SELECT 0 AS id, 1 AS qty`);
    const stream = { ...request, source: { path, format: 'delta' } };
    await weir.stream(stream);
    for (const id of [1, 2]) await query(`INSERT INTO delta.\`${path}\` VALUES (${id}, 1)`);
    await reset(weir, { loadId, from: 2 });
    const running = await weir.start({ ...stream, trigger: '1s' }, 'governedStream');
    await afterBatches(running, 1);
    expect((await reset(weir, { loadId, from: 'start' })).failure.message).toContain('is running');
    await halted(running);
    expect(await column(out, 'id')).toEqual(['0', '2']);
  });
});
