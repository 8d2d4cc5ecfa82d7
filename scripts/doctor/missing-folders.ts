import { existsSync } from 'node:fs';
import { dirname } from 'node:path';

/** The path and those above it that do not exist on this machine, from the innermost. */
export const findMissing = (path: string): string[] =>
  existsSync(path) || dirname(path) === path ? [] : [path, ...findMissing(dirname(path))];
