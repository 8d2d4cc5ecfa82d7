import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { DevServers } from '../servers.js';
import type { Failure } from '../terminal/failure.js';

/**
 * The keeper is a process that holds a project's private servers between commands. A command keeps a connection to it
 * while it uses them, so one that is killed lets go of them too.
 */
export interface Keeper {
  port: number;
  /** Only who can read the state folder can use or stop the keeper. */
  token: string;
  /** Of all that it was started with. */
  fingerprint: string;
}

/** Removing or replacing this file retires the keeper: it ends as soon as no command uses it. */
export const keeperFile = (state: string): string => join(state, 'warm.json');

export const readKeeper = (state: string): Promise<Keeper | undefined> =>
  readFile(keeperFile(state), 'utf8')
    .then((text): Keeper => JSON.parse(text))
    .catch(() => undefined);

/** The variable in which a new keeper gets its `Orders`. */
export const ORDERS = 'WEIR_KEEPER';
export type Orders = Omit<Keeper, 'port'> & { iceberg: boolean };

/** `keepMs` is how long the servers stay after this command. Without it they stop at once. */
export interface Greeting {
  token: string;
  keepMs?: number;
}

/** The first is empty, and says that the token is right. */
export interface Reply {
  report?: string;
  notice?: string;
  ready?: DevServers;
  failure?: Failure;
}

export const tell = (socket: Socket, message: Greeting | Reply): void =>
  void (socket.writable && socket.write(`${JSON.stringify(message)}\n`));

/** A connection that breaks, or says anything else, just closes. */
export function onMessage<Message>(socket: Socket, handle: (message: Message) => void): void {
  socket.on('error', () => {});
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => {
      try {
        handle(JSON.parse(line));
      } catch {
        socket.destroy();
      }
    });
}
