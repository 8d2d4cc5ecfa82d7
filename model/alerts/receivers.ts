import { z } from 'zod';
import { storedSecret, text } from '../request/options.js';

/** The worst first. */
export const TROUBLES = ['failed', 'block', 'waiting', 'late', 'unusual', 'warn'] as const;
export type Trouble = (typeof TROUBLES)[number];

const hidden = z.union([text, ...storedSecret.options], 'must be text, { env: VARIABLE } or { file: PATH }');
export type Hidden = z.output<typeof hidden>;

const oneOrMore = z.union([text.transform((one) => [one]), z.array(text).min(1)], 'must be text, or a list');

const routing = {
  on: z
    .array(z.enum(TROUBLES))
    .default(TROUBLES.filter((trouble) => trouble !== 'warn'))
    .describe('The kinds of trouble that this receiver is alerted to. Default: all but `warn`.'),
  datasets: oneOrMore
    .default(['*'])
    .describe('The ids of the datasets that it is alerted about, in which `*` stands for any text. Default: all.'),
};

const receiver = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.enum(['slack', 'teams']).describe('Posts to a channel of Slack or Microsoft Teams.'),
    url: hidden.describe(
      "With `slack` or `teams`: the URL of Slack's incoming webhook, or of the webhook of a Teams workflow.",
    ),
    ...routing,
  }),
  z.strictObject({
    type: z.literal('pagerduty').describe('Opens one PagerDuty alert for each dataset in trouble, and resolves it.'),
    routingKey: hidden.describe('With `pagerduty`: the routing key for the Events API v2.'),
    url: hidden
      .default('https://events.pagerduty.com/v2/enqueue')
      .describe('With `pagerduty`: the URL of the Events API.'),
    ...routing,
  }),
  z.strictObject({
    type: z.literal('email').describe('Sends e-mail through an SMTP server.'),
    url: hidden.describe('With `email`: the server, such as `smtp://user:password@mail.internal:587` or `smtps://…`.'),
    from: text.describe('With `email`: the address of the sender.'),
    to: oneOrMore.describe('With `email`: the address of the recipient, or a list of them.'),
    ...routing,
  }),
  z.strictObject({
    type: z.literal('webhook').describe('Posts signed JSON to a URL of your own.'),
    url: hidden.describe('With `webhook`: the URL to post to.'),
    secret: hidden.describe(
      'With `webhook`: the signing secret, as in Standard Webhooks: `whsec_` and a key in base64.',
    ),
    ...routing,
  }),
]);
export type Receiver = z.output<typeof receiver>;

export const receivers = z.record(text, receiver);
export type Receivers = z.output<typeof receivers>;

export const hearsOf = ({ datasets }: Receiver, dataset: string): boolean =>
  datasets.some((pattern) =>
    new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`, 's').test(dataset),
  );
