// Runs ahead of each test file, and waits for what servers.ts has started.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inject } from 'vitest';

const { state, spark } = inject('servers');

for (const name of spark ? ['temporal', 'spark'] : ['temporal']) {
  const marker = join(state, `${name}.started`);
  while (!existsSync(marker)) await sleep(100);
  const failure = readFileSync(marker, 'utf8');
  if (failure) throw new Error(failure);
}
