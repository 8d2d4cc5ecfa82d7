import { NO_ANSWER, SparkError } from './errors.js';

export type HeaderValues = Record<string, string>;

/** Asked before each call. With `refresh`, the server has refused what it gave last. */
export type SparkHeaders = (ask: { refresh: boolean }) => HeaderValues | Promise<HeaderValues>;

const PATIENCE_MS = 30_000;
/** Shorter words are no secrets, and hiding them would garble a message. */
const MIN_SECRET = 8;

/** It says nothing about an operation that may be running. */
export const signInError = (fault: SparkError['fault'], message: string): SparkError =>
  new SparkError([
    { message, classes: [], errorClass: NO_ANSWER, sqlState: fault === 'request' ? '42501' : undefined },
  ]);

/** gRPC and `fetch` would quote a value that they refuse. */
export function checkHeaders(headers: HeaderValues): HeaderValues {
  if (typeof headers !== 'object' || headers === null)
    throw signInError('request', 'sparkHeaders: must return an object of headers.');
  const entries = Object.entries(headers).map(([name, value]): [string, string] => {
    if (!/^[\w.-]+$/.test(name)) throw signInError('request', 'A header for Spark has a name that is not allowed.');
    if (typeof value !== 'string' || !/^[ -~]*$/.test(value))
      throw signInError('request', `The header "${name}" for Spark must be one line of ASCII text.`);
    return [name.toLowerCase(), value];
  });
  return Object.fromEntries(entries);
}

/** A server may quote the token that it refuses. */
export const hideSecrets = (text: string, values: readonly string[]): string =>
  values
    .flatMap((value) => value.split(' ').filter((word) => word.length >= MIN_SECRET))
    .reduce((hidden, secret) => hidden.replaceAll(secret, '***'), text);

/** Stops waiting when the signal fires. The work goes on, since others may share it. */
export function untilAborted<Value>(work: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

interface Grant {
  headers: HeaderValues;
  /** For after a refusal of `headers`. */
  refresh(): Promise<HeaderValues>;
}

/** Headers that expire. Calls that are refused together share one refresh. */
export class Credentials {
  private latestRefresh?: Promise<HeaderValues>;

  constructor(private readonly source: SparkHeaders) {}

  async grant(): Promise<Grant> {
    const seen = this.latestRefresh;
    await seen?.catch(() => {});
    return {
      headers: await this.ask(false),
      refresh: () => {
        if (!this.latestRefresh || this.latestRefresh === seen) this.latestRefresh = this.ask(true);
        return this.latestRefresh;
      },
    };
  }

  private async ask(refresh: boolean): Promise<HeaderValues> {
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error('their source does not answer.')), PATIENCE_MS).unref();
    try {
      return checkHeaders(await untilAborted(Promise.resolve(this.source({ refresh })), late.signal));
    } catch (error) {
      if (error instanceof SparkError) throw error;
      throw signInError('transient', `No credentials for Spark: ${error instanceof Error ? error.message : error}`);
    } finally {
      clearTimeout(timer);
    }
  }
}
