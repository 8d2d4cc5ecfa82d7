import { createRequire } from 'node:module';
import type { ClientConnectConfig } from '@temporalio/envconfig';
import { messageOf, shorten } from '../model/text.js';
import { DEFAULT_PORTS } from './config.js';
import { environment } from './environment.js';
import { openSecretFile } from './secret-file.js';

/** The build copies the package. As a dependency it would bring a second `@temporalio/common`. */
const envconfig = createRequire(import.meta.url)('#envconfig') as typeof import('@temporalio/envconfig');

export type TemporalConfig = ClientConnectConfig & {
  namespace: string;
  connectionOptions: { address: string };
  /** The API key of the moment, where it comes from a file. */
  readApiKey?: () => string;
};

/** A server that Weir started on this machine, which none of the user's settings are meant for. */
export const localTemporal = (address = `127.0.0.1:${DEFAULT_PORTS.temporal}`): TemporalConfig => ({
  namespace: 'default',
  connectionOptions: { address },
});

/** The server that the Temporal CLI's variables or profile name, if they name one. */
export function namedTemporal(): TemporalConfig | undefined {
  const env = environment() as Record<string, string>;
  const keyFile = process.env.TEMPORAL_API_KEY ? undefined : env.TEMPORAL_API_KEY_FILE;
  const readApiKey = keyFile ? openSecretFile('TEMPORAL_API_KEY_FILE', keyFile) : undefined;
  const { connectionOptions, namespace = 'default' } = envconfig.loadClientConnectConfig({
    overrideEnvVars: readApiKey ? { ...env, TEMPORAL_API_KEY: readApiKey() } : env,
  });
  const { address } = connectionOptions;
  return address ? { namespace, connectionOptions: { ...connectionOptions, address }, readApiKey } : undefined;
}

/** For `catch`. A refused certificate or key would otherwise pass for a server that is down. */
export const unreachable =
  (address: string) =>
  (error: unknown): never => {
    const { cause = error } = error as Error;
    throw new Error(
      `Temporal does not answer at ${address}. Start it with "weir dev", or check TEMPORAL_ADDRESS and its TLS settings. ` +
        `Cause: ${shorten(messageOf(cause).replace(/\s+/g, ' '), 400)}`,
    );
  };
