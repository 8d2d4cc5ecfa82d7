import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { Webhook } from 'standardwebhooks';

const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
const ROUTING_KEY = 'k'.repeat(32);

/** Stand-ins, each by its service's documented limits. They return the status of a refusal. */
const SERVICES = {
  slack({ body, raw }, earlier) {
    if (Date.now() - earlier.at(-1)?.at < 1000) return 429;
    const isTooLong = ({ type, text }) => !text.text || text.text.length > (type === 'header' ? 150 : 3000);
    return (!body.text || body.blocks.length > 50 || body.blocks.some(isTooLong) || raw.length > 13_000) && 400;
  },
  teams({ body, raw }, earlier) {
    if (Date.now() - earlier.at(-4)?.at < 1000 || Date.now() - earlier.at(-25)?.at < 300_000) return 429;
    return Buffer.byteLength(raw) > 28_000 ? 413 : body.attachments[0].content.type !== 'AdaptiveCard' && 400;
  },
  pagerduty({ body: { routing_key, dedup_key, event_action, payload } }, earlier) {
    if (Date.now() - earlier.at(-120)?.at < 60_000) return 429;
    const isWhole =
      payload?.summary.length <= 1024 && payload.source && /^(critical|error|warning|info)$/.test(payload.severity);
    return !(routing_key === ROUTING_KEY && dedup_key.length <= 255 && (event_action === 'resolve' || isWhole)) && 400;
  },
  webhook({ raw, headers }) {
    try {
      new Webhook(SECRET).verify(raw, headers);
    } catch {
      return 401;
    }
    return (Buffer.byteLength(raw) > 20_000 || headers['webhook-id'].includes('.')) && 400;
  },
};

/**
 * One receiver of each type on loopback, and their settings. `taken` has what each has accepted, and `refused` what broke
 * a limit. While `outage` is set, it answers each post, and mail is put off.
 */
export async function startReceivers(onTestFinished, routing = {}) {
  const taken = { slack: [], teams: [], pagerduty: [], webhook: [], email: [] };
  const receivers = { taken, refused: [], tries: [], outage: undefined };
  const http = createServer(async (request, response) => {
    const [type, raw] = [request.url.split('/')[1], await text(request)];
    const message = { raw, body: JSON.parse(raw), headers: request.headers, at: Date.now() };
    receivers.tries.push({ type, ...message });
    if (receivers.outage) return receivers.outage(response);
    const status = SERVICES[type](message, taken[type]);
    if (status) receivers.refused.push(`${type} ${status}`);
    else taken[type].push(message);
    response.writeHead(status || 202, status === 429 ? { 'retry-after': '1' } : {}).end();
  });
  const smtp = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _, done) =>
      done(password === 'p@ss' ? null : new Error('Wrong password'), { user: username }),
    async onData(stream, { envelope }, done) {
      const raw = await text(stream);
      if (receivers.outage) return done(Object.assign(new Error('Try later'), { responseCode: 451 }));
      if (raw.split('\r\n').some((line) => Buffer.byteLength(line) > 998)) receivers.refused.push('email');
      taken.email.push({ raw, to: envelope.rcptTo.map(({ address }) => address) });
      done();
    },
  });
  // A worker that is killed resets its connection.
  smtp.on('error', () => {});
  await Promise.all([http, smtp.server].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  onTestFinished(() => {
    http.close().closeAllConnections();
    smtp.close();
  });
  const url = (type) => `http://127.0.0.1:${http.address().port}/${type}/T0KEN`;
  const own = {
    slack: {},
    teams: {},
    pagerduty: { routingKey: ROUTING_KEY },
    webhook: { secret: SECRET },
    email: {
      url: `smtp://weir:p%40ss@127.0.0.1:${smtp.server.address().port}`,
      from: 'weir@example.com',
      to: 'team@example.com',
    },
  };
  const settings = Object.entries(own).map(([type, keys]) => [type, { type, url: url(type), ...keys, ...routing }]);
  return Object.assign(receivers, {
    settings: Object.fromEntries(settings),
    counts: () => Object.values(taken).map(({ length }) => length),
    titles: () => taken.webhook.map(({ body }) => body.data.title),
  });
}
