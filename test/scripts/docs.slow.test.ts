import { cpSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'vitest';
import { fetchTemporal } from '../../scripts/stack/tools.js';
import { start, until, WEIR } from '../support/cli.js';
import { blocksIn, blocksOf, EXAMPLES, firstMissing, PAGES } from '../support/docs.js';
import { folder, odcs, PROJECT, save } from '../support/files.js';
import { startReceivers } from '../support/receivers.js';
import { ownWorker } from '../support/worker.js';

const bin = folder();
symlinkSync(WEIR, join(bin, 'weir'));
const PATH = [bin, dirname(await fetchTemporal(console.error)), process.env.PATH].join(':');

/** Other tests install, start servers and run the benchmark. */
const SETS_UP = /^(npm|export|docker|WEIR_(TEST|SPARK_VERSION)|weir (dev|worker|stop)|temporal operator)/;

const commandsOf = ({ language, code }) =>
  (language === 'sh' ? code : '')
    .replaceAll('\\\n', '')
    .replace(/^npx /gm, '')
    .split('\n')
    .filter((line) => line && !SETS_UP.test(line));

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

/** Runs a line as the page's reader would, and returns what it prints. */
async function runLine({ weir, background, schedules }, line, expect) {
  const [, waiting] =
    /^(?:weir approve|weir deny|temporal workflow update execute --workflow-id) (\S+)/.exec(line) ?? [];
  const hasSaid = (running, pattern) => until(() => pattern.test(running.output) || running.child.exitCode !== null);
  if (waiting && background.length) await hasSaid(background.at(-1).running, /weir approve/);
  else if (waiting) {
    const args = [{ ...load, loadId: waiting, review: true }];
    const { taskQueue, client } = weir;
    const handle = await client.workflow.start('governedLoad', { taskQueue, workflowId: waiting, args });
    await until(() => handle.query('review'));
  }
  const finish = async ({ line, running }) => {
    const { code, output } = await running.done;
    expect(code, `${line}\n${output}`).toBe(Number(/# exits (\d)/.exec(line)?.[1] ?? 0));
    const [, id] = /^The schedule "(.*?)"/m.exec(output) ?? [];
    if (id) schedules.push(id);
    return output;
  };
  if (/^wait\b/.test(line)) return (await Promise.all(background.splice(0).map(finish))).join('');

  // Nobody takes the runs of a schedule, whose backfills would be many. Pages share a server, and so its ids.
  const queue = /\bschedule |--cron/.test(line) ? 'unserved' : weir.taskQueue;
  const command = line.replace(/ +#.*/, '');
  const own = command
    .replace(/ &$/, '')
    .replace('--task-queue weir', `--task-queue ${queue}`)
    .replace(/--(schedule-)?id [\w-]+/, `$&-${weir.taskQueue}`);
  const running = start('bash', ['-c', own], { cwd: weir.root, env: { ...weir.env, WEIR_TASK_QUEUE: queue, PATH } });
  if (!command.endsWith(' &')) return finish({ line, running });
  background.push({ line, running });
  await hasSaid(running, /\n/);
  return '';
}

async function follow(weir, text, { expect, onTestFinished }) {
  const shell = { weir, background: [], schedules: [] };
  onTestFinished(async () => {
    for (const { running } of shell.background) running.child.kill();
    await Promise.allSettled(shell.schedules.map((id) => weir.client.schedule.getHandle(id).delete()));
  });
  for (const block of blocksOf(text)) {
    // The worker has its settings already.
    if (block.file && block.file !== 'weir.config.yaml') save(weir.root, { [block.file]: block.code });
    let output = '';
    for (const line of commandsOf(block)) output += await runLine(shell, line, expect);
    const printed = output.replaceAll(weir.root, '/project').replaceAll(`-${weir.taskQueue}`, '');
    if (block.output) expect(firstMissing(block.output, printed), `${block.code}\n${printed}`).toBeUndefined();
  }
}

const hasCommands = ([, text]) => blocksOf(text).some((block) => commandsOf(block).length);

describe.concurrent('the commands and requests', () => {
  test.for(PAGES.filter(hasCommands))('of %s run', { timeout: 600_000 }, async ([name, text], context) => {
    const weir = await ownWorker({}, context.onTestFinished);
    if (/^docs\/(reference|guides\/(alerts|changes|iceberg|migrating|recovery|watch|workflows))/.test(name)) {
      cpSync(join(PROJECT, 'examples/checks/checks.yaml'), join(weir.root, 'checks.yaml'));
      cpSync(join(PROJECT, 'examples/submission'), weir.root, { recursive: true });
      save(weir.root, GIVEN);
    }
    const guide = name === 'docs/guides/alerts.md' && (await startReceivers(context.onTestFinished));
    if (guide) save(weir.root, { 'weir.config.yaml': blocksIn(text, 'yaml')[0].code });
    await follow({ ...weir, env: { ...weir.env, SLACK_URL: guide.settings?.slack.url } }, text, context);
  });

  // That of Iceberg needs another Spark, and has a test of its own.
  test.for(EXAMPLES.filter((example) => example[0] !== 'iceberg' && hasCommands(example)))(
    'of examples/%s run',
    async ([name, text], context) => {
      const project = folder();
      const root = join(project, 'examples', name);
      cpSync(join(PROJECT, 'examples'), dirname(root), {
        recursive: true,
        filter: (path) => !/\/(lake|\.weir)$/.test(path),
      });
      symlinkSync(join(PROJECT, 'node_modules'), join(project, 'node_modules'));
      const weir = await ownWorker({ root }, context.onTestFinished);
      await follow({ ...weir, root, env: { ...weir.env, WEIR_ROOT: root } }, text, context);
    },
  );
});
