import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { onTestFinished } from 'vitest';

const same = (bytes) => bytes;

/** A gRPC server for one test. `answer(headers, call)` may write replies, and returns an error to end with. */
export async function grpcServer(paths, answer) {
  const [server, calls] = [new Server(), []];
  const handle = async (call) => {
    calls.push(call.metadata.getMap());
    const error = await answer(call.metadata.getMap(), call);
    if (error) return call.emit('error', error);
    call.write(Buffer.alloc(0));
    call.end();
  };
  for (const path of paths) server.register(path, handle, same, same, 'serverStream');
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, port) => resolve(port)),
  );
  onTestFinished(() => server.forceShutdown());
  return { address: `127.0.0.1:${port}`, calls };
}

/** An HTTP server for one test. `answer(request)` returns a status and a body. */
export async function httpServer(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, authorization: headers.authorization, body: await text(request) });
    const [status, body] = await answer(requests.at(-1));
    response.writeHead(status).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, requests };
}
