import { setMaxListeners } from 'node:events';
import {
  create,
  type DescMessage,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from '@bufbuild/protobuf';
import { ChannelCredentials, Client, Metadata, status } from '@grpc/grpc-js';
import { isLoopback, parseAddress, SESSION_HEADER } from './address.js';
import { type Credentials, checkHeaders, type HeaderValues, hideSecrets, untilAborted } from './credentials.js';
import { isServiceError } from './errors.js';

interface Method<Input extends DescMessage, Output extends DescMessage> {
  name: string;
  input: Input;
  output: Output;
}

/** Spark ends a reattachable stream after two minutes, so one that outlasts this is a dead connection. */
const STREAM_DEADLINE_MS = 150_000;
const CALL_DEADLINE_MS = 60_000;

/**
 * A NAT forgets a connection after four silent minutes, and by default grpc-java drops one at the third ping that it did
 * not expect. So an open call pings, at most twice before its deadline, and a connection without calls closes itself
 * in time. The next call opens another: sessions do not depend on it.
 */
const KEEPALIVE = {
  'grpc.keepalive_time_ms': 100_000,
  'grpc.keepalive_timeout_ms': 30_000,
  'grpc.client_idle_timeout_ms': 180_000,
};

/** Databricks answers an expired token with the second. */
const isSignInRefused = (error: unknown): boolean =>
  isServiceError(error) && [status.UNAUTHENTICATED, status.PERMISSION_DENIED].includes(error.code);

/** The gRPC connection to one Spark Connect server. */
export class Channel {
  /** Host and port, without the credentials of the address. */
  readonly server: string;
  readonly userId: string;
  readonly isDatabricks: boolean;
  /** Whether this is Databricks' serverless compute. */
  readonly isServerless: boolean;
  /** When the latest call began, in milliseconds. 0 before any. */
  lastCallAt = 0;
  /** The same for the latest reply, a report of progress included. */
  lastReplyAt = 0;
  private readonly client: Client;
  private readonly headers: HeaderValues;

  /** The headers of `credentials` are laid over those of the address. */
  constructor(
    remote: string,
    private readonly credentials?: Credentials,
  ) {
    const { host, port, tls, userId, userAgent, isDatabricks, isServerless, headers } = parseAddress(remote);
    this.server = `${host}:${port}`;
    this.userId = userId;
    const isEncrypted = tls || (credentials !== undefined && !isLoopback(host));
    this.isDatabricks = isDatabricks;
    this.isServerless = isServerless;
    this.headers = checkHeaders(headers);
    const security = isEncrypted ? ChannelCredentials.createSsl() : ChannelCredentials.createInsecure();
    this.client = new Client(this.server, security, {
      ...KEEPALIVE,
      'grpc.max_receive_message_length': -1,
      'grpc.max_reconnect_backoff_ms': 2000,
      'grpc.primary_user_agent': userAgent ? `${userAgent} weir` : 'weir',
    });
  }

  async *stream<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    request: MessageInitShape<Input>,
    signal?: AbortSignal,
    deadlineMs = STREAM_DEADLINE_MS,
  ): AsyncGenerator<MessageShape<Output>> {
    signal?.throwIfAborted();
    // An activity may ask many things at once.
    if (signal) setMaxListeners(0, signal);
    this.lastCallAt = Date.now();
    const grant = this.credentials && (await untilAborted(this.credentials.grant(), signal));
    let hasReplied = false;
    try {
      for await (const reply of this.send(method, request, grant?.headers ?? {}, signal, deadlineMs)) {
        hasReplied = true;
        this.lastReplyAt = Date.now();
        yield reply;
      }
    } catch (error) {
      if (!grant || !isSignInRefused(error)) throw error;
      const fresh = await untilAborted(grant.refresh(), signal);
      // A stream that ends early is reattached by its reader, which knows where it had got to.
      if (!hasReplied) yield* this.send(method, request, fresh, signal, deadlineMs);
    }
  }

  private async *send<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    request: MessageInitShape<Input>,
    granted: HeaderValues,
    signal: AbortSignal | undefined,
    deadlineMs: number,
  ): AsyncGenerator<MessageShape<Output>> {
    signal?.throwIfAborted();
    const headers = new Metadata();
    for (const [key, value] of Object.entries({ ...this.headers, ...granted })) headers.set(key, value);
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
    signal?.addEventListener('abort', cancel);
    try {
      yield* call;
    } catch (error) {
      signal?.throwIfAborted();
      if (!isServiceError(error)) throw error;
      const secrets = [this.headers.authorization ?? '', ...Object.values(granted)];
      const [message, details] = [error.message, error.details].map((text) => hideSecrets(text, secrets));
      throw Object.assign(error, { message, details, stack: message });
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
