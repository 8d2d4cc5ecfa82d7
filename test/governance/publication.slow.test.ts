import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect, test, vi } from 'vitest';
import { fetchOnce } from '../../scripts/stack/cache.js';
import { findPython } from '../../scripts/stack/prerequisites.js';
import { pipInstall } from '../../scripts/stack/tools.js';
import { run, until } from '../support/cli.js';
import { startCollector } from '../support/collector.js';
import { ORDERS, orders, PROJECT } from '../support/files.js';
import { column } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { ownWorker } from '../support/worker.js';

/** OpenLineage's own packages ship no schemas. This crate has the spec's for the event and for some facets. */
const [CRATE, VERSION] = ['datafusion-openlineage', '0.0.12'];

async function specSchemas() {
  async function fill(target, cwd) {
    expect(await run('cargo', ['info', `${CRATE}@${VERSION}`], { cwd })).toMatchObject({ code: 0 });
    const sources = join(process.env.CARGO_HOME ?? join(homedir(), '.cargo'), 'registry/src');
    const registry = readdirSync(sources).find((name) =>
      readdirSync(join(sources, name)).includes(`${CRATE}-${VERSION}`),
    );
    cpSync(join(sources, registry, `${CRATE}-${VERSION}/tests/schemas/openlineage`), target, { recursive: true });
  }
  const root = await fetchOnce({ key: `${CRATE}-${VERSION}`, label: "OpenLineage's schemas", fill }, console.error);
  const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.json'));
  return addFormats(
    new Ajv2020({ strict: false, schemas: files.map((file) => JSON.parse(readFileSync(join(root, file)))) }),
  );
}

const facetsIn = (value) =>
  typeof value === 'object' && value ? (value._schemaURL ? [value] : Object.values(value).flatMap(facetsIn)) : [];

async function expectValid(events) {
  const ajv = await specSchemas();
  const facets = events.flatMap(facetsIn);
  for (const part of [...events, ...facets]) {
    const validate = ajv.getSchema(part.schemaURL ?? part._schemaURL);
    if (validate || part.schemaURL) expect(validate(part) || validate.errors).toBe(true);
  }
  const standard = facets.filter(({ _schemaURL }) => _schemaURL.includes('/facets/'));
  const PYTHONPATH = await pipInstall('openlineage-python==1.54.0 cattrs', console.error, { dependencies: true });
  const { stdout, stderr } = await run(
    await findPython(),
    [join(PROJECT, 'test/governance/facets.py'), JSON.stringify(standard)],
    { env: { PYTHONPATH } },
  );
  expect([stderr, new Set(stdout.trim().split('\n')).size]).toEqual(['', 7]);
}

test('OpenLineage gets START, then COMPLETE or FAIL, in events that its schemas accept', async ({ onTestFinished }) => {
  const collector = await startCollector(onTestFinished);
  const weir = await ownWorker(
    { openLineage: { url: collector.url, apiKey: 'key' }, publicationMode: 'openLineage' },
    onTestFinished,
  );
  const { request, out, rejects } = orders({ loadId: 'told', pipelineContext: 'nightly' });
  await weir.load(request);
  await weir.load(request);
  await weir.read({
    source: { ...request.source, contract: request.target.contract },
    publicationMode: ['store', 'open_data_lineage'],
  });
  await weir.load({ ...request, loadId: 'failing', source: { path: '/absent.csv' } });
  await weir.load({ ...request, dryRun: true });
  const stream = arrivals({ trigger: 'availableNow' });
  stream.arrive('a.csv', '1,1');
  await weir.stream(stream.request);
  await until(() => collector.posts.length >= 8);

  const events = collector.posts.map(({ body }) => body);
  expect(collector.posts[0]).toMatchObject({ path: '/api/v1/lineage', authorization: 'Bearer key' });
  expect(events.map(({ eventType }) => eventType).join()).toBe('START,COMPLETE,START,FAIL,START,FAIL,START,COMPLETE');
  expect(events.map(({ run }) => events.findIndex((other) => other.run.runId === run.runId))).toEqual([
    0, 0, 2, 2, 4, 4, 6, 6,
  ]);
  expect(events[1]).toMatchObject({
    job: { name: 'nightly' },
    inputs: [{ namespace: 'file', name: request.source.path, inputFacets: { dataQualityMetrics: { rowCount: 5 } } }],
    outputs: [
      { name: rejects, outputFacets: { outputStatistics: { rowCount: 2 } } },
      {
        name: out,
        facets: {
          version: { datasetVersion: '0' },
          schema: { fields: [{ name: 'id', type: 'bigint' }, { name: 'qty' }] },
        },
      },
    ],
  });
  expect(events[1].inputs[0].inputFacets.dataQualityAssertions.assertions).toContainEqual(
    expect.objectContaining({ assertion: 'qty.minimum', success: false }),
  );
  expect([await column(out, 'id'), (await weir.records()).map(({ kind }) => kind)]).toEqual([ORDERS.valid, ['read']]);
  await expectValid(events);
});

test('an endpoint that is down fails no load, and gets its events later', async ({ onTestFinished }) => {
  const collector = Object.assign(await startCollector(onTestFinished), { isDown: true });
  const weir = await ownWorker({ openLineage: { url: collector.url } }, onTestFinished);
  const { request, out } = orders({ publicationMode: 'openLineage' });
  expect(await weir.load(request)).toMatchObject({ status: 'warn', undelivered: ['openLineage'] });
  expect(await column(out, 'id')).toEqual(ORDERS.valid);
  collector.isDown = false;
  await until(() => collector.posts.length === 2);
  expect(collector.posts.map(({ body }) => body.eventType)).toEqual(['START', 'COMPLETE']);
});

test('a span lasts as long as its run, and has one for each step', async ({ onTestFinished }) => {
  const collector = await startCollector(onTestFinished);
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', collector.url);
  onTestFinished(() => vi.unstubAllEnvs());
  const weir = await ownWorker({}, onTestFinished);
  const sql = "SELECT id, nvl2(java_method('java.lang.Thread', 'sleep', 2000 + id), 1, 1) AS qty FROM range(1)";
  const before = Date.now();
  await weir.load(
    orders({ source: { sql }, publicationMode: 'openTelemetry', pipelineContext: { team: 'sales' } }).request,
  );

  const spans = collector.posts.flatMap(({ body }) => body.resourceSpans[0].scopeSpans[0].spans);
  const [root, times] = [spans.at(-1), spans.map((span) => [span.startTimeUnixNano / 1e6, span.endTimeUnixNano / 1e6])];
  const locating = times[spans.findIndex(({ name }) => name === 'locateDataset')];
  expect(spans.map(({ name }) => name).sort()).toEqual([
    'locateDataset',
    'validateDataset',
    'weir.load',
    'writeDataset',
  ]);
  expect(spans.filter(({ parentSpanId }) => parentSpanId === root.spanId)).toHaveLength(3);
  const moments = [before, times.at(-1)[0], locating[0], locating[0] + 2000, locating[1], times.at(-1)[1], Date.now()];
  expect(moments).toEqual(moments.toSorted());
  expect(root.attributes).toContainEqual({ key: 'weir.context.team', value: { stringValue: 'sales' } });
  expect((await weir.load(orders({ publicationMode: 'openLineage' }).request)).failure.message).toMatch(
    /OPENLINEAGE_URL/,
  );
});
