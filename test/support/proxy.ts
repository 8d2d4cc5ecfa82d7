import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { inject, onTestFinished } from 'vitest';
import { framed, unframer } from './wire.js';

/**
 * A gRPC proxy on loopback in front of Spark. `intercept(call)` sees each call before it is passed on, and may
 * wait, change `call.body`, or set `call.onReply(bytes)`, which runs ahead of each piece of the reply. It may
 * add functions to `call.rewrites`, which change each message of the reply, or set `call.refusal` to the gRPC trailers
 * that end the call before it reaches Spark.
 */
export async function startProxy(intercept = () => {}, whenDone = onTestFinished) {
  const upstream = connect(inject('servers').spark.replace('sc:', 'http:')).on('error', () => {});
  const [calls, sockets] = [[], new Set()];
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };

  async function relay(stream, headers) {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk));
    await once(stream, 'end');
    const call = {
      method: headers[':path'].split('/').at(-1),
      headers,
      body: Buffer.concat(chunks),
      rewrites: [],
      cut,
    };
    calls.push(call);
    await intercept(call);
    if (call.refusal)
      return stream.respond({ 'content-type': 'application/grpc', ...call.refusal }, { endStream: true });

    const request = upstream.request(headers).end(call.body);
    const trailers = new Promise((resolve) => request.on('trailers', resolve));
    const [response] = await once(request, 'response');
    stream.on('close', () => request.close(8));
    if (stream.destroyed) return request.close(8);
    if (response['grpc-status']) return stream.respond(response, { endStream: true });
    stream.respond(response, { waitForTrailers: true });
    stream.on('wantTrailers', async () => {
      const sent = await trailers;
      if (!stream.destroyed) stream.sendTrailers(sent);
    });
    const messagesIn = unframer();
    const rewritten = (message) => framed(call.rewrites.reduce((sent, rewrite) => rewrite(sent), message));
    for await (const bytes of request) {
      await call.onReply?.(bytes);
      stream.write(call.rewrites.length ? Buffer.concat(messagesIn(bytes).map(rewritten)) : bytes);
    }
    stream.end();
  }

  const server = createServer()
    .on('connection', (socket) => sockets.add(socket))
    .on('stream', (stream, headers) =>
      relay(
        stream.on('error', () => {}),
        headers,
      ).catch(() => stream.destroy()),
    );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  whenDone(() => {
    cut();
    upstream.destroy();
    server.close();
  });
  return { address: `sc://127.0.0.1:${server.address().port}`, calls };
}

/** The call that sends the commit of the valid rows (`rows`) or the rejects (`reject`). */
export const isCommit = ({ method, body }, which) =>
  method === 'ExecutePlan' && new RegExp(`weir:[\\w-]+:${which}`).test(body.toString('latin1'));

/** The reply holds `result_complete`: field 14, empty. */
export const isLast = (bytes) => bytes.includes(Buffer.from([0x72, 0x00]));

/** True the first time only. */
export function first() {
  let seen = false;
  return () => {
    const was = seen;
    seen = true;
    return !was;
  };
}
