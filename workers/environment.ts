import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { accept, readDocumentNow } from '../formats/document.js';
import { resolvePath } from '../load/context/context.js';
import { parseInput } from '../model/parse-input.js';
import { settingsFile } from '../model/settings.js';

const DEFAULT_FILE = 'weir.config.yaml';

/** The variable that each key of the file stands for. */
const VARIABLES: Record<string, string> = {
  'temporal.address': 'TEMPORAL_ADDRESS',
  'temporal.namespace': 'TEMPORAL_NAMESPACE',
  'temporal.apiKey': 'TEMPORAL_API_KEY',
  'temporal.apiKeyFile': 'TEMPORAL_API_KEY_FILE',
  'temporal.tls': 'TEMPORAL_TLS',
  'temporal.cert': 'TEMPORAL_TLS_CLIENT_CERT_PATH',
  'temporal.key': 'TEMPORAL_TLS_CLIENT_KEY_PATH',
  'temporal.ca': 'TEMPORAL_TLS_SERVER_CA_CERT_PATH',
  'temporal.serverName': 'TEMPORAL_TLS_SERVER_NAME',
  spark: 'SPARK_REMOTE',
};

function variableOf([key = '', subkey]: string[]): string {
  if (key === 'secrets' || key === 'variables') return `WEIR_${key === 'secrets' ? 'SECRET' : 'VAR'}_${subkey}`;
  const words = [['openLineage', 'databricks'].includes(key) ? key.toLowerCase() : `weir_${key}`, subkey ?? []].flat();
  return VARIABLES[[key, subkey ?? []].flat().join('.')] ?? words.join('_').replace(/[A-Z]/g, '_$&').toUpperCase();
}

const GROUPS = ['temporal', 'databricks', 'openLineage', 'secrets', 'variables', 'log'];
const PATHS = /^(root|catalogue|state|store|work|extensions|sparkTokenFile|temporal\.(cert|key|ca))$/;

function readSettingsFile(file: string): NodeJS.ProcessEnv {
  const document = readDocumentNow(file);
  const settings = accept(document, parseInput(settingsFile, document.value ?? {}));
  const leaves = Object.entries(settings).flatMap(([key, value]): [string[], unknown][] =>
    GROUPS.includes(key) ? Object.entries(value).map(([subkey, each]) => [[key, subkey], each]) : [[[key], value]],
  );
  const apiKey = settings.temporal?.apiKey;
  const keyFile = apiKey && 'file' in apiKey && resolve(dirname(file), apiKey.file);
  if (keyFile && existsSync(keyFile)) leaves.push([['temporal', 'apiKeyFile'], keyFile]);
  const textOf = (path: string[], value: unknown): string | undefined => {
    if (path[0] === 'pipelineContext') return JSON.stringify(value);
    // These secrets are read when an alert is sent.
    if (path[0] === 'alerts')
      return JSON.stringify(value, (key, each) =>
        key === 'file' && typeof each === 'string' ? resolve(dirname(file), each) : each,
      );
    const { env, file: secretFile } = value as { env?: string; file?: string };
    if (env) return process.env[env];
    // A command on another machine has no use for a worker's secrets, and may not have their files.
    if (secretFile)
      return [resolve(dirname(file), secretFile)].filter(existsSync).map((at) => readFileSync(at, 'utf8').trimEnd())[0];
    return PATHS.test(path.join('.')) ? resolvePath(dirname(file), String(value)) : String(value);
  };
  return Object.fromEntries(
    leaves.map(([path, value]) => [variableOf(path), textOf(path, value)]).filter(([, text]) => text !== undefined),
  );
}

/** The process's variables, laid over those that the configuration file stands for. */
export function environment(): NodeJS.ProcessEnv {
  const file = process.env.WEIR_CONFIG || (existsSync(DEFAULT_FILE) && DEFAULT_FILE);
  if (!file) return process.env;
  const given = readSettingsFile(file);
  return {
    ...given,
    ...Object.fromEntries(Object.entries(process.env).filter(([name, value]) => value || !(name in given))),
  };
}
