import { readFileSync } from 'node:fs';
import { BadRequest } from '../model/errors.js';

/**
 * A reader for a secret that another program replaces. While that program has the file away or empty, it gives the last
 * value, unless that one is known to be of no use.
 */
export function openSecretFile(name: string, path: string): (isLastRefused?: boolean) => string {
  let last = '';
  const read = (isLastRefused = false): string => {
    let problem = 'is empty';
    try {
      const text = readFileSync(path, 'utf8').trim();
      if (/^[ -~]+$/.test(text)) last = text;
      else if (text) problem = 'must hold one line of ASCII text';
      if (text && text === last) return last;
    } catch (error) {
      problem = `cannot be read (${(error as NodeJS.ErrnoException).code})`;
    }
    if (last && !isLastRefused) return last;
    throw new BadRequest(`${name}: ${path} ${problem}.`);
  };
  read();
  return read;
}
