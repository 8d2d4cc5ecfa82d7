import { describe, expect, test } from 'vitest';
import { SUBMISSION_SETTINGS } from '../../dve/sql/session.js';
import { STREAM_SETTINGS } from '../../engine/workspace.js';
import { checkRefusal, readCapabilities, SETTING } from '../../spark/capabilities.js';
import { completeCounts, countIn } from '../../spark/counts.js';
import { SparkError } from '../../spark/errors.js';
import { sparkPlan } from '../../spark/plan.js';
import { counted, either, literal, read, render, sql } from '../../spark/sql.js';

const probeOf = (version, evaluate = () => true) => ({
  server: 'spark:15002',
  readVersion: async () => version,
  evaluate: async (expression) => evaluate(render(expression)),
});
const serverWith = (refused, variables = 'text') => ({ refusedSettings: new Set(refused), variables });
const VARIABLE = `$${'{x}'}`;

describe('a server', () => {
  test.for([
    ['4.0.4', false],
    ['4.1.0-amzn-0', false],
    ['4.2.0', true],
    ['4.10.0', true],
    ['5.0.0-SNAPSHOT', true],
  ])('of %s infers XML in a column: %s', async ([version, infersXml]) =>
    expect(await readCapabilities(probeOf(version), new Set())).toMatchObject({ version, infersXml }),
  );

  test('after 4.2 is untried, and one whose jars are for another release is refused for good', async () => {
    const servers = await Promise.all(['4.2.9', '4.3.0', '5.0.0'].map((v) => readCapabilities(probeOf(v), new Set())));
    expect(servers.map(({ isUntried }) => isUntried)).toEqual([false, true, true]);
    const message = "'void org.apache.spark.sql.execution.LogicalRDD.<init>(boolean, scala.Option)'";
    expect(new SparkError([{ message, classes: [] }])).toMatchObject({
      fault: 'request',
      message: expect.stringMatching(/Delta's, was built for another release of Spark. Cause: 'void org/),
    });
  });

  test.for(['3.5.7', '', 'unknown'])('of "%s" is refused for good', (version) =>
    expect(readCapabilities(probeOf(version), new Set())).rejects.toMatchObject({
      fault: 'request',
      message: expect.stringMatching(/^The server at spark:15002 is Spark .+, and Weir needs 4\.0 or later/),
    }),
  );

  test.for([
    ['text', (text) => text],
    ['escapable', (text) => text.replace(/\$\{\S+?\}/g, '')],
    ['expanded', (text) => text.replace(/\$\{env:\w+\}/g, '/bin')],
  ])('that refuses to turn variables off is tried, and found to leave them %s', async ([variables, expand]) => {
    const probe = probeOf('4.0.0', (text) => expand(text.slice(1, -1)));
    expect(await readCapabilities(probe, new Set([SETTING.substitute]))).toMatchObject({ variables });
  });

  test('may refuse any of our settings but three, as long as it behaves as if they were set', async () => {
    const needed = async (behaves) => {
      const keys = Object.keys({ ...STREAM_SETTINGS, ...SUBMISSION_SETTINGS });
      const checks = keys.map((key) =>
        checkRefusal(
          probeOf('', () => behaves),
          key,
        ).then(
          () => [],
          () => key.replace('spark.sql.', ''),
        ),
      );
      return (await Promise.all(checks)).flat().sort();
    };
    const always = ['ansi.enabled', 'legacy.timeParserPolicy', 'session.timeZone'];
    expect(await needed(true)).toEqual(always);
    expect(await needed(undefined)).toEqual([...always, 'caseSensitive', 'legacy.sizeOfNull', 'timestampType'].sort());
  });
});

describe('a plan', () => {
  const textOf = (query, server) => sparkPlan(query, server).root.sql.query;

  test('takes the SQL that fits the server, or fails by the name of the setting', () => {
    const query = (otherwise) => sql`SELECT ${either('a.b', sql`1`, otherwise)}`;
    expect([textOf(query(sql`2`), serverWith([])), textOf(query(sql`2`), serverWith(['a.b']))]).toEqual([
      'SELECT 1',
      'SELECT 2',
    ]);
    expect(() => textOf(query('it cannot.'), serverWith(['a.b']))).toThrow('refuses the setting a.b, so it cannot.');
  });

  test('is not sent to a server that would change its text', () => {
    const server = serverWith([SETTING.substitute], 'expanded');
    expect(textOf(sql`SELECT '$1'`, server)).toBe("SELECT '$1'");
    expect(() => textOf(sql`SELECT ${literal(VARIABLE)}`, server)).toThrow(`would change the text ${VARIABLE}`);
  });

  test("gives readers and writers the options that stand for refused settings, under the user's own", () => {
    const server = serverWith([SETTING.missingFiles, SETTING.overwriteMode]);
    const rows = sql`SELECT * FROM ${read({ format: 'parquet', paths: ['/in'] })}`;
    const written = (options) =>
      sparkPlan({ rows, format: 'parquet', path: '/out', mode: 'overwrite', options }, server).command.writeOperation;
    expect(written().options).toEqual({ partitionOverwriteMode: 'static' });
    expect(written({ PARTITIONOVERWRITEMODE: 'dynamic' }).options).toEqual({ PARTITIONOVERWRITEMODE: 'dynamic' });
    expect(written().input.withRelations.references[0].subqueryAlias.input.read.dataSource.options).toEqual({
      ignoreMissingFiles: 'false',
    });
  });
});

test('only the counts that are missing are asked for, the outermost of what was written', async () => {
  const inner = counted('read', sql`SELECT 1 FROM source`, undefined, [sql`max(at)`]);
  const write = {
    rows: sql`SELECT * FROM ${counted('faulty', sql`SELECT * FROM ${inner}`)}`,
    format: 'parquet',
    path: '/out',
    mode: 'overwrite',
  };
  const asked = [];
  const rows = async (query) => {
    asked.push(
      /FROM (\/out|\(SELECT 1 FROM source\))/.exec(render(query, (view) => view.source?.paths[0] ?? view.name))[1],
    );
    return [{ n0: 7n, n1: null }];
  };
  expect(await completeCounts({ rows }, write, { read: 0, faulty: 0 })).toEqual({ read: 0, faulty: 0 });
  expect(await completeCounts({ rows }, write, {})).toEqual({ read: 7, faulty: 7 });
  expect(asked).toEqual(['/out', '(SELECT 1 FROM source)']);
  expect(() => countIn({}, 'read')).toThrow('never taken');
});
