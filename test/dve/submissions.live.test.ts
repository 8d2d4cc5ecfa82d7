import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import readWorkbook from 'read-excel-file/node';
import { describe, expect, test } from 'vitest';
import { read, sql } from '../../spark/sql.js';
import { weir as command, until } from '../support/cli.js';
import { CORPUS, folder, odcs, PROJECT, save } from '../support/files.js';
import { column, query, spark } from '../support/spark.js';
import { dataset, jsonLines, messagesIn, run, submit } from '../support/submissions.js';
import { outcome, ownWorker, sharedWorker, startWorker } from '../support/worker.js';

const weir = sharedWorker();
const DVE = join(CORPUS, 'dve');

describe.skipIf(!existsSync(DVE)).concurrent("DVE's own scenarios (skipped without the corpus)", () => {
  const scenario = (dischema, file) =>
    run(weir, { dischema: join(DVE, dischema), file: join(DVE, file), out: join(folder(), 'out') });
  const planets = (file) => scenario('planets/planets.dischema.json', `planets/${file}`);
  const codes = ({ messages }) => messages.map(({ ErrorCode }) => ErrorCode).sort();

  function expectMessagesOf(file, { messages }) {
    const theirs = jsonLines(join(DVE, `${file}.messages.jsonl`));
    const texts = (all) => all.map((message) => JSON.stringify(message, Object.keys(theirs[0]))).sort();
    expect(texts(messages)).toEqual(texts(theirs));
  }

  test('planets_demo.csv', async () => {
    const result = await planets('planets_demo.csv');
    expectMessagesOf('planets/planets_demo.csv', result);
    expect(result).toMatchObject({
      status: 'warn',
      submissionResult: 'validation_failed',
      entities: { planets: 1, largest_satellites: 9, Originalplanets: 9 },
      statistics: { records: 9, submissionRejections: 0, recordRejections: 18, warnings: 0 },
    });
    expect(await result.left('planets')).toMatchObject([{ planet: 'Neptune' }]);
    const [summary, , data] = await readWorkbook(result.report);
    expect(summary.data.map((row) => row.slice(1, 3))).toContainEqual(['Total Number of Records Rejected', '8']);
    expect(data.data).toHaveLength(19);
  });

  test.each(['planets.csv.csv', 'malformed_planets.csv'])('%s', async (file) => {
    const result = await planets(file);
    expect([codes(result), result.entities]).toEqual([
      ['LONG_ORBIT', 'STRONG_GRAVITY'],
      { planets: 0, largest_satellites: 1, Originalplanets: 1 },
    ]);
  });

  test('planets.csv, and a file without an extension', async () => {
    const faults = (await planets('planets.csv')).messages.filter(({ ErrorCode }) => ErrorCode === 'BadValue');
    expect(faults.map(({ RecordIndex }) => RecordIndex)).toEqual([5, 6, 7, 8, 9]);
    expect(codes(await planets('planets_no_extension'))).toEqual(['InvalidFileExtension']);
  });

  test('planets_add_fields.csv', async () => {
    const text = (name) => readFileSync(join(DVE, 'planets', name), 'utf8');
    const fields = Object.fromEntries(
      text('planets.csv')
        .split(/\r?\n/)[0]
        .split(',')
        .map((name) => [name, 'str']),
    );
    const datasets = { planets: dataset(fields, 'CSVFileReader', { field_check: true }) };
    const { messages } = await submit(weir, { contract: { datasets } }, { 'p.csv': text('planets_add_fields.csv') });
    expect(messages).toMatchObject([{ Value: 'additional fields: add_field1, add_field2;' }]);
  });

  test('the movies, without and with their reference table', async () => {
    const movies = (file, dischema = 'movies') => scenario(`movies/${dischema}.dischema.json`, `movies/${file}`);
    await query('DROP DATABASE IF EXISTS movies_refdata CASCADE');
    const early = await movies('movies.json');
    expect([early.failure.type, early.failure.message, existsSync(early.out)]).toEqual([
      'BadRequest',
      expect.stringContaining('refdata_sequels'),
      false,
    ]);

    await query('CREATE DATABASE movies_refdata');
    const rows = sql`SELECT * FROM ${read({ format: 'parquet', paths: [join(DVE, 'movies/refdata/movies_sequels.parquet')] })}`;
    await spark.run('sequels', { rows, format: 'parquet', table: 'movies_refdata.sequels', mode: 'append' });
    const result = await movies('movies.json');
    expectMessagesOf('movies/movies.json', result);
    expect(result).toMatchObject({
      status: 'block',
      statistics: { records: 5, submissionRejections: 1, recordRejections: 3, warnings: 2 },
    });
    expect((await result.left('movies')).map((row) => row.__record_index__)).toEqual([2, 3, 5]);
    expect(await movies('good_movies.json')).toMatchObject({
      submissionResult: 'success',
      entities: { movies: 4, Originalmovies: 4 },
    });
    expect((await movies('movies.json', 'movies_ddb')).failure.message).toMatch(
      /"Get count of ratings".*DuckDB.*\n.*"Get median sequel rating".*list_aggregate/,
    );
  });
});

const dischema = {
  contract: { datasets: { t: dataset({ id: 'int' }) } },
  transformations: {
    filters: [{ entity: 't', expression: 'id < 100', failure_type: 'submission', failure_message: 'Too large' }],
  },
};
const cli = (cwd, ...args) => command(args, { cwd, env: weir.env });

describe.concurrent('a submission', () => {
  test('of the example publishes its accepted rows, and shows in the history', async () => {
    const cwd = folder();
    cpSync(join(PROJECT, 'examples/submission'), cwd, { recursive: true });
    const { code, stdout } = await cli(cwd, 'submit', 'submit.yaml');
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining('2025-12-30 is before the period, which starts on 2026-01-01'),
    ]);
    expect(await column(join(cwd, 'lake/referrals'), 'id')).toEqual(['R1']);
    expect((await cli(cwd, 'history', 'returns')).stdout).toMatch(
      /january.xml from X26, validation_failed\n.*2 record rejections.*\n.*error_report done/,
    );
  });

  test('runs in stages, repeats any of them, and publishes once', async () => {
    const root = folder({ 'c.json': odcs([{ name: 'id', logicalType: 'integer' }]) });
    const publish = { t: { target: { path: join(root, 'lake'), contract: { file: join(root, 'c.json') } } } };
    const first = await submit(weir, dischema, { 'f.csv': 'id\n1\nx\n' }, { publish, until: 'data_contract' });
    expect([first.submissionResult, first.messages.length, existsSync(join(first.out, 'business_rules'))]).toEqual([
      undefined,
      1,
      false,
    ]);
    const again = (from) => run(weir, { ...first.request, until: undefined, from });
    expect((await again('error_report')).failure.message).toMatch(/business_rules has not run/);
    const other = await run(weir, { ...first.request, file: 'g.csv', from: 'data_contract' });
    expect(other.failure.message).toMatch(/stages of f.csv, and not of g.csv/);
    for (const from of ['business_rules', 'data_contract'])
      expect(await again(from)).toMatchObject({
        loadId: first.loadId,
        messages: [{ Value: 'x' }],
        rows: { read: 2, valid: 1, rejected: 1 },
      });
    expect(await column(join(root, 'lake'), 'id')).toEqual(['1']);
    expect(
      (await weir.records('t')).filter(({ kind, loadId }) => kind === 'submission' && loadId === first.loadId),
    ).toHaveLength(1);
  });

  test('that is rejected publishes nothing', async () => {
    const path = join(folder(), 'lake');
    const metadata = { file_name: '../up' };
    const result = await submit(
      weir,
      dischema,
      { 'f.csv': 'id\n1\n100\n' },
      { metadata, publish: { t: { target: { path } } } },
    );
    expect([result.failure.type, existsSync(path), result.report]).toEqual([
      'ContractViolation',
      false,
      join(result.out, 'error_reports/_._up_csv.xlsx'),
    ]);
  });

  test('says which entity its target cannot take, and why', async () => {
    const path = join(folder(), 'lake');
    await weir.load({ source: { sql: 'SELECT 1 AS other' }, target: { path } });
    const { failure } = await submit(weir, dischema, { 'f.csv': 'id\n1\n' }, { publish: { t: { target: { path } } } });
    expect(failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringMatching(/^publish.t: .*no column "id"/),
    });
  });

  test('that is terminated is recorded as failed', async ({ onTestFinished }) => {
    const doomed = await startWorker({
      before: async (step) => {
        if (step !== 'applyDataContract') return;
        await handle.terminate();
        throw new Error('terminated');
      },
    });
    const root = folder({ 'd.json': dischema, 'f.csv': 'id\n1' });
    const request = { dischema: join(root, 'd.json'), file: join(root, 'f.csv'), out: join(root, 'out') };
    const handle = await doomed.start(request, 'validateSubmission');
    await outcome(handle);
    await doomed.stop();

    // A worker sweeps when it starts.
    await ownWorker({ store: doomed.store }, onTestFinished);
    const record = await until(async () => (await doomed.records()).find(({ status }) => status !== 'running'));
    expect(record).toMatchObject({ status: 'failed', stages: [{ stage: 'file_transformation' }], rows: { read: 1 } });
  });

  test('never replaces files that are not its own', async () => {
    const out = folder({ 'errors/mine.txt': 'x' });
    const { failure } = await outcome(await weir.start({ dischema: 'd', file: 'f', out }, 'validateSubmission'));
    expect([failure.type, readdirSync(join(out, 'errors'))]).toEqual(['BadRequest', ['mine.txt']]);
  });

  test('in a landing folder is swept with its pair, whatever the others do', async () => {
    const pair = (name, text, metadata = {}) => ({ [`in/${name}.csv`]: text, [`in/${name}.metadata.json`]: metadata });
    const files = {
      ...pair('a', 'id\n1'),
      ...pair('b', ''),
      ...pair('c', 'id\n3', '{'),
      ...pair('d', 'id\n4'),
      'in/d.json': '',
      'in/lone.csv': 'id\n5',
    };
    const cwd = folder({ 'd.json': dischema, ...files });
    const args = ['submit', 'd.json', 'in', '--out', 'done', '--publish', 't=lake', '--json'];
    const { code, stdout } = await cli(cwd, ...args);
    const { submissions, waiting } = JSON.parse(stdout);
    expect([code, submissions.map(({ status }) => status), waiting]).toEqual([
      1,
      ['ok', 'block', 'deadletter', 'deadletter'],
      [join(cwd, 'in/lone.csv')],
    ]);
    expect(readdirSync(submissions[0].folder)).toEqual(
      expect.arrayContaining(['a.csv', 'a.metadata.json', 'error_reports']),
    );
    expect(messagesIn(submissions[1].folder)).toMatchObject([{ ErrorCode: 'EmptyFile' }]);
    expect(readdirSync(submissions[3].folder)).toHaveLength(3);

    save(cwd, { 'in/lone.metadata.json': {} });
    const { scheduleId } = JSON.parse((await cli(cwd, ...args, '--cron', '0 0 1 1 *')).stdout);
    const schedule = weir.client.schedule.getHandle(scheduleId);
    await schedule.trigger();
    await until(() => readdirSync(join(cwd, 'in')).length === 0);
    await schedule.delete();
    expect(await column(join(cwd, 'lake'), 'id')).toEqual(['1', '5']);
  });
});
