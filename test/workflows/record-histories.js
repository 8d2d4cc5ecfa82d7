// Adds a history for each way through each workflow, and the store that they leave.
// Needs a build, and `weir dev` or the servers in the environment.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';
import Database from 'libsql';
import { startTemporal } from '../../dist/scripts/stack/temporal.js';
import { fetchTemporal } from '../../dist/scripts/stack/tools.js';
import { WeirPlugin } from '../../dist/workers/index.js';

const { version } = createRequire(import.meta.url)('../../package.json');
const root = mkdtempSync(join(tmpdir(), 'weir-'));
const properties = [{ name: 'qty', logicalType: 'integer' }];
const contract = { apiVersion: 'v3.1.0', kind: 'DataContract', id: 't', version: '1.0.0', status: 'active' };
writeFileSync(join(root, 't.json'), JSON.stringify({ ...contract, schema: [{ name: 't', properties }] }));
writeFileSync(join(root, 'good.csv'), 'qty\n1\n');
writeFileSync(join(root, 'bad.csv'), 'qty\n1\nmany\n');

const t = { fields: { qty: 'int' }, reader_config: { '.csv': { reader: 'SparkCSVReader' } } };
writeFileSync(join(root, 'dischema.json'), JSON.stringify({ contract: { datasets: { t } } }));
mkdirSync(join(root, 'landing'));
for (const name of ['a.csv', 'a.metadata.json', 'b.csv', 'b.json', 'b.xml'])
  writeFileSync(join(root, 'landing', name), '{}');
for (const [name, text] of Object.entries({
  'unreadable/a.csv': 'qty\n1\n',
  'unreadable/a.metadata.json': '{',
  'unreadable/_b.csv': 'qty\n1\n',
  'unreadable/_b.metadata.json': '{}',
  'sound/a.csv': 'qty\n1\n',
  'sound/a.metadata.json': '{}',
  'arrivals/a.csv': 'qty\n1\nmany\n',
  'arrivals/b.csv': 'qty\n2\n',
})) {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), text);
}

const submission = { dischema: 'dischema.json', out: 'processed' };
const load = { source: { path: 'bad.csv' }, target: { contract: { file: 't.json' }, path: 'out' } };
const split = { ...load, onViolation: 'split', loadId: 'first' };
const stream = { ...load, target: { ...load.target, path: 'streamed' } };
const arrivals = { path: 'arrivals', format: 'csv', options: { maxFilesPerTrigger: 1 } };
const ENDLESS = "SELECT java_method('java.lang.Thread', 'sleep', 3600000 + id) AS qty FROM range(1)";
const after = { name: 'b', inputs: ['a'], sql: 'SELECT * FROM a' };
const RUNS = {
  'governedLoad-split': split,
  'governedLoad-repeated': split,
  'governedLoad-blocked': load,
  'governedLoad-failed': { ...load, source: { path: 'absent.csv' } },
  'governedLoad-misspelt': { sauce: {} },
  'governedLoad-cancelled': { ...load, source: { sql: ENDLESS } },
  'governedLoad-approved': { ...load, review: true },
  'governedLoad-lapsed': { ...load, review: { timeout: '1s' } },
  'reprocessRejects-mended': { loadId: 'first', transform: 'SELECT 2 AS qty FROM source' },
  'governedLoad-mistaken': { ...load, source: { path: 'good.csv' }, target: { path: 'undone' }, loadId: 'mistaken' },
  'undoLoad-append': { loadId: 'mistaken' },
  'maintainDataset-ok': { ...load, target: { path: 'undone' } },
  'governedStream-drained': { ...stream, trigger: 'availableNow', onViolation: 'split' },
  'resetLedger-start': { loadId: 'governedStream-drained', from: 'start' },
  'governedStream-blocked': stream,
  'governedStream-halted': { ...stream, onViolation: 'noop', trigger: '10s' },
  'governedStream-resumed': { ...stream, intervention: { action: 'reroute' }, trigger: '10s' },
  'governedPipeline-ok': { name: 'p', assets: [{ name: 'a', source: { path: 'good.csv' } }, after] },
  'governedPipeline-blocked': {
    name: 'p',
    assets: [{ name: 'a', source: load.source, contract: load.target.contract }, after],
  },
  'validateSubmission-published': { ...submission, file: 'bad.csv', publish: { t: { target: { path: 'accepted' } } } },
  'validateSubmission-rejected': { ...submission, file: 't.json' },
  'sweepSubmissions-ok': { ...submission, landing: 'landing' },
  // Each child fails as a bad request: for its own files, and then for a folder that cannot be made.
  'sweepSubmissions-deadletter': { ...submission, landing: 'unreadable' },
  'sweepSubmissions-failed': { ...submission, landing: 'sound', out: 'good.csv/processed' },
  'profileDataset-ok': { source: { path: 'good.csv' }, emit: 'contract' },
  'governedRead-ok': { source: { path: 'good.csv', contract: { file: 't.json' } } },
  'governedRead-blocked': { source: { path: 'bad.csv', contract: { file: 't.json' } } },
};

/** Takes out what belongs to the machine that made the recording. */
function portable(key, value) {
  if (key === 'stackTrace') return undefined;
  if (typeof value !== 'string') return value;
  const moved = (text) => text.replaceAll(root, '/data');
  return key === 'data' ? btoa(moved(atob(value))) : moved(value);
}

const temporal = await fetchTemporal(console.error);
const options = { identity: 'recorder', taskQueue: 'histories' };
const fileOf = (name) => new URL(`histories/${name}-${version}.json`, import.meta.url);
const dump = new URL(`../governance/stores/${version}.sql`, import.meta.url);
/** A new store needs every run, and a reset its stream. */
const isNeeded = (name) =>
  !existsSync(dump) ||
  !existsSync(fileOf(name)) ||
  (name === 'governedStream-drained' && isNeeded('resetLedger-start'));

/** Gives `work` the ways to start a workflow on that server, and to keep the history of one of its runs. */
async function withWorker(address, work) {
  const client = new Client({ ...options, connection: await Connection.connect({ address }) });
  const worker = await Worker.create({
    ...options,
    connection: await NativeConnection.connect({ address }),
    plugins: [new WeirPlugin({ root, state: '.weir', searchAttributes: true })],
  });
  const start = (name, request) =>
    client.workflow.start(name.split('-')[0], { ...options, workflowId: name, args: [request] });
  function keep(name, { workflowId }, runId) {
    const run = ['-w', workflowId, ...(runId ? ['-r', runId] : [])];
    const shown = execFileSync(temporal, ['workflow', 'show', '--address', address, ...run, '-o', 'json']);
    // A released history is never replaced.
    if (!existsSync(fileOf(name))) writeFileSync(fileOf(name), `${JSON.stringify(JSON.parse(shown, portable))}\n`);
  }
  await worker.runUntil(() => work(start, keep));
}

await withWorker(process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233', async (start, keep) => {
  for (const [name, request] of Object.entries(RUNS).filter(([name]) => isNeeded(name))) {
    const handle = await start(name, request);
    if (name.endsWith('cancelled')) setTimeout(() => handle.cancel(), 3000);
    if (name.endsWith('halted')) setTimeout(() => handle.signal('halt'), 20_000);
    if (name.endsWith('approved')) {
      while (!(await handle.query('review'))) await sleep(500);
      await handle.executeUpdate('approve', { args: [{ by: 'steward', reason: 'Expected.' }] });
    }
    if (name.endsWith('resumed')) {
      while (!(await handle.query('progress')).rerouting) await sleep(500);
      await handle.signal('resume');
      await sleep(12_000);
      await handle.signal('halt');
    }
    await handle.result().catch(() => {});
    keep(name, handle);
  }
});

if (isNeeded('governedStream-continued')) {
  // This server suggests a new history once a stream has loaded one batch.
  const settings = { 'limit.historyCount.suggestContinueAsNew': 45 };
  const server = await startTemporal({ state: join(root, 'temporal'), durable: false, settings, report() {} });
  await withWorker(server.address, async (start, keep) => {
    const request = { ...RUNS['governedStream-drained'], source: arrivals };
    const handle = await start('governedStream-continued', request);
    await handle.result();
    keep('governedStream-continued', handle, handle.firstExecutionRunId);
    keep('governedStream-carried', handle);
  }).finally(server.stop);
}

const store = new Database(join(root, '.weir/governance.db'));
const quoted = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
const statements = store
  .prepare('SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL')
  .all()
  .flatMap(({ type, name, sql }) => {
    const rows = type === 'table' ? store.prepare(`SELECT * FROM ${name}`).raw().all() : [];
    return [sql, ...rows.map((row) => `INSERT INTO ${name} VALUES (${row.map(quoted)})`)];
  });
if (!existsSync(dump)) writeFileSync(dump, `${statements.join(';\n').replaceAll(root, '/data')};\n`);
rmSync(root, { recursive: true });
process.exit();
