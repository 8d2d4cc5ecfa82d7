import { z } from 'zod';
import { pipelineContext, publicationMode } from './request/governance-keys.js';
import { text } from './request/options.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export const LOG_FORMATS = ['json', 'text'] as const;

const secret = z.union(
  [z.strictObject({ env: text }), z.strictObject({ file: text })],
  'must be { env: VARIABLE } or { file: PATH }',
);

/** `weir.config.yaml`. */
export const settingsFile = z
  .strictObject({
    temporal: z
      .strictObject({
        address: text,
        namespace: text,
        apiKey: secret,
        tls: z.boolean(),
        cert: text,
        key: text,
        ca: text,
        serverName: text,
      })
      .partial(),
    taskQueue: text,
    spark: z.union([text, secret], 'must be an address, { env: VARIABLE } or { file: PATH }'),
    sparkTokenFile: text,
    databricks: z
      .strictObject({ host: text, clusterId: text, clientId: text, clientSecret: secret, token: secret })
      .partial(),
    sparkVersion: z.string('must be in quotes, such as "4.0"'),
    root: text,
    catalogue: text,
    catalogueToken: secret,
    state: text,
    store: z.union([text, secret], 'must be a file, a URL, { env: VARIABLE } or { file: PATH }'),
    work: text,
    publicationMode,
    pipelineContext,
    openLineage: z.strictObject({ url: text, endpoint: text, apiKey: secret, namespace: text }).partial(),
    secrets: z.record(z.string(), secret),
    variables: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()], 'must be text')),
    searchAttributes: z.boolean(),
    concurrency: z.int().min(1),
    log: z.strictObject({ level: z.enum(LOG_LEVELS), format: z.enum(LOG_FORMATS) }).partial(),
    metrics: text,
    extensions: text,
  })
  .partial();
