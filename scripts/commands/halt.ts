import { findRunningStream, withClient } from '../client.js';
import { conclude, present } from '../conclude.js';
import { Progress } from '../terminal/progress.js';

export default function halt(id: string, options: { reason?: string; json?: boolean }): Promise<number> {
  return withClient(async (client) => {
    const stream = await findRunningStream(client, id);
    await stream.signal('halt', options.reason);
    return present([await conclude(client, stream, new Progress())], options);
  });
}
