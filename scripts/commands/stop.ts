import { configure } from '../../workers/config.js';
import { EXIT } from '../terminal/progress.js';
import { stopKeeper } from '../warm/client.js';

export default async function stop({ json }: { json?: boolean }): Promise<number> {
  const stopped = await stopKeeper(configure().state);
  const words = stopped ? 'The servers have stopped.' : 'No command has left servers running in this project.';
  console.log(json ? JSON.stringify({ stopped }, null, 2) : words);
  return EXIT.ok;
}
