import { randomUUID } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Arena, type Contender, expectSame, published, saved, timeProgram, WEIR } from './contenders.js';

/** An incremental load of one new file, from a folder in which so many others count as loaded. */
export async function oneMoreFile(arena: Arena, loaded: number): Promise<Contender> {
  const loadId = randomUUID();
  const [source, path] = [join(arena.folder, loadId), join(arena.folder, `${loadId}-out`)];
  const request = await saved(`${source}.json`, { source: { path: source, incremental: true }, target: { path } });
  const weir = (...args: string[]) => timeProgram([...WEIR, ...args, '--json'], arena.env, /^\{(?!\s*"error")/m);
  const add = (name: string): Promise<void> => writeFile(join(source, `${name}.csv`), `name\n${name}\n`);
  await mkdir(source);
  await add('first');
  await weir('load', request, '--load-id', loadId);
  for (let file = 1; file < loaded; file++) await add(`old${file}`);
  await weir('reset', loadId, '--from', 'now');
  let rows = 1;
  return async () => {
    await add(`new${rows}`);
    const [seconds] = await weir('load', request);
    expectSame('The rows', (await published(arena, path)).rows, ++rows);
    return seconds;
  };
}
