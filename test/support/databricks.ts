import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { status } from '@grpc/grpc-js';
import { onTestFinished } from 'vitest';
import { answerRest } from './databricks-rest.js';
import { limitSettings, refuseInUnityCatalog, refuseOnServerless } from './databricks-rules.js';
import { folder } from './files.js';
import { startProxy } from './proxy.js';
import { exception, refusal } from './spark-faults.js';
import { FRAME_HEADER, textAt } from './wire.js';

const CLUSTER = '0101-120000-abcd1234';
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const replaceAll = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');

/** One port for gRPC and HTTP/1, as a workspace has. */
async function listenForBoth(grpcPort, serveHttp, whenDone) {
  const [http, sockets] = [createHttpServer(serveHttp), new Set()];
  const front = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => {}));
    socket.once('data', (opening) => {
      const port = opening.toString('latin1').startsWith('PRI') ? grpcPort : http.address().port;
      const behind = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
      behind.write(opening);
      socket.on('close', () => behind.destroy()).pipe(behind);
      behind.on('close', () => socket.destroy()).pipe(socket);
    });
  });
  await Promise.all([http, front].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  whenDone(() => {
    for (const socket of sockets) socket.destroy();
    for (const server of [http, front]) server.close();
  });
  return front.address().port;
}

/**
 * A stand-in for a Databricks workspace with Unity Catalog, in front of the tests' Spark. `mode` is `classic` or
 * `serverless`. `intercept` is as for `startProxy`, and sees the calls that the workspace lets through.
 */
export async function startDatabricks({ mode, tokenSeconds = 3600, intercept }, whenDone = onTestFinished) {
  const isServerless = mode === 'serverless';
  const [sessions, expired] = [new Set(), new Set()];
  const token = `dapi${randomUUID().replaceAll('-', '')}`;
  // The two paths are equally long, so one can stand for the other anywhere in a message.
  const volumeFolder = join(folder(), 'volume-in-a-catalog');
  const volume = '/Volumes/main/weir/'.padEnd(volumeFolder.length, 'v');
  mkdirSync(volumeFolder);

  const workspace = {
    /** A personal token, which `expireTokens` spares. */
    token,
    client: { id: randomUUID(), secret: `dose${randomUUID()}` },
    tokenSeconds,
    /** The OAuth tokens that were granted, each with the time of its end. */
    tokens: new Map(),
    volume,
    volumeFolder,
    /** Names of tables, without their schema, that have a row filter, and that belong to a foreign catalog. */
    filtered: new Set(),
    foreign: new Set(),
    /** The cluster is still starting for this many calls. */
    pendingCalls: 0,
    /** The HTTP requests, as `calls` has those of gRPC. */
    requests: [],
    accepts(authorization = '') {
      const [, given] = /^Bearer (.+)/.exec(authorization) ?? [];
      return given === token || workspace.tokens.get(given) > Date.now();
    },
    expireTokens() {
      for (const granted of workspace.tokens.keys()) workspace.tokens.set(granted, 0);
    },
    expireSessions() {
      for (const session of sessions) expired.add(session);
    },
    /** The messages of all that was refused. */
    refusals: () =>
      workspace.calls.flatMap(({ refusal }) => (refusal ? decodeURIComponent(refusal['grpc-message']) : [])),
  };

  function refuseAtGateway({ headers }, session) {
    if (!headers.authorization)
      return refusal(status.UNAUTHENTICATED, 'Credential was not sent or was of an unsupported type for this API.');
    if (!workspace.accepts(headers.authorization)) return refusal(status.PERMISSION_DENIED, 'Invalid access token.');
    const [cluster, named] = [headers['x-databricks-cluster-id'], headers['x-databricks-session-id']];
    if (isServerless ? cluster || named !== session || !UUID.test(named) : named || !cluster)
      return refusal(status.INVALID_ARGUMENT, 'INVALID_PARAMETER_VALUE: Invalid compute mode headers');
    if (!isServerless && cluster !== CLUSTER)
      return refusal(status.NOT_FOUND, `RESOURCE_DOES_NOT_EXIST: No cluster found matching: ${cluster}`);
    if (workspace.pendingCalls > 0) {
      workspace.pendingCalls--;
      return refusal(status.FAILED_PRECONDITION, `INVALID_STATE: Cluster ${CLUSTER} is in unexpected state Pending.`);
    }
    sessions.add(session);
    if (!expired.has(session)) return undefined;
    return isServerless
      ? refusal(
          status.FAILED_PRECONDITION,
          `BAD_REQUEST: session_id is no longer usable. Generate a new session_id by detaching and reattaching the compute and then try again [sessionId=${session}, reason=INACTIVITY_TIMEOUT].`,
        )
      : exception(`The handle ${session} is invalid. Session was closed.`, {
          errorClass: 'INVALID_HANDLE.SESSION_CLOSED',
          sqlState: 'HY000',
          type: 'org.apache.spark.SparkSQLException',
        });
  }

  function refuseOnCompute(call) {
    if (call.method === 'Config') return isServerless ? limitSettings(call) : undefined;
    if (call.method !== 'ExecutePlan') return undefined;
    return refuseInUnityCatalog(call, workspace) ?? (isServerless ? refuseOnServerless(call) : undefined);
  }

  const proxy = await startProxy((call) => {
    // Every request of Spark Connect has its session as the first field.
    call.refusal = refuseAtGateway(call, textAt(call.body.subarray(FRAME_HEADER), 1)) ?? refuseOnCompute(call);
    if (call.refusal) return undefined;
    call.body = replaceAll(call.body, volume, volumeFolder);
    call.rewrites.push((reply) => replaceAll(reply, volumeFolder, volume));
    return intercept?.(call);
  }, whenDone);

  const port = await listenForBoth(
    Number(new URL(proxy.address).port),
    async (request, response) => {
      workspace.requests.push(`${request.method} ${request.url}`);
      const [code, body] = await answerRest(request, workspace);
      response.writeHead(code, { 'content-type': 'application/json' }).end(body && JSON.stringify(body));
    },
    whenDone,
  );

  const host = `http://127.0.0.1:${port}`;
  const compute = isServerless ? `x-databricks-session-id=${randomUUID()}` : `x-databricks-cluster-id=${CLUSTER}`;
  return Object.assign(workspace, {
    host,
    calls: proxy.calls,
    /** A connection string with the personal token. */
    address: `sc://127.0.0.1:${port}/;token=${token};${compute}`,
    /** The variables of a service principal. */
    env: {
      DATABRICKS_HOST: host,
      DATABRICKS_CLIENT_ID: workspace.client.id,
      DATABRICKS_CLIENT_SECRET: workspace.client.secret,
      ...(!isServerless && { DATABRICKS_CLUSTER_ID: CLUSTER }),
    },
  });
}
