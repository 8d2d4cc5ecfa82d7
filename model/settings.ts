import { z } from 'zod';
import { receivers } from './alerts/receivers.js';
import { pipelineContext, publicationMode } from './request/governance-keys.js';
import { storedSecret, text } from './request/options.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export const LOG_FORMATS = ['json', 'text'] as const;

/** `weir.config.yaml`. */
export const settingsFile = z
  .strictObject({
    temporal: z
      .strictObject({
        address: text,
        namespace: text,
        apiKey: storedSecret,
        tls: z.boolean(),
        cert: text,
        key: text,
        ca: text,
        serverName: text,
      })
      .partial(),
    taskQueue: text,
    spark: z.union([text, storedSecret], 'must be an address, { env: VARIABLE } or { file: PATH }'),
    sparkTokenFile: text,
    databricks: z
      .strictObject({ host: text, clusterId: text, clientId: text, clientSecret: storedSecret, token: storedSecret })
      .partial(),
    sparkVersion: z.string('must be in quotes, such as "4.0"'),
    root: text,
    catalogue: text,
    catalogueToken: storedSecret,
    state: text,
    store: z.union([text, storedSecret], 'must be a file, a URL, { env: VARIABLE } or { file: PATH }'),
    work: text,
    publicationMode,
    pipelineContext,
    openLineage: z.strictObject({ url: text, endpoint: text, apiKey: storedSecret, namespace: text }).partial(),
    alerts: receivers,
    secrets: z.record(z.string(), storedSecret),
    variables: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()], 'must be text')),
    searchAttributes: z.boolean(),
    concurrency: z.int().min(1),
    log: z.strictObject({ level: z.enum(LOG_LEVELS), format: z.enum(LOG_FORMATS) }).partial(),
    metrics: text,
    extensions: text,
  })
  .partial();
