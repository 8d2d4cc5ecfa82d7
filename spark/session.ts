import { setTimeout as sleep } from 'node:timers/promises';
import type { Capabilities } from './capabilities.js';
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

/** A stopped cluster starts at the first call, which takes minutes. */
const LONGEST_START_MS = 30 * 60_000;

/** What the sessions of one channel learn for each other. */
interface Learnt {
  refusedSettings: Set<string>;
  /** Of closed sessions, by the first id. */
  successors: Map<string, string>;
  capabilities?: Promise<Capabilities>;
  /** The refused settings that have proved harmless. */
  harmless: Set<string>;
}
const LEARNT = new WeakMap<Channel, Learnt>();

const isSettingRefusal = (error: unknown): boolean =>
  SparkError.isRefusal(error) && (SparkError.is(error, /CONF/) || /\bconfig(uration)?\b/i.test(error.message));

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
  readonly learnt: Learnt;

  constructor(
    readonly channel: Channel,
    readonly options: SessionOptions,
  ) {
    this.learnt = LEARNT.get(channel) ?? { refusedSettings: new Set(), successors: new Map(), harmless: new Set() };
    LEARNT.set(channel, this.learnt);
    this.id = this.learnt.successors.get(options.id) ?? options.id;
  }

  /** Complete for this session's settings once it is open. */
  get refusedSettings(): ReadonlySet<string> {
    return this.learnt.refusedSettings;
  }

  private get caller(): { sessionId: string; userContext: { userId: string } } {
    return { sessionId: this.id, userContext: { userId: this.channel.userId } };
  }

  open(): Promise<string> {
    this.serverSideId ??= this.configure().catch((error: unknown) => {
      this.serverSideId = undefined;
      throw error;
    });
    return this.serverSideId;
  }

  private async configure(): Promise<string> {
    const { id, signal } = this.options;
    for (const since = Date.now(); ; ) {
      try {
        return await this.setAllowed();
      } catch (error) {
        const state = error instanceof SparkError ? error.state : undefined;
        const waited = Date.now() - since;
        if (!state || waited > LONGEST_START_MS) throw error;
        if (state === 'closed') {
          this.id = derivedId(this.id);
          this.learnt.successors.set(id, this.id);
        } else
          await sleep(Math.min(500 + waited / 4, 10_000), undefined, { signal }).catch(() => signal?.throwIfAborted());
      }
    }
  }

  /** One refused setting fails the whole call, so then each is tried alone. */
  private async setAllowed(): Promise<string> {
    const { refusedSettings } = this.learnt;
    const set = async (entries: [string, string][]): Promise<string> => {
      const request = {
        ...this.caller,
        operation: { set: { pairs: entries.map(([key, value]) => ({ key, value })) } },
      };
      return (await this.explained(this.channel.call(methods.config, request, this.options.signal)))
        .serverSideSessionId;
    };
    const wanted = Object.entries(this.options.settings).filter(([key]) => !refusedSettings.has(key));
    return set(wanted).catch(async (error: unknown) => {
      if (!isSettingRefusal(error)) throw error;
      for (const entry of wanted)
        await set([entry]).catch((own: unknown) => {
          if (!isSettingRefusal(own)) throw own;
          refusedSettings.add(entry[0]);
        });
      return set([]);
    });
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

  async inputFiles(plan: SparkPlan): Promise<string[]> {
    const reply = await this.opened((signal) =>
      this.channel.call(methods.analyzePlan, { ...this.caller, inputFiles: { plan } }, signal),
    );
    return reply.inputFiles?.files ?? [];
  }

  async readVersion(): Promise<string> {
    const reply = await this.opened((signal) =>
      this.channel.call(methods.analyzePlan, { ...this.caller, sparkVersion: {} }, signal),
    );
    return reply.sparkVersion?.version ?? '';
  }

  private async opened<Reply>(call: (signal?: AbortSignal) => Promise<Reply>): Promise<Reply> {
    await this.open();
    return this.explained(call(this.options.signal));
  }

  private explained<Reply>(reply: Promise<Reply>): Promise<Reply> {
    return reply.catch(async (error: unknown) => Promise.reject(await this.explain(error)));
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
