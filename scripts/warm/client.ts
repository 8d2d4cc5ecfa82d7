import { spawn } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BadRequest } from '../../model/errors.js';
import { millisecondsOf } from '../../model/time.js';
import type { DevServers, Stoppable } from '../servers.js';
import { tail } from '../stack/guard.js';
import { acquireLock } from '../stack/lock.js';
import { LOOPBACK } from '../stack/ports.js';
import type { Progress } from '../terminal/progress.js';
import { type Keeper, keeperFile, ORDERS, type Orders, onMessage, type Reply, readKeeper, tell } from './protocol.js';

const PROGRAM = fileURLToPath(new URL('keeper.js', import.meta.url));
const GREETING_MS = 10_000;

/** How long private servers outlast a command, in words. A module of extensions could change unseen. */
export function keptFor(
  { WEIR_KEEP_WARM, WEIR_EXTENSIONS }: NodeJS.ProcessEnv,
  isTerminal: boolean,
): string | undefined {
  const wanted = WEIR_KEEP_WARM || (isTerminal ? '10 minutes' : '0');
  const isOff = /^0+ ?[a-z]*$/.test(wanted);
  if (!isOff && !millisecondsOf(wanted)) throw new BadRequest('WEIR_KEEP_WARM: must be 0, or like 30s, 10m or 1h');
  return isOff || WEIR_EXTENSIONS ? undefined : wanted;
}

/** Shells and terminals set these anew, and no server heeds them. */
const PASSING = /^(_|SHLVL|(OLD)?PWD|COLUMNS|LINES|WINDOWID|WEIR_KEEP_WARM|(npm|I?TERM|TMUX|VSCODE|STARSHIP)\w*)$/;

/** An install or a build gives the keeper's program a new time. */
function fingerprintOf(env: NodeJS.ProcessEnv, iceberg: boolean): string {
  const settings = Object.entries(env).filter(([name]) => !PASSING.test(name));
  const program = [process.execPath, process.version, PROGRAM, statSync(PROGRAM).ctimeMs];
  return createHash('sha256')
    .update(JSON.stringify([program, process.cwd(), iceberg, settings.sort()]))
    .digest('hex');
}

interface Connection {
  socket: Socket;
  closed: Promise<void>;
}

/** Undefined where that keeper has ended, or is about to. */
function greet(
  { port, token }: Keeper,
  keepMs?: number,
  handle?: (reply: Reply) => void,
): Promise<Connection | undefined> {
  const socket = connect(port, LOOPBACK).setTimeout(GREETING_MS, () => socket.destroy());
  const closed = new Promise<void>((resolve) => socket.on('close', () => resolve()));
  tell(socket, { token, keepMs });
  return new Promise((resolve) => {
    void closed.then(() => resolve(undefined));
    onMessage<Reply>(socket, (reply) => {
      resolve({ socket: socket.setTimeout(0), closed });
      handle?.(reply);
    });
  });
}

async function spawnKeeper(state: string, orders: Orders): Promise<Keeper> {
  await retireKeeper(state);
  const log = join(state, 'warm.log');
  const output = openSync(log, 'w');
  const env = { ...process.env, [ORDERS]: JSON.stringify(orders) };
  const child = spawn(process.execPath, [PROGRAM], { env, detached: true, stdio: ['ignore', output, output] });
  closeSync(output);
  child.unref();
  while (child.exitCode === null && child.signalCode === null) {
    const keeper = await readKeeper(state);
    if (keeper?.token === orders.token) return keeper;
    await sleep(50);
  }
  throw new Error(`The servers could not be kept warm. The end of ${log}:\n${tail(readFileSync(log, 'utf8'))}`);
}

export const retireKeeper = (state: string): Promise<void> => rm(keeperFile(state), { force: true });

/** False where none was running. */
export async function stopKeeper(state: string): Promise<boolean> {
  const keeper = await readKeeper(state);
  const connection = keeper && (await greet(keeper));
  await connection?.closed;
  return Boolean(connection);
}

interface Wish {
  state: string;
  env: NodeJS.ProcessEnv;
  iceberg: boolean;
  /** As `keptFor` gives it. */
  duration: string;
}

/** The servers of the project's keeper, or of a new one where anything has changed since that was started. */
export async function useWarmServers(
  started: Stoppable[],
  progress: Progress,
  { state, env, iceberg, duration }: Wish,
): Promise<DevServers> {
  const fingerprint = fingerprintOf(env, iceberg);
  let settle: (reply: Reply) => void;
  const settled = new Promise<Reply>((resolve) => {
    settle = resolve;
  });
  const use = async (keeper?: Keeper): Promise<Connection | undefined> =>
    keeper?.fingerprint === fingerprint
      ? greet(keeper, millisecondsOf(duration), (reply) => {
          if (reply.report) progress.report(reply.report);
          if (reply.notice) progress.note(reply.notice);
          if (reply.ready ?? reply.failure) settle(reply);
        })
      : undefined;

  const found = await use(await readKeeper(state));
  let connection = found;
  if (!connection) {
    await mkdir(state, { recursive: true });
    // Of two commands that start together, the second takes the first one's keeper.
    const lock = await acquireLock(join(state, 'warm.lock'), () => {});
    try {
      connection =
        (await use(await readKeeper(state))) ??
        (await use(await spawnKeeper(state, { token: randomUUID(), fingerprint, iceberg })));
    } finally {
      await lock.close();
    }
  }
  if (connection) {
    const { socket, closed } = connection;
    started.push({ stop: () => socket.end() && closed });
  }
  const { ready, failure }: Reply = (connection && (await Promise.race([settled, connection.closed]))) || {};
  if (!ready)
    throw Object.assign(new Error(failure?.message ?? 'The servers were stopped while they started.'), {
      name: failure?.type ?? 'Error',
    });
  if (!found)
    progress.note(
      `The servers stay for the next command, until they have been idle for ${duration}. "weir stop" ends them.`,
    );
  return ready;
}
