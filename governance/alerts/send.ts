import { createHmac } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { alertLines, pagerDutyEvent, slackMessage, teamsMessage, webhookEvent } from '../../formats/alerts.js';
import type { Alert } from '../../model/alerts/alert.js';
import type { Hidden, Receiver } from '../../model/alerts/receivers.js';
import { BadRequest } from '../../model/errors.js';
import { messageOf, shorten } from '../../model/text.js';
import { Unreachable } from '../http.js';
import { Undeliverable } from '../outbox.js';

export const SEND_MS = 15_000;

/** The receiver takes nothing for so long. */
export class Throttled extends Unreachable {
  constructor(
    message: string,
    readonly pauseMs: number,
  ) {
    super(message);
  }
}

async function reveal(key: string, given: Hidden): Promise<string> {
  if (typeof given === 'string') return given;
  const value = 'env' in given ? process.env[given.env] : await readFile(given.file, 'utf8').catch(() => undefined);
  if (value?.trim()) return value.trim();
  throw new BadRequest(
    `${key}: ${'env' in given ? `the variable ${given.env} is not set` : `${given.file} cannot be read`}.`,
  );
}

async function revealUrl({ type, url }: Receiver): Promise<URL> {
  const text = await reveal('url', url);
  const scheme = type === 'email' ? 'smtp' : 'http';
  if (URL.canParse(text) && [`${scheme}:`, `${scheme}s:`].includes(new URL(text).protocol)) return new URL(text);
  throw new BadRequest(`url: must start with ${scheme}s:// or ${scheme}://.`);
}

const LONGEST_PAUSE_MS = 3600_000;

/** `Retry-After` is seconds, or a date. */
function pauseIn(headers: Headers): number | undefined {
  const given = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(given) ? 1000 * Number(given) : Date.parse(given) - Date.now();
  return ms >= 0 ? Math.min(ms, LONGEST_PAUSE_MS) : undefined;
}

/** A URL is a secret, and an answer may repeat one, so a failure names only the host and the status. */
async function post(url: URL, body: string, signal: AbortSignal, more = {}): Promise<void> {
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  const headers = { 'content-type': 'application/json', ...(login && { authorization: `Basic ${login}` }), ...more };
  const response = await fetch(url.origin + url.pathname + url.search, {
    method: 'POST',
    headers,
    body,
    redirect: 'manual',
    signal,
  }).catch((error: Error & { cause?: { code?: string } }) => {
    throw new Unreachable(`${url.host} does not answer (${error.cause?.code ?? error.name}).`);
  });
  await response.body?.cancel();
  const { ok, status } = response;
  if (ok) return;
  const message = `${url.host} answered ${status}.`;
  // A wrong URL or key can be mended, and the message then goes out.
  if ([400, 410, 413, 422].includes(status)) throw new Undeliverable(message);
  const pauseMs = pauseIn(response.headers) ?? (status === 429 ? 60_000 : undefined);
  throw pauseMs === undefined ? new Unreachable(message) : new Throttled(message, pauseMs);
}

/** By Standard Webhooks. */
function signed(id: string, body: string, secret: string): Record<string, string> {
  const encoded = secret.replace(/^whsec_/, '');
  if (!/^[A-Za-z\d+/]+=*$/.test(encoded)) throw new BadRequest('secret: must be whsec_ and then a key in base64.');
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = createHmac('sha256', Buffer.from(encoded, 'base64')).update(`${id}.${timestamp}.${body}`);
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature.digest('base64')}` };
}

async function mail(
  url: URL,
  { from, to }: { from: string; to: string[] },
  alert: Alert,
  signal: AbortSignal,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const timeouts = { connectionTimeout: SEND_MS, greetingTimeout: SEND_MS, socketTimeout: SEND_MS };
  const [messageId, first] = [alert.id, `${alert.incident}-1`].map((id) => `<${id}@weir.invalid>`);
  const sending = createTransport({ url: url.href, ...timeouts }).sendMail({
    from,
    to,
    subject: `[Weir] ${alert.title}`,
    text: alertLines(alert).join('\n'),
    date: new Date(alert.at),
    messageId,
    ...(messageId !== first && { inReplyTo: first, references: first }),
    headers: { 'Auto-Submitted': 'auto-generated' },
  });
  const aborted = new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  await Promise.race([sending, aborted]).catch((error: { code?: string; responseCode?: number }) => {
    const { code, responseCode = 0 } = error;
    const message = `${url.host} did not take the mail: ${code === 'EAUTH' ? 'it refused the login.' : shorten(messageOf(error), 200)}`;
    throw responseCode >= 550 && code !== 'EAUTH' ? new Undeliverable(message) : new Unreachable(message);
  });
}

export async function sendAlert(
  receiver: Receiver,
  alert: Alert,
  signal = AbortSignal.timeout(SEND_MS),
): Promise<void> {
  const url = await revealUrl(receiver);
  switch (receiver.type) {
    case 'slack':
      return post(url, JSON.stringify(slackMessage(alert)), signal);
    case 'teams':
      return post(url, JSON.stringify(teamsMessage(alert)), signal);
    case 'pagerduty':
      return post(url, JSON.stringify(pagerDutyEvent(alert, await reveal('routingKey', receiver.routingKey))), signal);
    case 'email':
      return mail(url, receiver, alert, signal);
    case 'webhook': {
      const body = JSON.stringify(webhookEvent(alert));
      return post(url, body, signal, signed(alert.id, body, await reveal('secret', receiver.secret)));
    }
  }
}
