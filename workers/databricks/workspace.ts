import { BadRequest } from '../../model/errors.js';
import { isLoopback } from '../../spark/address.js';

const CREDENTIALS = ['DATABRICKS_CLIENT_ID', 'DATABRICKS_CLIENT_SECRET', 'DATABRICKS_TOKEN', 'WEIR_SPARK_TOKEN_FILE'];

function urlOf({ DATABRICKS_HOST: host = '' }: NodeJS.ProcessEnv): URL | undefined {
  const text = host.includes('://') ? host.trim() : `https://${host.trim()}`;
  return URL.canParse(text) ? new URL(text) : undefined;
}

function checked(url: URL | undefined): URL {
  if (url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url.hostname))) return url;
  throw new BadRequest('DATABRICKS_HOST: must be an https address, such as https://name.cloud.databricks.com.');
}

/** Whether the settings name a workspace, and a way to sign in to it. */
export const namesDatabricks = (env: NodeJS.ProcessEnv): boolean =>
  Boolean(env.DATABRICKS_HOST) && CREDENTIALS.some((name) => env[name]);

/** The Spark address of that workspace. */
export function databricksAddress(env: NodeJS.ProcessEnv): string | undefined {
  if (!namesDatabricks(env)) return undefined;
  const { protocol, hostname, port } = checked(urlOf(env));
  return protocol === 'https:' ? `sc://${hostname}:${port || 443}/;use_ssl=true` : `sc://${hostname}:${port || 80}`;
}

/** Where the workspace's REST API is, if `host` is the workspace's. Its credentials are for no other. */
export function workspaceAt(host: string, env: NodeJS.ProcessEnv): string | undefined {
  const url = urlOf(env);
  return url?.hostname === host.toLowerCase() ? checked(url).origin : undefined;
}
