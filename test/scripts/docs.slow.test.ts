import { cpSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'vitest';
import { fetchTemporal } from '../../scripts/stack/tools.js';
import { run, until, WEIR } from '../support/cli.js';
import { blocksOf, EXAMPLES, fileOf, PAGES } from '../support/docs.js';
import { folder, odcs, PROJECT, save } from '../support/files.js';
import { startReceivers } from '../support/receivers.js';
import { ownWorker } from '../support/worker.js';

const bin = folder();
symlinkSync(WEIR, join(bin, 'weir'));
const PATH = [bin, dirname(await fetchTemporal(console.error)), process.env.PATH].join(':');

/** Other tests install, start servers and run the benchmark. */
const SETS_UP = /^(npm|export|WEIR_(TEST|SPARK_VERSION)|weir (dev|worker)|temporal operator)/;

const commandsOf = (text) =>
  blocksOf(text, 'sh')
    .flatMap((code) => code.replaceAll('\\\n', '').replace(/^npx /gm, '').trim().split('\n'))
    .filter((line) => !SETS_UP.test(line));

const csv = 'order_id,amount,qty\n1,5,1\n2,7,-2\n';
const properties = [{ name: 'qty', logicalType: 'integer', logicalTypeOptions: { minimum: 0 } }];
const servers = [{ server: 'prod', type: 'local', path: 'versions', format: 'csv' }];
const load = { source: { path: 'orders.csv' }, target: { contract: 'sales.orders@^1', path: 'lake/orders' } };

/** What the pages take for granted. */
const GIVEN = {
  'orders.csv': csv,
  'versions/2026-01-31/a.csv': csv,
  'landing/.keep': '',
  'orders.odcs.yaml': odcs(properties, { servers }),
  'contracts/1.json': odcs(properties, { id: 'sales.orders' }),
  'contracts/2.json': odcs([{ name: 'qty', logicalType: 'integer' }], { id: 'sales.orders', version: '2.0.0' }),
  'orders.yaml': load,
  'request.json': { ...load, onViolation: 'split' },
};

async function runAll(weir, cwd, text, expect) {
  const { workflow, schedule } = weir.client;
  for (const line of commandsOf(text)) {
    const [, waiting] =
      /^(?:weir approve|weir deny|temporal workflow update execute --workflow-id) (\S+)/.exec(line) ?? [];
    if (waiting) {
      const args = [{ ...load, loadId: waiting, review: true }];
      const handle = await workflow.start('governedLoad', { taskQueue: weir.taskQueue, workflowId: waiting, args });
      await until(() => handle.query('review'));
    }
    // Nobody takes the runs of a schedule, whose backfills would be many.
    const queue = /schedule|--cron/.test(line) ? 'unserved' : weir.taskQueue;
    const own = line
      .replace('--task-queue weir', `--task-queue ${queue}`)
      .replace(/--schedule-id \w+/, `$&-${weir.taskQueue}`);
    const { code, output } = await run('bash', ['-c', own], {
      cwd,
      env: { ...weir.env, WEIR_TASK_QUEUE: queue, PATH },
    });
    expect(code, `${line}\n${output}`).toBe(line.includes('# exits 1') ? 1 : 0);
    const [, id] = /^The schedule "(.*?)"/.exec(output) ?? [];
    if (id) await schedule.getHandle(id).delete();
  }
}

describe.concurrent('the commands and requests', () => {
  test.for(PAGES.filter(([, text]) => commandsOf(text).length))(
    'of %s run',
    async ([name, text], { expect, onTestFinished }) => {
      const weir = await ownWorker({}, onTestFinished);
      const shown = blocksOf(text, 'yaml').flatMap((code) =>
        fileOf(code) && !code.includes('weir.config') ? [[fileOf(code), code]] : [],
      );
      for (const example of ['checks/checks.yaml', 'submission'])
        cpSync(join(PROJECT, 'examples', example), join(weir.root, example.replace(/^checks\/|^submission/, '')), {
          recursive: true,
        });
      save(weir.root, name === 'README.md' ? { 'orders.csv': csv } : { ...GIVEN, ...Object.fromEntries(shown) });
      const guide = name === 'docs/alerts.md' && (await startReceivers(onTestFinished));
      if (guide) save(weir.root, { 'weir.config.yaml': blocksOf(text, 'yaml')[0] });
      await runAll({ ...weir, env: { ...weir.env, SLACK_URL: guide.settings?.slack.url } }, weir.root, text, expect);
    },
  );

  // That of Iceberg needs another Spark, and has a test of its own.
  test.for(EXAMPLES.filter(([name, text]) => name !== 'iceberg' && commandsOf(text).length))(
    'of examples/%s run',
    async ([name, text], { expect, onTestFinished }) => {
      const project = folder();
      const root = join(project, 'examples', name);
      cpSync(join(PROJECT, 'examples'), dirname(root), {
        recursive: true,
        filter: (path) => !/\/(lake|\.weir)$/.test(path),
      });
      symlinkSync(join(PROJECT, 'node_modules'), join(project, 'node_modules'));
      const weir = await ownWorker({ root }, onTestFinished);
      await runAll({ ...weir, env: { ...weir.env, WEIR_ROOT: root } }, root, text, expect);
    },
  );
});
