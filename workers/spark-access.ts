import type { Services } from '../load/context/context.js';
import { BadRequest } from '../model/errors.js';
import { CLUSTER_HEADER, isLoopback, parseAddress, SESSION_HEADER } from '../spark/address.js';
import { Channel } from '../spark/channel.js';
import { Credentials, checkHeaders } from '../spark/credentials.js';
import { type AccessOptions, DEFAULT_PORTS } from './config.js';
import { oauthToken } from './databricks/oauth.js';
import { Volumes } from './databricks/volumes.js';
import { databricksAddress, namesDatabricks, workspaceAt } from './databricks/workspace.js';
import { environment } from './environment.js';
import { openSecretFile } from './secret-file.js';

type TokenSource = (refresh: boolean) => string | Promise<string>;

/** The configuration may take it from a file, which may have been replaced since. */
function readAgain(name: string): string | undefined {
  try {
    return environment()[name];
  } catch {
    return undefined;
  }
}

function workspaceToken(origin: string, env: NodeJS.ProcessEnv): TokenSource | undefined {
  const { DATABRICKS_CLIENT_ID: id, DATABRICKS_CLIENT_SECRET: secret, DATABRICKS_TOKEN: first } = env;
  if (id && secret) return oauthToken(origin, id, () => readAgain('DATABRICKS_CLIENT_SECRET') || secret);
  if (first) {
    let token = first;
    return (refresh) => {
      if (refresh) token = readAgain('DATABRICKS_TOKEN') || token;
      return token.trim();
    };
  }
  if (id) throw new BadRequest('DATABRICKS_CLIENT_SECRET: is needed with DATABRICKS_CLIENT_ID.');
  if (secret) throw new BadRequest('DATABRICKS_CLIENT_ID: is needed with DATABRICKS_CLIENT_SECRET.');
  return undefined;
}

/** The header that picks a cluster or, without one, serverless compute. The channel fills in each call's session. */
const computeOf = ({ DATABRICKS_CLUSTER_ID: cluster }: NodeJS.ProcessEnv): string =>
  cluster ? `${CLUSTER_HEADER}=${encodeURIComponent(cluster.trim())}` : `${SESSION_HEADER}=`;

/** The way to Spark, for workers and commands alike. It connects at the first call. */
export function sparkAccess(options: AccessOptions, env = environment()): Pick<Services, 'channel' | 'removeFolder'> {
  const { sparkHeaders, sparkTokenFile = env.WEIR_SPARK_TOKEN_FILE } = options;
  const remote =
    options.spark ?? (env.SPARK_REMOTE || databricksAddress(env) || `sc://127.0.0.1:${DEFAULT_PORTS.spark}`);
  const { host, tls, headers } = parseAddress(remote);
  const workspace = workspaceAt(host, env);
  const signsIn = workspace && !headers.authorization && (namesDatabricks(env) || sparkHeaders || sparkTokenFile);

  const token = sparkTokenFile
    ? openSecretFile('WEIR_SPARK_TOKEN_FILE', sparkTokenFile)
    : signsIn && workspaceToken(workspace, env);
  const credentials = new Credentials(async ({ refresh }) => ({
    ...(headers.authorization && { authorization: headers.authorization }),
    ...(token && { authorization: `Bearer ${await token(refresh)}` }),
    ...(sparkHeaders && checkHeaders(await sparkHeaders({ refresh }))),
  }));

  const lacksCompute = signsIn && !(CLUSTER_HEADER in headers || SESSION_HEADER in headers);
  const address = lacksCompute ? `${remote.trim().replace(/;$/, '')};${computeOf(env)}` : remote;
  const channel = new Channel(address, token || sparkHeaders ? credentials : undefined);
  const origin = workspace ?? `${isLoopback(host) && !tls ? 'http' : 'https'}://${channel.server}`;
  const volumes = channel.isDatabricks ? new Volumes(origin, credentials) : undefined;
  return { channel, removeFolder: options.removeFolder ?? volumes?.removeFolder };
}
