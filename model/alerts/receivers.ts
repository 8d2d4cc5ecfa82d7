import { z } from 'zod';
import { storedSecret, text } from '../request/options.js';

/** The worst first. */
export const TROUBLES = ['failed', 'block', 'waiting', 'late', 'unusual', 'warn'] as const;
export type Trouble = (typeof TROUBLES)[number];

const hidden = z.union([text, ...storedSecret.options], 'must be text, { env: VARIABLE } or { file: PATH }');
export type Hidden = z.output<typeof hidden>;

const oneOrMore = z.union([text.transform((one) => [one]), z.array(text).min(1)], 'must be text, or a list');

const routing = {
  on: z.array(z.enum(TROUBLES)).default(TROUBLES.filter((trouble) => trouble !== 'warn')),
  /** Their ids, in which `*` stands for any text. */
  datasets: oneOrMore.default(['*']),
};

const receiver = z.discriminatedUnion('type', [
  z.strictObject({ type: z.enum(['slack', 'teams']), url: hidden, ...routing }),
  z.strictObject({
    type: z.literal('pagerduty'),
    routingKey: hidden,
    url: hidden.default('https://events.pagerduty.com/v2/enqueue'),
    ...routing,
  }),
  z.strictObject({ type: z.literal('email'), url: hidden, from: text, to: oneOrMore, ...routing }),
  z.strictObject({ type: z.literal('webhook'), url: hidden, secret: hidden, ...routing }),
]);
export type Receiver = z.output<typeof receiver>;

export const receivers = z.record(text, receiver);
export type Receivers = z.output<typeof receivers>;

export const hearsOf = ({ datasets }: Receiver, dataset: string): boolean =>
  datasets.some((pattern) =>
    new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`, 's').test(dataset),
  );
