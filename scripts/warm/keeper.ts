// The program of the process that keeps a project's private servers warm.
import { once } from 'node:events';
import { rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { configure } from '../../workers/config.js';
import { localTemporal } from '../../workers/temporal.js';
import { prepareWorker } from '../../workers/worker.js';
import { findRunning, withClient } from '../client.js';
import { type DevServers, type Stoppable, stopAll } from '../servers.js';
import { LOOPBACK } from '../stack/ports.js';
import { startSpark } from '../stack/spark.js';
import { startTemporal } from '../stack/temporal.js';
import { failureOf } from '../terminal/failure.js';
import { type Greeting, keeperFile, ORDERS, type Orders, onMessage, type Reply, readKeeper, tell } from './protocol.js';

const CHECK_MS = 500;

const { token, fingerprint, iceberg }: Orders = JSON.parse(process.env[ORDERS] ?? '');
const { state } = configure();
const started: Stoppable[] = [];
const users = new Set<Socket>();
/** Until the first command has connected. */
let idleUntil = Date.now() + 60_000;
let isReady = false;
let isStopping = false;

const tellAll = (reply: Reply): void => {
  for (const user of users) tell(user, reply);
};
const report = (text: string): void => tellAll({ report: text });
const isCurrent = async (): Promise<boolean> => (await readKeeper(state))?.token === token;

/** A server that is still starting ends with this process. */
async function stop(): Promise<void> {
  if (isStopping) return;
  isStopping = true;
  if (await isCurrent()) await rm(keeperFile(state), { force: true });
  await stopAll(started);
  process.exit();
}

async function startServers() {
  const spark = await startSpark({ state, iceberg, report });
  started.push(spark);
  const temporal = await startTemporal({ state, durable: false, report });
  started.push(temporal);
  void Promise.race([spark.exited, temporal.exited]).then(stop);
  const options = { spark: spark.address, searchAttributes: false };
  const startWorker = await prepareWorker(options, { notify: (notice) => tellAll({ notice }) });
  isReady = true;
  return { addresses: { temporal: temporal.address, spark: spark.address } satisfies DevServers, startWorker };
}
let servers: ReturnType<typeof startServers> | undefined;

/** The worker runs only while a command does, so that nothing has the store open, or calls Spark, in between. */
let worker: Stoppable | undefined;
let changes: Promise<unknown> = Promise.resolve();
function inTurn<Value>(change: () => Promise<Value>): Promise<Value> {
  const next = changes.then(change);
  changes = next.catch(() => {});
  return next;
}

const startUse = (): Promise<DevServers> =>
  inTurn(async () => {
    servers ??= startServers();
    const { addresses, startWorker } = await servers;
    worker ??= await startWorker(localTemporal(addresses.temporal));
    return addresses;
  });

/** A run whose command has gone must not go on unseen with the next command's worker. */
async function hasOrphans(): Promise<boolean> {
  const { addresses } = await (servers as NonNullable<typeof servers>);
  return withClient(async (client) => {
    for await (const { workflowId } of client.workflow.list({ query: 'ExecutionStatus = "Running"' }))
      if (await findRunning(client, workflowId)) return true;
    return false;
  }, localTemporal(addresses.temporal));
}

async function endUse(socket: Socket, keepMs: number): Promise<void> {
  if (!isReady && users.size === 1) return stop();
  await inTurn(async () => {
    if (users.size === 1) {
      await worker?.stop();
      worker = undefined;
      if (await hasOrphans()) await stop();
    }
    idleUntil = Date.now() + keepMs;
    users.delete(socket);
  }).catch(stop);
  socket.destroy();
}

function serve(socket: Socket, { keepMs, ...given }: Greeting): void {
  if (given.token !== token || isStopping) return void socket.destroy();
  tell(socket, {});
  if (keepMs === undefined) return void stop();
  users.add(socket);
  void Promise.race([once(socket, 'end'), once(socket, 'close')])
    .catch(() => {})
    .then(() => endUse(socket, keepMs));
  startUse().then(
    (ready) => tell(socket, { ready }),
    (error: unknown) => {
      tellAll({ failure: failureOf(error) });
      return stop();
    },
  );
}

const server = createServer({ allowHalfOpen: true }, (socket) =>
  onMessage<Greeting>(socket, (greeting) => serve(socket, greeting)),
);
await once(server.listen(0, LOOPBACK), 'listening');
const { port } = server.address() as AddressInfo;
await writeFile(keeperFile(state), JSON.stringify({ port, token, fingerprint }), { mode: 0o600 });

while (((await isCurrent()) && Date.now() < idleUntil) || users.size) await sleep(CHECK_MS);
await stop();
