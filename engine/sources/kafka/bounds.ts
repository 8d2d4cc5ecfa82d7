import type { Source } from '../../../model/request/request.js';
import { messageOf, quote } from '../../../model/text.js';
import { drain } from '../../../spark/drain.js';
import { refusal } from '../../../spark/errors.js';
import { read, sql, type TextOptions } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import type { Workspace } from '../../workspace.js';
import { option, overDefaults } from '../options.js';
import type { Bounds } from './offsets.js';

export class MissingTopic extends BadKey {}

export const topicsOf = ({ options }: Source): string =>
  option(options, 'subscribe', 'subscribePattern', 'assign') ?? '';

/** Kafka's own default reads the messages of aborted transactions too. */
const DEFAULTS = { 'kafka.isolation.level': 'read_committed' };

/** Those that would move or limit the range, which Weir works out itself. */
const RANGE_OPTIONS = /^(starting|ending|(min|max)OffsetsPerTrigger|maxTriggerDelay|failOnDataLoss)/i;

export const kafkaOptions = ({ reveal }: Workspace, { options }: Source): TextOptions =>
  Object.fromEntries(
    Object.entries(reveal(overDefaults(DEFAULTS, options))).filter(([key]) => !RANGE_OPTIONS.test(key)),
  );

/** A stream that starts at the earliest offsets, and waits for more messages than there can be. */
const STANDING_STILL = {
  startingOffsets: 'earliest',
  minOffsetsPerTrigger: String(Number.MAX_SAFE_INTEGER),
  // Spark counts the first delay from 1970.
  maxTriggerDelay: '100000d',
};

/**
 * Spark's batch reader does not tell a topic's offsets, but its streaming reader does. Under a `name` that was used
 * before, it leaves no new files, and `earliest` is as it was then.
 */
export async function findBounds(workspace: Workspace, source: Source, name = 'offsets'): Promise<Bounds> {
  const options = { ...kafkaOptions(workspace, source), ...STANDING_STILL };
  const query = sql`SELECT offset FROM ${read({ format: 'kafka', options, isStreaming: true })}`;
  const folder = `${workspace.scratch}/${name}`;
  const { isEmpty, endOffset, latestOffset } = await drain(workspace.spark, query, folder, true).catch(
    (error: unknown) => {
      // Spark passes on only the broker's words.
      if (!/UnknownTopicOrPartition|does not host this topic/.test(messageOf(error))) throw error;
      throw new MissingTopic('source.options', `the brokers do not know the topic ${quote(topicsOf(source))}.`);
    },
  );
  if (!isEmpty || !latestOffset) throw refusal("This server's Kafka reader does not tell the offsets of a topic.");
  return { earliest: endOffset, latest: latestOffset } as Bounds;
}
