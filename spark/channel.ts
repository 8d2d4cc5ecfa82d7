import { setMaxListeners } from 'node:events';
import {
  create,
  type DescMessage,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from '@bufbuild/protobuf';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { parseAddress, SESSION_HEADER } from './address.js';

interface Method<Input extends DescMessage, Output extends DescMessage> {
  name: string;
  input: Input;
  output: Output;
}

/** Spark ends a reattachable stream after two minutes, so one that outlasts this is a dead connection. */
const STREAM_DEADLINE_MS = 150_000;
const CALL_DEADLINE_MS = 60_000;

/** The gRPC connection to one Spark Connect server. */
export class Channel {
  /** Host and port, without the credentials of the address. */
  readonly server: string;
  readonly userId: string;
  /** Whether this is Databricks' serverless compute. */
  readonly isServerless: boolean;
  /** When the latest call began, in milliseconds. 0 before any. */
  lastCallAt = 0;
  private readonly client: Client;
  private readonly headers = new Metadata();

  constructor(remote: string) {
    const { host, port, tls, userId, isServerless, headers } = parseAddress(remote);
    this.server = `${host}:${port}`;
    this.userId = userId;
    this.isServerless = isServerless;
    for (const [key, value] of Object.entries(headers)) this.headers.set(key, value);
    this.client = new Client(this.server, tls ? credentials.createSsl() : credentials.createInsecure(), {
      'grpc.max_receive_message_length': -1,
      'grpc.max_reconnect_backoff_ms': 2000,
      'grpc.primary_user_agent': 'weir',
    });
  }

  async *stream<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    request: MessageInitShape<Input>,
    signal?: AbortSignal,
    deadlineMs = STREAM_DEADLINE_MS,
  ): AsyncGenerator<MessageShape<Output>> {
    signal?.throwIfAborted();
    this.lastCallAt = Date.now();
    const headers = this.headers.clone();
    // Serverless routes by this header, so sessions that shared one might share their settings.
    if (this.isServerless && 'sessionId' in request) headers.set(SESSION_HEADER, String(request.sessionId));
    const call = this.client.makeServerStreamRequest(
      `/spark.connect.SparkConnectService/${method.name}`,
      (message: MessageInitShape<Input>) => Buffer.from(toBinary(method.input, create(method.input, message))),
      (bytes) => fromBinary(method.output, bytes),
      request,
      headers,
      { deadline: Date.now() + deadlineMs },
    );
    // Cancelling below emits an error after the loop has stopped listening.
    call.on('error', () => {});
    const cancel = (): void => call.cancel();
    // An activity may ask many things at once.
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener('abort', cancel);
    try {
      yield* call;
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    } finally {
      signal?.removeEventListener('abort', cancel);
      cancel();
    }
  }

  /** On the wire, a unary call is a stream of one. */
  async call<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    request: MessageInitShape<Input>,
    signal?: AbortSignal,
  ): Promise<MessageShape<Output>> {
    let reply = create(method.output);
    for await (const message of this.stream(method, request, signal, CALL_DEADLINE_MS)) reply = message;
    return reply;
  }

  close(): void {
    this.client.close();
  }
}
