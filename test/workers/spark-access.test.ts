import { rmSync } from 'node:fs';
import { join, posix } from 'node:path';
import { status } from '@grpc/grpc-js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { SparkConnectService } from '../../spark/generated/connect_pb.js';
import { environment } from '../../workers/environment.js';
import { sparkAccess } from '../../workers/spark-access.js';
import { until } from '../support/cli.js';
import { folder, save } from '../support/files.js';
import { grpcServer, httpServer } from '../support/sign-in.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

const CONFIG = '/spark.connect.SparkConnectService/Config';
const ask = ({ channel }, sessionId = 's') => channel.call(SparkConnectService.method.config, { sessionId });

/** A Spark that takes any token but those in `expired`, and quotes the one that it refuses. */
async function fakeSpark(code = status.PERMISSION_DENIED) {
  const expired = new Set();
  const { address, calls } = await grpcServer([CONFIG], ({ authorization = '' }) =>
    expired.has(authorization.slice(7)) ? { code, details: `${authorization} has expired` } : undefined,
  );
  return { spark: `sc://${address}`, calls, expired, tokens: () => calls.map((call) => call.authorization?.slice(7)) };
}

async function fakeWorkspace() {
  const state = { issued: 0 };
  const { origin, requests } = await httpServer(
    () => state.answer ?? [200, { access_token: `oauth-token-${++state.issued}`, expires_in: 3600 }],
  );
  const env = { DATABRICKS_HOST: origin, DATABRICKS_CLIENT_ID: 'me', DATABRICKS_CLIENT_SECRET: 'client-secret' };
  return Object.assign(state, { env, requests });
}

describe('OAuth', () => {
  test.for([status.PERMISSION_DENIED, status.UNAUTHENTICATED])(
    'calls share a token, and one refresh after the status %i',
    async (code) => {
      const [{ spark, expired, tokens }, { env, requests }] = [await fakeSpark(code), await fakeWorkspace()];
      const access = sparkAccess({ spark }, env);
      await Promise.all([ask(access), ask(access)]);
      expired.add('oauth-token-1');
      await Promise.all([ask(access), ask(access), ask(access)]);

      expect(tokens().sort()).toEqual([...Array(5).fill('oauth-token-1'), ...Array(3).fill('oauth-token-2')]);
      const authorization = `Basic ${btoa('me:client-secret')}`;
      const body = 'grant_type=client_credentials&scope=all-apis';
      expect(requests).toEqual(Array(2).fill({ method: 'POST', url: '/oidc/v1/token', authorization, body }));
    },
  );

  test('a token is renewed ahead of time, and serves while the endpoint is down until it runs out', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const pass = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);
    const [{ spark, tokens }, workspace] = [await fakeSpark(), await fakeWorkspace()];
    const access = sparkAccess({ spark }, workspace.env);
    await ask(access);
    pass(40);
    await until(() => ask(access).then(() => tokens().at(-1) === 'oauth-token-2'));

    workspace.answer = [503];
    pass(40);
    await ask(access);
    expect(tokens().at(-1)).toBe('oauth-token-2');
    pass(20);
    await expect(ask(access)).rejects.toMatchObject({ fault: 'transient', isFinal: false });
    workspace.answer = undefined;
    await ask(access);
    expect(tokens().at(-1)).toBe('oauth-token-3');
  });

  test('a wrong secret is refused by name, and not repeated', async () => {
    const [{ spark, calls }, workspace] = [await fakeSpark(), await fakeWorkspace()];
    workspace.answer = [401, { error: 'invalid_client', error_description: 'client-secret is wrong' }];
    await expect(ask(sparkAccess({ spark }, workspace.env))).rejects.toMatchObject({
      fault: 'request',
      message: `${workspace.env.DATABRICKS_HOST} refuses DATABRICKS_CLIENT_ID and DATABRICKS_CLIENT_SECRET (HTTP 401, invalid_client).`,
    });
    expect(calls).toEqual([]);
  });
});

test('a second refusal ends the call, without the token', async () => {
  const { spark, expired, calls } = await fakeSpark();
  expired.add('stale-token');
  const asked = [];
  const sparkHeaders = ({ refresh }) => asked.push(refresh) && { Authorization: 'Bearer stale-token' };
  const error = await ask(sparkAccess({ spark, sparkHeaders }, {})).catch((error) => error);
  expect([error.details, asked, calls.length]).toEqual(['Bearer *** has expired', [false, true], 2]);
  expect(`${error.message}${error.stack}`).not.toContain('stale-token');
});

test('a call that has had a reply is not made again, and the next has a new token', async () => {
  const { address, calls } = await grpcServer([CONFIG], async ({ token }, call) => {
    if (token === 'new') return undefined;
    await new Promise((resolve) => call.write(Buffer.alloc(0), resolve));
    await until(() => replies > 0);
    return { code: status.UNAUTHENTICATED };
  });
  let [token, replies] = ['old', 0];
  const sparkHeaders = ({ refresh }) => {
    if (refresh) token = 'new';
    return { token };
  };
  const access = sparkAccess({ spark: `sc://${address}`, sparkHeaders }, {});
  for await (const _ of access.channel.stream(SparkConnectService.method.config, {})) replies++;
  await ask(access);
  expect([replies, calls.map(({ token }) => token)]).toEqual([1, ['old', 'new']]);
});

test.for([
  ['transient', () => Promise.reject(new Error('vault is down')), 'No credentials for Spark: vault is down'],
  ['request', () => ({ key: 'hush\n' }), 'The header "key" for Spark must be one line of ASCII text.'],
  ['request', () => undefined, 'sparkHeaders: must return an object of headers.'],
])('a function that fails is a %s fault', async ([fault, sparkHeaders, message]) => {
  const { spark } = await fakeSpark();
  await expect(ask(sparkAccess({ spark, sparkHeaders }, {}))).rejects.toMatchObject({ fault, message });
});

test('a cancel does not wait for credentials', async () => {
  const { spark } = await fakeSpark();
  const { channel } = sparkAccess({ spark, sparkHeaders: () => new Promise(() => {}) }, {});
  await expect(channel.call(SparkConnectService.method.config, {}, AbortSignal.timeout(10))).rejects.toMatchObject({
    name: 'TimeoutError',
  });
});

test('a token file is read at each call, and may be away for a moment', async () => {
  const { spark, tokens, expired } = await fakeSpark();
  const root = folder({ token: 'one\n', 'weir.config.yaml': { sparkTokenFile: 'token' } });
  vi.stubEnv('WEIR_CONFIG', join(root, 'weir.config.yaml'));
  const access = sparkAccess({ spark });
  await ask(access);
  save(root, { token: 'two' });
  await ask(access);
  rmSync(join(root, 'token'));
  await ask(access);
  expect(tokens()).toEqual(['one', 'two', 'two']);

  expired.add('two');
  await expect(ask(access)).rejects.toMatchObject({ fault: 'transient' });
  expect(() => sparkAccess({ spark })).toThrow(`WEIR_SPARK_TOKEN_FILE: ${root}/token cannot be read (ENOENT).`);
});

test("the file's keys stand for Databricks' variables, and its token is read again after a refusal", async () => {
  const { spark, calls, tokens, expired } = await fakeSpark();
  const databricks = { host: spark.replace('sc:', 'http:'), clusterId: 'c-1', token: { file: 'token' } };
  const root = folder({ token: 'one', 'weir.config.yaml': { databricks } });
  vi.stubEnv('WEIR_CONFIG', join(root, 'weir.config.yaml'));
  const access = sparkAccess({}, { ...environment(), SPARK_REMOTE: '' });
  save(root, { token: 'two' });
  expired.add('one');
  await ask(access);
  expect([tokens(), calls[1]['x-databricks-cluster-id']]).toEqual([['one', 'two'], 'c-1']);
});

describe("Databricks' variables", () => {
  const PAT = { DATABRICKS_HOST: 'http://127.0.0.1:1', DATABRICKS_TOKEN: 'pat' };
  const CLUSTER = { ...PAT, DATABRICKS_CLUSTER_ID: 'c-1' };

  test.for([
    ['', PAT, ['Bearer pat', undefined, 'mine']],
    ['', CLUSTER, ['Bearer pat', 'c-1', undefined]],
    ['/;x-databricks-cluster-id=own', CLUSTER, ['Bearer pat', 'own', undefined]],
    ['/;x-databricks-session-id=fixed;', CLUSTER, ['Bearer pat', undefined, 'mine']],
    ['/;token=own', CLUSTER, ['Bearer own', undefined, undefined]],
    ['', { ...CLUSTER, DATABRICKS_HOST: 'other.invalid' }, [undefined, undefined, undefined]],
    ['', { ...CLUSTER, DATABRICKS_HOST: 'no host' }, [undefined, undefined, undefined]],
  ])('with the address "%s" and %j', async ([tail, env, expected]) => {
    const { spark, calls } = await fakeSpark();
    await ask(sparkAccess({}, { ...env, SPARK_REMOTE: spark + tail }), 'mine');
    const names = ['authorization', 'x-databricks-cluster-id', 'x-databricks-session-id'];
    expect(names.map((name) => calls[0][name])).toEqual(expected);
  });

  test.for(['name.invalid', 'https://Name.invalid/?o=1'])('the host %s is reached on 443', (DATABRICKS_HOST) => {
    expect(sparkAccess({}, { ...PAT, DATABRICKS_HOST }).channel).toMatchObject({
      server: 'name.invalid:443',
      isServerless: true,
      lastCallAt: 0,
    });
  });

  test.for([
    [{ ...PAT, DATABRICKS_HOST: 'http://name.invalid' }, /^DATABRICKS_HOST: must be an https address/],
    [{ DATABRICKS_HOST: 'name.invalid', DATABRICKS_CLIENT_ID: 'me' }, /^DATABRICKS_CLIENT_SECRET: is needed/],
  ])('%j is refused', ([env, message]) => {
    expect(() => sparkAccess({}, env)).toThrow(message);
  });
});

test('the user agent of the address is sent', async () => {
  const { spark, calls } = await fakeSpark();
  await ask(sparkAccess({ spark: `${spark}/;user_agent=acme` }, {}));
  expect(calls[0]['user-agent']).toMatch(/^acme weir /);
});

describe('a folder in a volume', () => {
  const OWN = `/Volumes/c/s/v/a b/weir_${'0a'.repeat(16)}`;

  /** Lists one entry a page, and deletes only empty folders. Those end with a slash. */
  async function fakeVolume(paths, isAllowed = () => true) {
    const stored = new Set(paths);
    const { origin, requests } = await httpServer((request) => {
      if (!isAllowed(request)) return [403];
      const { pathname, searchParams } = new URL(request.url, origin);
      const [, kind, rest] = /^\/api\/2\.0\/fs\/(\w+)(.*)/.exec(decodeURIComponent(pathname));
      const path = kind === 'files' ? rest : `${rest}/`;
      if (!stored.has(path)) return [404];
      const inside = [...stored].filter((each) => `${posix.dirname(each)}/` === path);
      if (request.method === 'DELETE') return [inside.length === 0 && stored.delete(path) ? 204 : 400];
      const at = Number(searchParams.get('page_token'));
      const contents = inside.slice(at, at + 1).map((path) => ({ path, is_directory: path.endsWith('/') }));
      return [200, { contents, next_page_token: at + 1 < inside.length ? String(at + 1) : undefined }];
    });
    return { stored, requests, env: { DATABRICKS_HOST: origin, DATABRICKS_TOKEN: 'pat' } };
  }

  test.for(['', 'dbfs:'])('is removed with all in it, and nothing else (%s)', async (scheme) => {
    const inside = ['/', '/a#1', '/b', '/empty/', '/d/', '/d/k=%20/', '/d/k=%20/c'].map((rest) => OWN + rest);
    const { stored, env } = await fakeVolume([...inside, `${OWN}x/`], (call) => call.authorization === 'Bearer new');
    let token = 'old';
    const sparkHeaders = ({ refresh }) => {
      if (refresh) token = 'new';
      return { authorization: `Bearer ${token}` };
    };
    const { removeFolder } = sparkAccess({ sparkHeaders }, env);
    expect([await removeFolder(scheme + OWN), await removeFolder(OWN), [...stored]]).toEqual([
      true,
      true,
      [`${OWN}x/`],
    ]);
  });

  test('is left alone unless Weir has named it', async () => {
    const { requests, env } = await fakeVolume([]);
    const name = posix.basename(OWN);
    const others = ['/Volumes/c/s/v/data', `${OWN}/part`, `/Volumes/c/s/${name}`, `/Volumes/c/s/v/../${name}`];
    for (const path of [...others, `s3://b${OWN}`]) expect(await sparkAccess({}, env).removeFolder(path)).toBe(false);
    expect(requests).toEqual([]);
  });

  test('that may not be deleted is an error', async () => {
    const { env } = await fakeVolume([`${OWN}/`], ({ method }) => method === 'GET');
    await expect(sparkAccess({}, env).removeFolder(OWN)).rejects.toThrow(
      /did not delete .* \(HTTP 403\).*WRITE VOLUME/,
    );
  });
});
