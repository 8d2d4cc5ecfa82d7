import { findRunningStream, withClient } from '../client.js';
import { EXIT } from '../terminal/progress.js';

export default async function resume(id: string, { json }: { json?: boolean }): Promise<number> {
  await withClient(async (client) => (await findRunningStream(client, id)).signal('resume'));
  console.log(json ? JSON.stringify({ loadId: id }) : `From its next batch on, the stream "${id}" publishes again.`);
  return EXIT.ok;
}
