import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { deliverAlerts } from '../../governance/alerts/pace.js';
import { changeStanding } from '../../governance/alerts/standings.js';
import { Store } from '../../governance/store.js';
import { receivers } from '../../model/alerts/receivers.js';
import { afterRun, noteOf, seriesKey } from '../../model/alerts/standing.js';
import { until, weir } from '../support/cli.js';
import { folder } from '../support/files.js';
import { startReceivers } from '../support/receivers.js';

const GOING = new AbortController().signal;

/** A store, its receivers, and what a worker does for them. */
async function setUp(onTestFinished, ...types) {
  const local = await startReceivers(onTestFinished);
  const all = receivers.parse(
    types.length ? Object.fromEntries(types.map((type) => [type, local.settings[type]])) : local.settings,
  );
  const env = { WEIR_STORE: join(folder(), 'store.db') };
  const store = new Store(env.WEIR_STORE);
  onTestFinished(() => store.close());
  const db = await store.db();
  const deliver = () =>
    Promise.all(Object.entries(all).map(([name, receiver]) => deliverAlerts(db, name, receiver, GOING)));
  function note(subject, outcome) {
    const run = noteOf({ loadId: 'l', outputs: [], ...outcome }, { kind: 'load', at: new Date().toISOString() });
    return changeStanding(db, { series: seriesKey(subject) }, all, (before) => afterRun(before, subject, run));
  }
  const drain = () =>
    until(async () => (await deliver()) && !(await db.selectFrom('outbox').select('run').executeTakeFirst()));
  return Object.assign(local, { env, note, deliver, drain });
}

describe.concurrent('alerts', () => {
  test('keep every limit from two workers, in order, and hostile text stays text', async ({
    expect,
    onTestFinished,
  }) => {
    const local = await setUp(onTestFinished);
    const hostile = `<!channel> [a](http://b) \r\nBcc: x@example.com\u0000${'&😀€'.repeat(2000)}`;
    const rules = ['rule', 'unusual_mean'].flatMap((rule) =>
      Array(9).fill({ rule: rule + hostile, severity: 'error', failedRows: 0, message: hostile }),
    );
    await local.note(
      { dataset: hostile, owner: hostile },
      { loadId: hostile, status: 'block', watch: {}, findings: rules },
    );
    await local.note({ dataset: 'b' }, { status: 'failed' });
    await local.note({ dataset: 'b' }, { status: 'ok' });
    await Promise.all([local.drain(), local.drain()]);

    const { slack, teams, email } = local.taken;
    expect([local.refused, local.counts()]).toEqual([[], [3, 3, 3, 3, 3]]);
    expect(local.titles().filter((title) => title.startsWith('b '))).toEqual([
      'b is failing',
      'b is no longer failing',
    ]);
    expect(slack.map(({ raw }) => raw).join()).not.toMatch(/<!channel|"type":"mrkdwn"|\\ud83d/);
    expect(teams.map(({ raw }) => raw).join()).not.toMatch(/"(TextBlock|FactSet)"/);
    expect(email.map(({ to, raw }) => [to, /^Bcc/m.test(raw.split('\r\n\r\n')[0])])).toEqual(
      Array(3).fill([['team@example.com'], false]),
    );
    const [alert, allClear] = email.filter(({ raw }) => raw.includes('[Weir] b is')).map(({ raw }) => raw);
    expect(/^References:\s+(.*)/m.exec(allClear)[1]).toBe(/^Message-ID:\s+(.*)/m.exec(alert)[1]);
  });

  test('outlast an outage under one id, heed Retry-After, and follow no redirect', async ({
    expect,
    onTestFinished,
  }) => {
    const local = await setUp(onTestFinished, 'webhook', 'email');
    await local.note({ dataset: 'a' }, { status: 'block' });
    const answers = [
      (to) => to.destroy(),
      (to) => to.writeHead(307, { location: '/slack/' }).end(),
      (to) => to.writeHead(429, { 'retry-after': '2' }).end(),
    ];
    local.outage = (response) => answers.shift()(response);
    const errors = [];
    await until(async () => errors.push(...(await local.deliver())) && answers.length === 0);
    local.outage = undefined;
    await local.drain();

    expect([
      local.counts(),
      new Set(local.tries.map(({ type, headers }) => type + headers['webhook-id'])).size,
    ]).toEqual([[0, 0, 0, 1, 1], 1]);
    expect(local.tries[3].at - local.tries[2].at).toBeGreaterThanOrEqual(2000);
    expect(errors.join()).toMatch(/Try later.*answered 429/s);
    expect(errors.join()).not.toMatch(/T0KEN|p%40ss/);
  });

  test('that a receiver refuses for good hold up no other', async ({ expect, onTestFinished }) => {
    const local = await setUp(onTestFinished, 'webhook');
    for (const status of ['block', 'ok']) await local.note({ dataset: 'a' }, { status });
    local.outage = (response) => {
      local.outage = undefined;
      response.writeHead(400).end();
    };
    await local.drain();
    expect(local.titles()).toEqual(['a is no longer blocked']);
  });

  test('can be tried by name, and a fault names its key', async ({ expect, onTestFinished }) => {
    const local = await startReceivers(onTestFinished);
    const { slack, email, webhook } = local.settings;
    const alerts = {
      ...local.settings,
      slack: { ...slack, url: { file: 'url.txt' } },
      unset: { ...slack, url: { env: 'NO_SUCH_URL' } },
      unsigned: { ...webhook, secret: 'not base64' },
      login: { ...email, url: email.url.replace('p%40ss', 'WRONG') },
    };
    const WEIR_CONFIG = join(
      folder({ 'weir.config.yaml': { alerts }, 'url.txt': `${slack.url}\n` }),
      'weir.config.yaml',
    );
    const answers = [];
    for (const name of [...Object.keys(alerts), 'slak']) {
      const { code, stderr } = await weir(['alerts', 'test', name], { env: { WEIR_CONFIG } });
      answers.push(`${code} ${stderr}`.trim());
    }
    expect(answers).toEqual([
      ...Array(5).fill('0'),
      '2 alerts.unset.url: the variable NO_SUCH_URL is not set.',
      '2 alerts.unsigned.secret: must be whsec_ and then a key in base64.',
      expect.stringMatching(/^3 .*"login": 127.0.0.1:\d+ did not take the mail: it refused the login.$/),
      expect.stringMatching(/^2 .*no receiver "slak".*"slack"/),
    ]);
    expect([local.refused, local.counts()]).toEqual([[], [1, 1, 2, 1, 1]]);
  });
});

test('weir status exits with 1 until nothing needs attention, and its page escapes names', async ({
  expect,
  onTestFinished,
}) => {
  const { env, note } = await setUp(onTestFinished, 'webhook');
  await note({ dataset: 'fine' }, { status: 'warn', findings: [{ rule: 'r', failedRows: 1, severity: 'error' }] });
  await note({ dataset: '<b>', everyMs: 1 }, { status: 'block' });
  await note({ dataset: '<b>', isCheck: true }, { status: 'ok' });
  const out = join(folder(), 'status.html');
  const { code, stdout } = await weir(['status', '--json', '--out', out], { env });
  expect([code, JSON.parse(stdout).datasets]).toMatchObject([
    1,
    [
      { dataset: '<b>', troubles: ['block', 'late'], command: 'weir report l' },
      { dataset: '<b>', troubles: [] },
      { dataset: 'fine', troubles: [], lastRun: { status: 'warn' } },
    ],
  ]);
  expect(readFileSync(out, 'utf8')).toMatch(/1 dataset needs attention.*<h2>&#60;b&#62;<\/h2>.*It is blocked, late/s);
  expect((await weir(['watch', 'forget', '<b>'], { env })).code).toBe(0);
  expect(await weir(['status'], { env })).toMatchObject({ code: 0, stdout: expect.stringMatching(/^fine .* warn/m) });
});
