import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { SETTINGS, type Workspace } from '../../engine/workspace.js';
import { Spark, type SparkOptions } from '../../spark/spark.js';
import { Secrets } from './secrets.js';
import type { Services } from './services.js';

/** For work that is no load, and so has no journal. Its calls to Spark end with the activity. */
export function looseWorkspace(
  { channel, session, secret }: Services,
  scratch: string,
  options: Partial<SparkOptions> = {},
): Workspace {
  const { redact, reveal } = new Secrets(secret);
  const signal = Context.current().cancellationSignal;
  const spark = new Spark(channel, { id: session, tag: randomUUID(), settings: SETTINGS, signal, redact, ...options });
  return { spark, scratch, once: (_, work) => work(), reveal };
}
