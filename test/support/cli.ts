import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PROJECT } from './files.js';

export const WEIR = join(PROJECT, 'dist/scripts/weir.js');

const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(TEMPORAL_|DATABRICKS_|SPARK_REMOTE|WEIR_(SPARK_TOKEN|STATE|ROOT|WORK|CATALOGUE|TASK_QUEUE)|npm_)/.test(name),
  ),
);

/** Starts a program. `output` holds both of its streams so far, and `done` its exit code. */
export function start(command, args, { cwd, env } = {}) {
  const child = spawn(command, args, { cwd, env: { ...inherited, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const running = { child, stdout: '', stderr: '', output: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
      running.output += text;
    });
  }
  running.done = once(child, 'close').then(([code]) => ({
    code,
    stdout: running.stdout,
    stderr: running.stderr,
    output: running.output,
  }));
  return running;
}

export const run = (command, args, options) => start(command, args, options).done;

export const weir = (args, options) => run(process.execPath, [WEIR, ...args], options);

/** The first value of `probe` that is not falsy. The test's timeout ends the wait. */
export async function until(probe, everyMs = 100) {
  for (;;) {
    const value = await probe();
    if (value) return value;
    await sleep(everyMs);
  }
}

export async function ready(running) {
  await until(() => /ready/i.test(running.output) || running.child.exitCode !== null);
  if (running.child.exitCode !== null) throw new Error(running.output);
  return running;
}

export async function succeeds(command, args, options) {
  const { code, output, stdout } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} has exited with ${code}:\n${output}`);
  return stdout;
}
