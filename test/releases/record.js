// Stops runs at chosen points, and keeps all that they leave in a folder named by the package's version.
// Needs a build, and the Spark of `weir dev` or SPARK_REMOTE.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ApplicationFailure, Context } from '@temporalio/activity';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import Database from 'libsql';
import { Journal } from '../../dist/governance/journal.js';
import { startTemporal } from '../../dist/scripts/stack/temporal.js';
import { BUNDLE_PATH } from '../../dist/workers/bundle.js';
import { WeirPlugin } from '../../dist/workers/index.js';

const { version } = createRequire(import.meta.url)('../../package.json');
const release = fileURLToPath(new URL(version, import.meta.url));
if (existsSync(release)) {
  console.error(`test/releases/${version} exists, and what a release wrote is never replaced.`);
  process.exit(1);
}

const [root, temporalState] = [1, 2].map(() => realpathSync(mkdtempSync(join(tmpdir(), 'weir-'))));

function save(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

function input(name, content) {
  save(join(root, name), typeof content === 'string' ? content : JSON.stringify(content));
  return name;
}

// The data. In every form, the sales 1, 2 and 6 are valid.

const csv = (...lines) => `${['id;day;amount', ...lines].join('\n')}\n`;
const EARLY = ['1;31.01.2026;1.234,50', '2;01.02.2026;7,25', '3;02.02.2026;-1,25'];
const LATE = ['4;13.02.2026;2,75', '4;14.02.2026;3,75', '5;never;4,75', '6;15.02.2026;10,75'];
const LATER = '7;16.02.2026;0,75';

const typed = (rows) =>
  `SELECT CAST(id AS bigint) AS id, CAST(day AS date) AS day, CAST(amount AS decimal(10, 2)) AS amount FROM VALUES ${rows} AS v(id, day, amount)`;
const TYPED = typed(`(1, '2026-01-31', 1234.5), (2, '2026-02-01', 7.25), (3, '2026-02-02', -1.25),
  (4, '2026-02-13', 2.75), (4, '2026-02-14', 3.75), (5, NULL, 4.75), (6, '2026-02-15', 10.75)`);

const id = { name: 'id', logicalType: 'integer' };
const day = { name: 'day', logicalType: 'date', required: true };
const amount = { name: 'amount', logicalType: 'number', physicalType: 'decimal(10,2)' };
const contract = (name, properties) => ({
  file: input(`contracts/${name}.json`, {
    apiVersion: 'v3.1.0',
    kind: 'DataContract',
    id: name,
    version: '1.0.0',
    status: 'active',
    schema: [{ name, properties }],
  }),
});
const positive = { ...amount, logicalTypeOptions: { minimum: 0 } };
const SALES = contract('sales', [{ ...id, primaryKey: true }, day, positive]);
const LINKED = contract('linked', [{ ...id, relationships: [{ to: 'known.id' }] }, day, positive]);
const TYPES = contract('types', [id, day, amount]);
const CHECKS = [
  { name: 'once', check: { function: 'is_unique', arguments: { columns: ['id'] } } },
  {
    name: 'positive',
    message_expr: "concat('Sale ', id, ' is negative')",
    check: { function: 'is_not_less_than', arguments: { column: 'amount', limit: 0 } },
  },
];

const TEXT = { path: input('sales.csv', csv(...EARLY, ...LATE)) };
const records = [...EARLY, ...LATE].map((line) => line.split(';'));
const xml = records.map(([id, day, amount]) => `<sale id="${id}"><day>${day}</day><amount>${amount}</amount></sale>`);
const XML = { path: input('sales.xml', `<sales>\n${xml.join('\n')}\n</sales>\n`) };
const json = records.map(([id, day, amount]) => JSON.stringify({ id, sale: { day, amount } }));
const JSON_LINES = { path: input('sales.jsonl', json.join('\n')) };
const PARQUET = { path: 'parquet', format: 'parquet' };
const DELTA = { path: 'sales', format: 'delta' };
const load = (name, source, target = {}, keys = {}) => ({
  loadId: name,
  source,
  target: { contract: SALES, path: `${name}/out`, ...target },
  onViolation: 'split',
  ...keys,
});
const checked = (name, keys) => load(name, TEXT, { contract: TYPES }, { checks: CHECKS, ...keys });
const arrivals = (name, keys) => load(name, { path: `${name}/in`, format: 'csv', ...keys });

// The ways to stop.

/** By the id of a workflow. */
const stops = new Map();

/** The activity never goes on, and its workflow stays open. */
function halt({ reached }) {
  const context = Context.current();
  setInterval(() => context.heartbeat(), 1000);
  reached();
  return new Promise(() => {});
}

const stopOf = () => stops.get(Context.current().info.workflowExecution.workflowId) ?? {};

const stopping = ({ info }) => ({
  inbound: {
    execute(call, next) {
      const stop = stopOf();
      const [first, second] = call.args;
      const step = typeof second === 'string' ? `${info.activityType} ${second}` : info.activityType;
      stop.calls?.push([info.activityType, ...call.args]);
      if (stop.failsAt === step) throw ApplicationFailure.nonRetryable('The disk is full.');
      return stop.before === step && (!stop.of || stop.of === first.loadId) ? halt(stop) : next(call);
    },
  },
});

const { put } = Journal.prototype;
Journal.prototype.put = function (name, value) {
  const stop = name.startsWith('landed') ? stopOf() : {};
  return name === `landed ${stop.unrecorded}` ? halt(stop) : put.call(this, name, value);
};

// On a Temporal of its own, so that no server which a test uses knows these workflows.
Runtime.install({ logger: new DefaultLogger('ERROR') });
const temporal = await startTemporal({ state: temporalState, durable: false, report: console.error });
const { address } = temporal;
const options = { identity: 'recorder', taskQueue: 'releases' };
const client = new Client({ ...options, connection: await Connection.connect({ address }) });
const worker = await Worker.create({
  ...options,
  connection: await NativeConnection.connect({ address }),
  workflowBundle: { codePath: BUNDLE_PATH },
  interceptors: { activity: [stopping] },
  plugins: [new WeirPlugin({ root, state: 'state' })],
});
void worker.run();

/** Of each run: its request, the activities that its workflow has called, and its result if it has ended. */
const runs = {};

async function run(name, request, { type = 'governedLoad', ...stop } = {}) {
  console.error(name);
  const calls = [];
  const stopped = new Promise((reached) => stops.set(name, { ...stop, calls, reached }));
  const handle = await client.workflow.start(type, { ...options, workflowId: name, args: [request] });
  const ended = handle.result().catch((error) => {
    if (error.cause?.message !== 'The disk is full.') throw error;
  });
  const waits = async () => {
    while (!(await handle.query('review'))) await sleep(500);
  };
  runs[name] = { request, calls, result: await Promise.race([ended, request.review ? waits() : stopped]) };
  if (type === 'governedStream') runs[name].totals = await handle.query('progress');
}

async function record() {
  // Delta refuses to travel further back in time than it keeps files for.
  const century = 'interval 36500 days';
  const kept = { 'delta.deletedFileRetentionDuration': century, 'delta.logRetentionDuration': century };
  await run('sales', { source: { sql: TYPED }, target: { path: 'sales', options: kept } });
  await run('parquet', { source: { sql: TYPED }, target: PARQUET });

  await run('landed', load('landed', TEXT));
  await run('read', { source: { sql: TYPED, contract: SALES, onViolation: 'noop' } }, { type: 'governedRead' });

  await run('claimed', load('claimed', TEXT), { before: 'locateDataset' });
  await run('pinned', load('pinned', DELTA), { before: 'validateDataset' });
  await run('judged', checked('judged'), { before: 'writeDataset reject' });
  await run('unrecorded-rejects', load('unrecorded-rejects', TEXT), { unrecorded: 'reject' });
  await run('unrecorded-merge', load('unrecorded-merge', DELTA, { mode: 'merge' }), { unrecorded: 'valid' });

  const reviewed = { onViolation: 'block', review: true };
  await run('waiting', load('waiting', TEXT, {}, { ...reviewed, checks: CHECKS.slice(0, 1) }));
  const linked = {
    transform: 'SELECT id, sale.day, sale.amount FROM source',
    references: { known: { sql: 'SELECT id FROM range(7) WHERE id != 4' } },
  };
  await run(
    'waiting-transform',
    load('waiting-transform', JSON_LINES, { contract: LINKED }, { ...reviewed, ...linked }),
  );
  await run('waiting-stream', load('waiting-stream', DELTA, {}, { ...reviewed, trigger: 'availableNow' }), {
    type: 'governedStream',
  });

  const partly = { failsAt: 'writeDataset valid' };
  await run('partial-text', load('partial-text', TEXT), partly);
  await run('partial-delta', load('partial-delta', DELTA), partly);
  await run('partial-xml', load('partial-xml', XML), partly);
  await run('partial-parquet', load('partial-parquet', PARQUET), partly);
  await run('partial-checks', checked('partial-checks'), partly);
  await run('sales-later', { source: { sql: typed("(7, '2026-02-16', 0.75)") }, target: { path: 'sales' } });

  const increment = arrivals('increment', { incremental: true });
  input('increment/in/early.csv', csv(...EARLY));
  await run('increment-early', { ...increment, loadId: 'increment-early' });
  input('increment/in/late.csv', csv(...LATE));
  await run('increment', increment, partly);
  input('increment/in/later.csv', csv(LATER));

  input('stream/in/early.csv', csv(...EARLY));
  await sleep(1100);
  input('stream/in/late.csv', csv(...LATE));
  await run(
    'stream',
    { ...arrivals('stream', { options: { maxFilesPerTrigger: 1 } }), trigger: 'availableNow' },
    { type: 'governedStream', before: 'writeDataset valid', of: 'stream#1' },
  );
  input('stream/in/later.csv', csv(LATER));

  const raw = {
    name: 'raw',
    kind: 'view',
    source: { path: input('pipeline/in.csv', 'id,amount\n1,5\n2,-1\n3,900\n') },
    expectations: { positive: { sql: 'amount > 0', action: 'drop' } },
  };
  const small = {
    name: 'small',
    inputs: ['raw'],
    sql: 'SELECT id, CAST(amount AS int) * 2 AS doubled FROM raw',
    expectations: { small: { sql: 'doubled < 100', action: 'drop' } },
  };
  await run(
    'pipeline',
    { name: 'sales', loadId: 'pipeline', root: 'pipeline', assets: [raw, small] },
    { type: 'governedPipeline', before: 'openAsset small' },
  );

  const orders = { fields: { id: 'int', qty: 'int' }, reader_config: { '.csv': { reader: 'SparkCSVReader' } } };
  const filter = {
    entity: 'orders',
    name: 'few',
    expression: 'qty < 100',
    error_code: 'MANY',
    failure_message: 'Many',
  };
  const dischema = { contract: { datasets: { orders } }, transformations: { filters: [filter] } };
  await run(
    'submission',
    {
      loadId: 'submission',
      dischema: input('submission/dischema.json', dischema),
      file: input('submission/orders.csv', 'id,qty\n1,5\n2,many\n3,900\n4,7\n'),
      out: 'submission/stages',
      publish: { orders: { target: { path: 'submission/out' } } },
    },
    { type: 'validateSubmission', before: 'applyBusinessRules' },
  );
}

function dump(file) {
  const store = new Database(file);
  const quoted = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
  const statements = store
    .prepare('SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL')
    .all()
    .flatMap(({ type, name, sql }) => {
      const rows = type === 'table' ? store.prepare(`SELECT * FROM ${name}`).raw().all() : [];
      return [sql, ...rows.map((row) => `INSERT INTO ${name} VALUES (${row.map(quoted)})`)];
    });
  return `${statements.join(';\n')};\n`;
}

function keep() {
  const portable = (text) => text.replaceAll(root, '/RECORDED');
  // Git keeps neither empty folders nor times, and a load pins the times of its files.
  const [folders, modified] = [[], {}];
  for (const name of readdirSync(root, { recursive: true }).sort()) {
    // Hadoop reads a file without its checksum.
    if (/governance\.db|(^|\/)\.[^/]*\.crc$/.test(name)) continue;
    const path = join(root, name);
    if (statSync(path).isDirectory()) {
      if (readdirSync(path).length === 0) folders.push(name);
      continue;
    }
    modified[name] = Math.floor(statSync(path).mtimeMs);
    save(
      join(release, 'files', name),
      /\.jsonl?$/.test(name) ? portable(readFileSync(path, 'utf8')) : readFileSync(path),
    );
  }
  save(join(release, 'store.sql'), portable(dump(join(root, 'state/governance.db'))));
  const manifest = { recordedAt: new Date(), runs, folders, modified };
  save(join(release, 'manifest.json'), `${portable(JSON.stringify(manifest, null, 1))}\n`);
}

try {
  await record();
  keep();
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
await temporal.stop();
for (const folder of [root, temporalState]) rmSync(folder, { recursive: true });
process.exit();
