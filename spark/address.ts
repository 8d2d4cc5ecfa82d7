interface Address {
  host: string;
  port: number;
  tls: boolean;
  userId: string;
  userAgent?: string;
  isDatabricks: boolean;
  isServerless: boolean;
  headers: Record<string, string>;
}

const NOT_HEADERS = ['use_ssl', 'token', 'user_id', 'user_agent', 'session_id', 'grpc_max_message_size'];
const DATABRICKS = /\.(databricks\.(com|us|mil|azure\.(us|cn))|azuredatabricks\.net)$/i;

export const CLUSTER_HEADER = 'x-databricks-cluster-id';
export const SESSION_HEADER = 'x-databricks-session-id';

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(host);

/** Reads `sc://host:port/;key=value;…`. Keys that Spark Connect does not define are sent as headers. */
export function parseAddress(remote: string): Address {
  const [, host, port = '15002', tail = ''] =
    /^sc:\/\/(\[[\da-f:]+\]|[\w.-]+)(?::(\d{1,5}))?\/?((?:;[\w.-]+=[^;]*)*);?$/i.exec(remote.trim()) ?? [];
  // The address may hold a token, so the message leaves it out.
  if (!host) throw new Error('A Spark address looks like sc://host:15002 or sc://host:443/;use_ssl=true;token=…');
  const pairs = [...tail.matchAll(/;([^=]+)=([^;]*)/g)].map(
    ([, key = '', value = '']) => [key.toLowerCase(), decodeURIComponent(value)] as const,
  );
  const { token, use_ssl: useSsl, user_id: userId = 'weir', user_agent: userAgent } = Object.fromEntries(pairs);
  const headers = Object.fromEntries(pairs.filter(([key]) => !NOT_HEADERS.includes(key)));
  return {
    host,
    port: Number(port),
    // A token never leaves the machine in the clear.
    tls: useSsl?.toLowerCase() === 'true' || (token !== undefined && !isLoopback(host)),
    userId,
    userAgent,
    isDatabricks: DATABRICKS.test(host) || CLUSTER_HEADER in headers || SESSION_HEADER in headers,
    isServerless: SESSION_HEADER in headers || (DATABRICKS.test(host) && !(CLUSTER_HEADER in headers)),
    headers: token === undefined ? headers : { ...headers, authorization: `Bearer ${token}` },
  };
}
