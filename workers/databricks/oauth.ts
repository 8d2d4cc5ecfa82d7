import { z } from 'zod';
import { hideSecrets, signInError } from '../../spark/credentials.js';
import { callWorkspace } from './rest.js';

const granted = z.object({ access_token: z.string().min(1), expires_in: z.coerce.number().positive().catch(3600) });
const refused = z.object({ error: z.string().regex(/^[a-z_]+$/) });

/** Shares of a token's life. The last tenth is left for the way to the server. */
const [RENEW_AT, USE_UNTIL] = [0.5, 0.9];
const RETRY_MS = 10_000;

interface Token {
  value: string;
  renewAt: number;
  useUntil: number;
}

async function requestToken(origin: string, id: string, secret: string): Promise<Token> {
  const asked = Date.now();
  const { status, body } = await callWorkspace(`${origin}/oidc/v1/token`, {
    method: 'POST',
    headers: { authorization: `Basic ${Buffer.from(`${id}:${secret}`).toString('base64')}` },
    body: new URLSearchParams({ grant_type: 'client_credentials', scope: 'all-apis' }),
  });
  const { data } = granted.safeParse(body);
  if (status === 200 && data) {
    const after = (share: number): number => asked + share * data.expires_in * 1000;
    return { value: data.access_token, renewAt: after(RENEW_AT), useUntil: after(USE_UNTIL) };
  }
  const code = refused.safeParse(body).data?.error;
  const answer = hideSecrets(`HTTP ${status}${code ? `, ${code}` : ''}`, [secret]);
  if (status < 300 || status >= 500 || [408, 429].includes(status))
    throw new Error(`${origin} gave no token (${answer}).`);
  throw signInError(
    'request',
    [400, 401, 403].includes(status)
      ? `${origin} refuses DATABRICKS_CLIENT_ID and DATABRICKS_CLIENT_SECRET (${answer}).`
      : `DATABRICKS_HOST: ${origin} is no workspace that gives tokens (${answer}).`,
  );
}

/** A service principal's token. It is renewed in the background, so a short outage of the endpoint holds up no call. */
export function oauthToken(origin: string, id: string, secret: () => string): (refresh: boolean) => Promise<string> {
  let token: Token | undefined;
  let pending: Promise<Token> | undefined;
  const renew = (): Promise<Token> => {
    pending ??= requestToken(origin, id, secret())
      .then((fresh) => {
        token = fresh;
        return fresh;
      })
      .finally(() => {
        pending = undefined;
      });
    return pending;
  };
  return async (refresh) => {
    if (refresh) token = undefined;
    if (!token || Date.now() >= token.useUntil) return (await renew()).value;
    if (Date.now() >= token.renewAt) {
      token.renewAt = Date.now() + RETRY_MS;
      renew().catch(() => {});
    }
    return token.value;
  };
}
