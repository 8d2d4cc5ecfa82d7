import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from './channel.js';
import { type Cause, causeOf, errorIdOf, isConnectionLost, isServiceError, SparkError } from './errors.js';
import {
  type ExecutePlanResponse,
  InterruptRequest_InterruptType,
  SparkConnectService,
} from './generated/connect_pb.js';
import { derivedId } from './ids.js';
import type { SparkPlan } from './plan.js';
import type { TextOptions } from './sql.js';

const methods = SparkConnectService.method;
const RECONNECT_DELAYS_MS = [50, 200, 500, 1000, 2000];

export interface SessionOptions {
  id: string;
  settings: TextOptions;
  /** Ends the calls of this client. What runs on the server goes on. */
  signal?: AbortSignal;
  redact?: (text: string) => string;
}

/** One client's view of a server-side session, in the protocol's own terms. */
export class Session {
  /** Moves on to a derived successor if the server has closed the session, which it never opens again. */
  id: string;
  /** Sent with every operation, so that none runs in a session that a restart has stripped of its settings. */
  private serverSideId?: Promise<string>;

  constructor(
    readonly channel: Channel,
    readonly options: SessionOptions,
  ) {
    this.id = options.id;
  }

  private get caller(): { sessionId: string; userContext: { userId: string } } {
    return { sessionId: this.id, userContext: { userId: this.channel.userId } };
  }

  private open(): Promise<string> {
    this.serverSideId ??= this.configure().catch((error: unknown) => {
      this.serverSideId = undefined;
      throw error;
    });
    return this.serverSideId;
  }

  private async configure(): Promise<string> {
    const pairs = Object.entries(this.options.settings).map(([key, value]) => ({ key, value }));
    for (;;) {
      try {
        const request = { ...this.caller, operation: { set: { pairs } } };
        return (await this.channel.call(methods.config, request, this.options.signal)).serverSideSessionId;
      } catch (thrown) {
        const error = await this.explain(thrown);
        if (!SparkError.is(error, /SESSION_CLOSED/)) throw error;
        this.id = derivedId(this.id);
      }
    }
  }

  /** Starts an operation, or without a plan follows one that exists, and reads it to its end across lost connections. */
  async *responses(
    operationId: string,
    start?: { plan: SparkPlan; tags: string[] },
  ): AsyncGenerator<ExecutePlanResponse> {
    const clientObservedServerSideSessionId = await this.open();
    const request = { ...this.caller, operationId, clientObservedServerSideSessionId };
    const requestOptions = [{ reattachOptions: { reattachable: true } }];
    let unsent = start;
    let lastResponseId: string | undefined;
    for (let losses = 0; ; ) {
      const stream = unsent
        ? this.channel.stream(methods.executePlan, { ...request, ...unsent, requestOptions }, this.options.signal)
        : this.channel.stream(methods.reattachExecute, { ...request, lastResponseId }, this.options.signal);
      try {
        for await (const response of stream) {
          [unsent, lastResponseId, losses] = [undefined, response.responseId, 0];
          if (response.resultComplete) return;
          yield response;
        }
        unsent = undefined;
      } catch (thrown) {
        const delay = isConnectionLost(thrown) ? RECONNECT_DELAYS_MS[losses++] : undefined;
        if (delay) {
          await sleep(delay);
          continue;
        }
        const error = await this.explain(thrown);
        if (!unsent || !SparkError.is(error, /OPERATION_ALREADY_EXISTS/)) throw error;
        unsent = undefined;
      }
    }
  }

  /** Returns the operations that were told to stop. They may still be on their way out. */
  async interrupt(operationTag: string): Promise<string[]> {
    const request = { interruptType: InterruptRequest_InterruptType.TAG, operationTag };
    return (await this.opened((signal) => this.channel.call(methods.interrupt, { ...this.caller, ...request }, signal)))
      .interruptedIds;
  }

  /** The URIs of the files that a plan reads. Unlike any query, this shows the empty ones too. */
  async inputFiles(plan: SparkPlan): Promise<string[]> {
    const reply = await this.opened((signal) =>
      this.channel.call(methods.analyzePlan, { ...this.caller, inputFiles: { plan } }, signal),
    );
    return reply.inputFiles?.files ?? [];
  }

  private async opened<Reply>(call: (signal?: AbortSignal) => Promise<Reply>): Promise<Reply> {
    await this.open();
    try {
      return await call(this.options.signal);
    } catch (error) {
      throw await this.explain(error);
    }
  }

  /** Frees an operation, or without one the session. A failure is harmless: the server frees what is left idle. */
  async release(operationId?: string): Promise<void> {
    const { signal } = this.options;
    const call = operationId
      ? this.channel.call(methods.releaseExecute, { ...this.caller, operationId, releaseAll: {} }, signal)
      : this.channel.call(methods.releaseSession, this.caller, signal);
    await call.catch(() => {});
  }

  private async explain(error: unknown): Promise<unknown> {
    if (!isServiceError(error)) return error;
    const errorId = errorIdOf(error);
    const causes = errorId ? await this.causes(errorId).catch(() => []) : [];
    return new SparkError(causes.length ? causes : [causeOf(error, this.channel.server)], this.options.redact);
  }

  private async causes(errorId: string): Promise<Cause[]> {
    const { errors } = await this.channel.call(
      methods.fetchErrorDetails,
      { ...this.caller, errorId },
      this.options.signal,
    );
    return errors.map(({ message, errorTypeHierarchy: classes, sparkThrowable }) => ({
      message,
      classes,
      errorClass: sparkThrowable?.errorClass,
      sqlState: sparkThrowable?.sqlState,
    }));
  }
}
