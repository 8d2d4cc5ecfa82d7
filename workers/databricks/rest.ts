import { messageOf } from '../../model/text.js';

const TIMEOUT_MS = 15_000;

interface RestReply {
  status: number;
  /** Undefined unless it is JSON. */
  body: unknown;
}

/** Follows no redirect, which could take the credentials elsewhere. */
export async function callWorkspace(url: string, request: RequestInit): Promise<RestReply> {
  try {
    const response = await fetch(url, { ...request, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
    return { status: response.status, body: await response.json().catch(() => undefined) };
  } catch (error) {
    throw new Error(`${new URL(url).origin} does not answer (${messageOf((error as Error).cause ?? error)}).`);
  }
}
