import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import readWorkbook from 'read-excel-file/node';
import { describe, expect, test } from 'vitest';
import { describeSubmission } from '../../scripts/terminal/submission.js';
import { read, sql } from '../../spark/sql.js';
import { until } from '../support/cli.js';
import { CORPUS, folder, odcs } from '../support/files.js';
import { column, query, spark } from '../support/spark.js';
import { dataset, IDS, jsonLines, run, submit } from '../support/submissions.js';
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

describe.concurrent('a submission', () => {
  test('runs in stages, repeats any of them, and publishes once', async () => {
    const root = folder({ 'c.json': odcs([{ name: 'id', logicalType: 'integer' }]) });
    const publish = { t: { target: { path: join(root, 'lake'), contract: { file: join(root, 'c.json') } } } };
    const first = await submit(weir, IDS, { 'f.csv': 'id\n1\nx\n' }, { publish, until: 'data_contract' });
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

  test('needs its reference table first, and then reports what its rules removed', async () => {
    const table = `known_${Date.now()}`;
    const transformations = {
      reference_data: { known: { type: 'table', database: 'default', table_name: table } },
      rules: [
        { operation: 'semi_join', entity: 't', target: 'refdata_known', join_condition: 't.id = refdata_known.id' },
      ],
      filters: [{ entity: 't', expression: 'id > 1', error_code: 'SMALL', failure_message: '{{ id }} is small' }],
    };
    const early = await submit(weir, { ...IDS, transformations }, { 'f.csv': 'id\n1\n2\n3\n' });
    expect([early.failure.type, early.failure.message, existsSync(early.out)]).toEqual([
      'BadRequest',
      expect.stringContaining('refdata_known'),
      false,
    ]);

    await query(`CREATE TABLE ${table} USING parquet AS SELECT * FROM VALUES (1), (2) AS known(id)`);
    const result = await run(weir, early.request);
    expect(result.messages).toMatchObject([{ ErrorCode: 'SMALL', ErrorMessage: '1 is small', RecordIndex: 1 }]);
    expect(await result.left('t')).toMatchObject([{ id: 2 }]);
    const [summary, , data] = await readWorkbook(result.report);
    expect(summary.data.map((row) => row.slice(1, 3))).toContainEqual(['Total Number of Records Rejected', '2']);
    expect(data.data).toHaveLength(2);
  });

  test('that is rejected publishes nothing', async () => {
    const path = join(folder(), 'lake');
    const metadata = { file_name: '../up' };
    const result = await submit(
      weir,
      IDS,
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
    const { failure } = await submit(weir, IDS, { 'f.csv': 'id\n1\n' }, { publish: { t: { target: { path } } } });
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
    const root = folder({ 'd.json': IDS, 'f.csv': 'id\n1' });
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
});

test('a file that is published to a target again gets a warning, which names the earlier submission', async () => {
  const path = join(folder(), 'ids');
  const send = (loadId, text) =>
    submit(weir, IDS, { [`${loadId}.csv`]: text }, { loadId, publish: { t: { target: { path } } } });
  const [first, other] = [await send('monday', 'id\n1\n'), await send('tuesday', 'id\n2\n')];
  const again = await send('wednesday', 'id\n1\n');

  expect([first.status, other.status, again.status]).toEqual(['ok', 'ok', 'warn']);
  expect(describeSubmission(again)).toMatch(
    /The submission "monday" published the same file to .*ids at .*\[file.repeated\]/,
  );
  expect(await column(path, 'id')).toEqual(['1', '1', '2']);
});
